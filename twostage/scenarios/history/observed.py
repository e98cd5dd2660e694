"""Rows of data, as a source of scenarios."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twostage.base.arrays import Floats, Indices
from twostage.base.errors import InputError
from twostage.base.signatures import checked
from twostage.scenarios.laws.distributions import Distribution, as_table
from twostage.scenarios.laws.labels import index_of, row_labels


@dataclass(frozen=True)
class Preparation:
    """What was done to the rows as they were read, and so what a guarantee does not cover.

    `left_out` counts the incomplete scenarios. `growth` pairs a column with the yearly rate that
    brought it to the year `growth_to`. `sources` names, for each component of ξ, the column that
    `growth=` would know it by. A scenario is a `block` of that many rows, usually `step_hours`
    apart.
    """

    left_out: int = 0
    growth: tuple[tuple[str, float], ...] = ()
    growth_to: int | None = None
    sources: tuple[str, ...] = ()
    block: int | None = None
    step_hours: float | None = None


class History(Distribution):
    """Observed rows: a finite sample from an unknown law, each row used at most once.

    `certify` tests the rows in time order, so do not shuffle or sort them.

    Parameters
    ----------
    rows : array_like
        One scenario a row, in time order unless there are `times`.
    times : array_like of dates, optional
        When each row was observed. They give the order, the gaps and the calendar's periods. The
        index of a data frame serves, if it holds dates.
    names : list of str, optional
        What to call each row in a message. By default its time, or its number.

    Examples
    --------
    >>> import saaplan
    >>> saaplan.History([[95.0], [120.0]], times=["2024-01-01", "2024-01-02"]).name(1)
    '2024-01-02'
    """

    @checked
    def __init__(self, rows: Any, *, times: Any = None, names: Sequence[str] | None = None) -> None:
        self.rows = as_table(rows, "the rows of data")
        self.dim = self.rows.shape[1]
        self.labels = list(getattr(rows, "columns", ()))
        # Private, as public attributes enter the fingerprint of a sampler that holds this object.
        dated, named = row_labels(index_of(rows))
        self._times = dated if times is None else _as_times(times)
        self._names = named if names is None else tuple(names)
        self._preparation = Preparation()
        self._step_times: NDArray[np.datetime64] | None = None
        for what, given in (("times", self._times), ("names", self._names)):
            if given is not None and np.shape(given) != (len(self.rows),):
                raise InputError(
                    f"`{what}=` must hold one value for each of the {len(self.rows):,} rows; "
                    f"got {np.size(given):,}."
                )

    @property
    def preparation(self) -> Preparation:
        return self._preparation

    def prepared(
        self, preparation: Preparation, step_times: NDArray[np.datetime64] | None = None
    ) -> "History":
        noted = copy(self)
        noted._preparation, noted._step_times = preparation, step_times
        return noted

    def with_rows(self, rows: Floats) -> "History":
        """The same scenarios, with other values."""
        changed = copy(self)
        changed.rows = as_table(rows, "the rows of data")
        return changed

    @property
    def step_times(self) -> NDArray[np.datetime64] | None:
        """When each step of each block began, if the rows were cut from a dated series."""
        return self._step_times

    @property
    def observed(self) -> Floats:
        return self.rows

    @property
    def times(self) -> NDArray[np.datetime64] | None:
        """When each row was observed, if that is known."""
        return self._times

    @property
    def names(self) -> tuple[str, ...] | None:
        """What the user calls each row, such as its date."""
        return self._names

    def name(self, row: int) -> str:
        """What to call the row at this place in the file, counted from 0."""
        if self._names is not None:
            return self._names[row]
        if self._times is None:
            return f"row {row + 1:,}"
        return str(np.datetime_as_string(self._times[row], unit="auto")).replace("T", " ")

    def order(self, rng: np.random.Generator) -> Indices:
        """The order in which the rows are dealt."""
        return rng.permutation(len(self.rows))

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        if count > len(self.rows):
            raise InputError(
                f"the data have {len(self.rows):,} rows and {count:,} were asked for. Rows are "
                "never resampled: ask for fewer, or use `exact=True` for all of them."
            )
        return self.rows[self.order(rng)[:count]]

    def identity(self) -> Iterator[object]:
        yield from ("history", self.rows)

    def table(self) -> tuple[Floats, Floats]:
        return self.rows, np.full(len(self.rows), 1 / len(self.rows))


def _as_times(times: Any) -> NDArray[np.datetime64]:
    if hasattr(times, "to_series") or hasattr(times, "iloc"):  # With pandas' zones and periods.
        known = row_labels(times)[0]
        times = times if known is None else known
    try:
        if np.asarray(times).dtype.kind in "biuf":
            raise ValueError("numbers are not dates")
        moments = np.asarray(times, dtype="datetime64[s]")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"`times=` must be dates, such as '2024-01-31': {error}.") from error
    if np.isnat(moments).any():
        raise InputError(f"row {np.isnat(moments).argmax() + 1:,} has no date. Fill it in.")
    return moments
