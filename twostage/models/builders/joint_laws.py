"""Columns of numbers, joined row by row into history or into a finite distribution."""

from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.base.files.text import warn
from twostage.models.builders.summaries import summary_row
from twostage.models.model import Entry
from twostage.scenarios.history.observed import History
from twostage.scenarios.laws.distributions import Discrete, Distribution
from twostage.scenarios.laws.labels import index_of, label_order, matched_probabilities, row_labels
from twostage.scenarios.laws.probabilities import normalised
from twostage.scenarios.series.preparation import prepare
from twostage.scenarios.series.treatment import Treatment

Key = TypeVar("Key", Entry, str)


class Columns(Generic[Key]):
    """The first Series or frame sets the order of the rows; later ones are matched by label."""

    def __init__(self, treatment: Treatment) -> None:
        self._treatment = treatment
        self._names: dict[Key, str] = {}
        self._columns: list[tuple[Key, Floats]] = []
        self._aside: dict[str, Any] = {}
        self._leader: Any = None
        self._leader_name = ""
        self._reordered = self._unlabelled = False

    def __len__(self) -> int:
        return len(self._columns)

    def add(self, keys: list[Key], names: Sequence[str], value: Any, subject: str) -> None:
        table, index = _table(value, subject), index_of(value)
        if table.shape[1] != len(keys):
            raise InputError(
                f"{subject} has {table.shape[1]} component(s) for {len(keys)} random entries. "
                "Name one entry for each, with `entries` or a tuple of names."
            )
        if index is None:
            self._unlabelled = True
        elif self._leader is None:
            self._leader, self._leader_name = value, subject
        elif not index.equals(self._leader.index):
            table = table[label_order(index, self._leader.index, subject, self._leader_name)]
            self._reordered = True
        self._columns += zip(keys, table.T, strict=True)
        self._names |= zip(keys, names, strict=True)

    def set_aside(self, name: str, column: Any) -> None:
        """A frame's column of dates or labels."""
        self._aside[name] = column

    def law(self, probabilities: Any, *, sort: bool) -> tuple[list[Key], Distribution]:
        columns = sorted(self._columns, key=lambda column: column[0]) if sort else self._columns
        lengths = sorted({len(column) for _, column in columns})
        if len(lengths) > 1:
            raise InputError(f"random: the columns have different lengths, {lengths}.")
        by_place = probabilities is not None and index_of(probabilities) is None
        if self._reordered and (self._unlabelled or by_place):
            raise InputError(
                "random holds Series whose labels are in different orders, so numbers without "
                "labels could follow either. Give those labels too."
            )
        table = np.column_stack([column for _, column in columns])
        titles = [self._names[key] for key, _ in columns]
        law: Distribution
        if probabilities is None:
            law = self._history(table, titles)
        else:
            prepare(table, self._treatment, columns=titles, place="random", weighted=True)
            law = self._finite(table, probabilities)
        for name in self._aside:
            warn(f"random: column '{name}' holds dates or labels, and was skipped.")
        return [key for key, _ in columns], law

    def _history(self, table: Floats, titles: list[str]) -> History:
        times, names = row_labels(index_of(self._leader))
        for name, column in list(self._aside.items()):
            if times is None and (found := row_labels(column))[0] is not None:
                times, names = found
                del self._aside[name]
        labels = [list(map(str, column)) for column in self._aside.values()]
        if names is not None and times is None:
            labels.insert(0, list(names))
        # Bare numbers come from the caller's own code, and only chance would make one a sum.
        if any(map(_has_words, labels)) and (summary := summary_row(labels, np.nan_to_num(table))):
            raise InputError(f"random: {summary[1]}")
        return prepare(
            table, self._treatment, columns=titles, place="random", times=times, names=names
        ).history()

    def _finite(self, table: Floats, probabilities: Any) -> Discrete:
        rows = table if self._leader is None else self._leader
        weights = _table(matched_probabilities(probabilities, rows), "`probabilities=`").ravel()
        return Discrete(table, normalised(weights, "the probabilities"))


def _has_words(labels: list[str]) -> bool:
    return any(map(str.isalpha, set("".join(labels))))


def holds_numbers(column: Any) -> bool:
    values = np.asarray(column.dropna() if hasattr(column, "dropna") else column)
    try:
        return values.dtype.kind not in "mM" and values.astype(float) is not None
    except (TypeError, ValueError):
        return False


def _table(value: Any, subject: str) -> Floats:
    try:
        if np.asarray(value).dtype.kind in "mMc":
            raise TypeError("it holds dates or complex numbers")
        if hasattr(value, "iloc"):  # pandas has a missing value of its own.
            value = value.to_numpy(dtype=float, na_value=np.nan)
        table: Floats = np.ma.filled(np.ma.asarray(value, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{subject} must be a distribution or numbers: {error}.") from error
    if table.ndim not in (1, 2) or len(table) == 0:
        raise InputError(f"{subject} must be a distribution, or numbers with one scenario a row.")
    return np.asarray(table.reshape(len(table), -1))
