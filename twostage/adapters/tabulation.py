"""Scenarios that come as whole programs: each entry that varies is a component of ξ."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from twostage.adapters.coefficients import (
    FIRST_ROW,
    End,
    Grid,
    Keys,
    Line,
    Numbers,
    is_domain,
    is_row_end,
    place_of,
)
from twostage.adapters.deterministic import Reading
from twostage.adapters.staging import AffineProgram
from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.base.limits import TABLE_ENTRIES

# A sum taken in another order is not a change.
_ROUNDING = 1e-14


class Tabulation:
    """`table` has a row for each scenario and a column for each of `components`.

    A scenario that lacks a row has 0 = 0 in its place, and one that lacks a variable has no
    coefficients for it. The two ends of an equation are one component.
    """

    def __init__(self, scenarios: Iterable[tuple[str, Reading]]) -> None:
        self.names: list[str] = []
        changes = []
        for name, reading in scenarios:
            if not self.names:
                self.grid = Grid(reading)
            numbers = self.numbers(name, reading)
            if not self.names:
                self.first = numbers
            keys = self.changed(numbers)
            changes.append((keys, numbers.at(keys)))
            self.names.append(name)
        self.keys = keys = np.unique(np.concatenate([keys for keys, _ in changes]))
        TABLE_ENTRIES.enforce(len(changes) * len(keys), "the scenarios", "Give fewer.")
        values = np.tile(self.first.at(keys), (len(changes), 1))
        for row, (changed, new) in zip(values, changes, strict=True):
            row[np.searchsorted(keys, changed)] = new
        self._refuse_changes_of_kind(values)

        # The end that a row lacks is the same in every scenario that has the row.
        open_ends = np.isinf(values).any(axis=0)
        self._absent = np.where(open_ends, np.copysign(np.inf, (keys & 1) - 0.5), 0.0)
        values = np.where(np.isnan(values), self._absent, values)
        self._twin = np.zeros(len(keys), dtype=bool)
        alike = (values[:, 1:] == values[:, :-1]).all(axis=0)
        self._twin[1:] = is_row_end(keys[1:]) & (np.diff(keys) == 1) & alike
        self._own = ~open_ends & ~self._twin
        self.table: Floats = values[:, self._own]
        self.components = [self._label(k) for k in np.flatnonzero(self._own).tolist()]

    def program(self) -> AffineProgram:
        keys = np.union1d(self.first.keys, self.keys)
        values = self.first.at(keys)
        values[np.searchsorted(keys, self.keys)] = self._absent
        moves = self._own | self._twin
        component = (np.cumsum(self._own) - 1)[moves]
        count = len(component)
        loading = sparse.csr_array(
            (np.ones(count), (np.arange(count), component)), (count, self.table.shape[1])
        )
        fixed = Numbers(self.grid, keys, values)
        return AffineProgram(fixed, self.keys[moves], np.zeros(count), loading)

    def numbers(self, name: str, reading: Reading) -> Numbers:
        try:
            return self.grid.numbers(reading)
        except InputError as error:
            raise InputError(f"scenario '{name}': {error}") from error

    def changed(self, numbers: Numbers) -> Keys:
        keys = self.first.differences(numbers)
        same = np.isclose(numbers.at(keys), self.first.at(keys), rtol=_ROUNDING, atol=0)
        return keys[~same]

    def row(self, numbers: Numbers) -> tuple[Floats, Keys]:
        """A later scenario as a row of the table, and its entries that no such row can state."""
        found = numbers.at(self.keys)
        values = np.where(np.isnan(found), self._absent, found)
        stated = np.where(self._twin, np.roll(values, 1), self._absent)
        wrong = np.where(self._own, np.isinf(values), values != stated)
        strays = np.setdiff1d(self.changed(numbers), self.keys)
        return values[self._own], np.append(strays, self.keys[wrong])

    def _refuse_changes_of_kind(self, values: Floats) -> None:
        endless, finite = np.isinf(values), np.isfinite(values)
        for k in np.flatnonzero(is_domain(self.keys) | endless.any(axis=0) & finite.any(axis=0)):
            known = np.flatnonzero(~np.isnan(values[:, k]))
            one = known[0]
            differs = endless[known, k] != endless[one, k]
            other = known[
                (differs if differs.any() else values[known, k] != values[one, k]).argmax()
            ]
            raise InputError(
                f"{self.grid.describe(self.keys[k])} is of one kind in scenario "
                f"'{self.names[one]}' and of another in '{self.names[other]}'. A variable must "
                "keep its domain, and a bound or a row's end be finite in all scenarios or in none."
            )

    def _label(self, position: int) -> str:
        """The entry as the header of a data file names it."""
        key = self.keys[position : position + 1]
        (row, column), (line, field) = self.grid.names_at(key[0]), place_of(key)
        if line[0] < FIRST_ROW:
            what = "objective" if line[0] == Line.COST else Line(line[0]).name
            return "objective:CONSTANT" if column is None else f"{column}:{what}"
        if column is not None:
            return f"{column}:{row}"
        equation = self._twin[position + 1 : position + 2].any()
        ranged = not equation and not np.isinf(self.first.at(key ^ 1)).all()
        return f"{row}:{End(field[0]).name}" if ranged else str(row)
