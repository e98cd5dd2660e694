"""What is left of the second stage once all that cannot cause a failure is taken out.

The steps hold for every x and ξ, so they are taken once for a model.
"""

from dataclasses import replace

import numpy as np

from twostage.base.arrays import Flags, Indices
from twostage.models.graphs import connected_parts
from twostage.models.model import Affine
from twostage.models.scaling.scaled import ScaledModel

# Fewer rows than this are solved faster together than apart.
_GROUP_ROWS = 120


def reduced(model: ScaledModel) -> ScaledModel:
    """A model in which exactly the same scenarios have a recourse."""
    stage = _Stage(model)
    while stage.drop_columns() | stage.rows_to_bounds():
        pass
    second = replace(
        model.second,
        lower=stage.lower,
        upper=stage.upper,
        row_lower=stage.row_lower,
        row_upper=stage.row_upper,
    )
    return restricted(replace(model, second=second), stage.rows, stage.columns)


class _Stage:
    def __init__(self, model: ScaledModel) -> None:
        second, self._numbers = model.second, model.recourse
        self._integer = second.integer
        self.lower = np.where(second.integer, np.ceil(second.lower), second.lower)
        self.upper = np.where(second.integer, np.floor(second.upper), second.upper)
        self.row_lower, self.row_upper = second.row_lower.copy(), second.row_upper.copy()
        self.columns = np.ones(model.n2, dtype=bool)
        self._shift = model.shift.base
        self._constant = ~model.random_rows
        self._constant[model.technology.row] = False

    @property
    def rows(self) -> Flags:
        return np.asarray(np.isfinite(self.row_lower) | np.isfinite(self.row_upper))

    def _live(self) -> Flags:
        numbers = self._numbers
        present = numbers.random | (numbers.base != 0)
        return np.asarray(self.rows[numbers.row] & self.columns[numbers.column] & present)

    def _in_columns(self, entries: Flags) -> Indices:
        return np.bincount(self._numbers.column[entries], minlength=len(self.columns))

    def drop_columns(self) -> bool:
        """Take out each variable whose best value is the same for all its rows (dual fixing), or
        that is in one row only. Its rows are widened by what it can add to them."""
        numbers, live = self._numbers, self._live()
        floor, ceiling = (np.isfinite(end)[numbers.row] for end in (self.row_lower, self.row_upper))
        rises = numbers.base > 0
        never_hurts_rising = self._in_columns(live & np.where(rises, ceiling, floor)) == 0
        never_hurts_falling = self._in_columns(live & np.where(rises, floor, ceiling)) == 0
        slack = (self._in_columns(live) == 1) & ~self._integer
        gone = never_hurts_rising | never_hurts_falling | slack | (self.lower == self.upper)
        gone &= self.columns & (self.lower <= self.upper)
        gone &= self._in_columns(live & numbers.random) == 0
        moved = live & gone[numbers.column]
        row, column = numbers.row[moved], numbers.column[moved]
        reach = numbers.base[moved] * np.array([self.lower[column], self.upper[column]])
        self.row_lower -= np.bincount(row, reach.max(axis=0), len(self.row_lower))
        self.row_upper -= np.bincount(row, reach.min(axis=0), len(self.row_upper))
        self.columns &= ~gone
        return bool(gone.any())

    def rows_to_bounds(self) -> bool:
        """A row of one continuous variable and constants is a bound, as PyPSA writes them all."""
        numbers, live = self._numbers, self._live()
        alone = np.bincount(numbers.row, live, len(self.row_lower)) == 1
        chosen = live & (alone & self._constant)[numbers.row] & ~self._integer[numbers.column]
        row, column = numbers.row[chosen], numbers.column[chosen]
        ends = np.array([self.row_lower[row], self.row_upper[row]]) + self._shift[row]
        ends /= numbers.base[chosen]
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, column, ends.min(axis=0))
        np.minimum.at(upper, column, ends.max(axis=0))
        # Bounds that cross stay rows, for the tolerance to judge.
        fits = lower <= upper
        self.lower[fits], self.upper[fits] = lower[fits], upper[fits]
        taken = row[fits[column]]
        self.row_lower[taken], self.row_upper[taken] = -np.inf, np.inf
        return bool(len(taken))


def restricted(model: ScaledModel, rows: Flags, columns: Flags) -> ScaledModel:
    """Some rows and variables of the second stage."""
    one, every_x = np.ones(1, dtype=bool), np.ones(model.n1, dtype=bool)
    return replace(
        model,
        second=model.second.part(rows, columns),
        technology=_within(model.technology, rows, every_x),
        recourse=_within(model.recourse, rows, columns),
        cost=_within(model.cost, columns, one),
        shift=_within(model.shift, rows, one),
        y_units=model.y_units[columns],
        row_units=model.row_units[rows],
        anchored=model.anchored[rows],
        leeway=model.leeway[rows],
    )


def _within(numbers: Affine, rows: Flags, columns: Flags) -> Affine:
    kept = rows[numbers.row] & columns[numbers.column]
    row, column = np.cumsum(rows) - 1, np.cumsum(columns) - 1
    places = row[numbers.row[kept]], column[numbers.column[kept]]
    return Affine(*places, numbers.base[kept], numbers.loading[kept])


def independent_parts(model: ScaledModel) -> list[ScaledModel]:
    """Groups of rows that share no variable: those without ξ, those without y, and the others."""
    height, numbers = len(model.second.rows), model.recourse
    count = height + model.n2
    part = connected_parts(count, numbers.row, height + numbers.column)
    random = np.bincount(part[:height], model.random_rows, count) > 0
    varied = np.bincount(part[height:], minlength=count) > 0
    sizes = np.bincount(part[:height], minlength=count) * (random & varied)
    # Branching on independent parts together multiplies their trees.
    branched = np.bincount(part[height:], model.second.integer, count) > 0
    group = np.where(branched, count + np.arange(count), (np.cumsum(sizes) - sizes) // _GROUP_ROWS)
    group = np.where(random, np.where(varied, group, -1), -2)[part]
    return [
        restricted(model, group[:height] == each, group[height:] == each)
        for each in np.unique(group[:height])
    ]
