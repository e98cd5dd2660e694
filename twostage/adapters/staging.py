"""From a program whose entries are affine in ξ to a two-stage model."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from twostage.adapters.coefficients import (
    CONSTANT,
    FIRST_COLUMN,
    FIRST_ROW,
    End,
    Grid,
    Keys,
    Line,
    Numbers,
    is_row_end,
    key_of,
    place_of,
    union,
)
from twostage.base.arrays import Flags, Floats, Indices, Sparse
from twostage.base.errors import InputError, suggestion
from twostage.base.names import Names, family_of, fitting
from twostage.models.model import Entry, Kind, Model, assemble
from twostage.models.program import Core, Program
from twostage.scenarios.laws.distributions import Distribution

_FAMILIES_SHOWN = 8
_SAME_SLOPE = 1e-14


@dataclass(frozen=True, eq=False)
class AffineProgram:
    """The entries `keys`, in order, are intercept + loading·ξ. The others are those of `fixed`."""

    fixed: Numbers
    keys: Keys
    intercept: Floats
    loading: Sparse

    @property
    def grid(self) -> Grid:
        return self.fixed.grid


def matching_columns(grid: Grid, patterns: Sequence[str]) -> Flags:
    """The variables that fit any name or pattern, in which only * and ? are special."""
    columns = list(grid.columns)
    spellings: dict[str, list[int]] = {}
    for position, name in enumerate(columns):
        for spelling in {name, family_of(name), grid.aliases.get(name, name)}:
            spellings.setdefault(spelling, []).append(position)

    def written_out(family: str) -> list[int]:
        """PuLP's variables named as f"build_{site}" are a family if one line made them all."""
        found = fitting(f"{family}_*", spellings) if grid.origins else []
        kinds = list({grid.origins[columns[k]]: columns[k] for k in found}.values())
        if len(kinds) > 1:
            raise InputError(
                f"'{family}' in `first_stage=` may or may not mean both '{kinds[0]}' and "
                f"'{kinds[1]}'. Write '{family}_*' for all such names, or list those that you mean."
            )
        return found

    first = np.zeros(len(columns), dtype=bool)
    for pattern in patterns:
        found = (
            fitting(pattern, spellings) or written_out(pattern) or Names(columns).matching(pattern)
        )
        if not found:
            hint = suggestion(pattern, spellings) or f" The variables are {_families(columns)}."
            raise InputError(f"no variable fits '{pattern}' in `first_stage=`.{hint}")
        first[found] = True
    if not first.any():
        raise InputError(f"`first_stage=` is empty. The variables are {_families(columns)}.")
    return first


def two_stage_model(
    program: AffineProgram,
    first: Flags,
    distribution: Distribution,
    components: Sequence[str],
    notes: Sequence[str] = (),
    *,
    limits_as_bounds: bool = False,
) -> Model:
    sheet = _Sheet(program)
    if limits_as_bounds:
        sheet.move_limits_to_bounds(first)
    sheet.move_random_bounds_to_rows(first)
    sheet.split_rows_whose_ends_part()
    if CONSTANT in sheet.random:
        sheet.move_constant_to_a_column()
    first = np.append(first, np.zeros(len(sheet.columns) - len(first), dtype=bool))
    core, first, entries, order = sheet.core(first)
    chosen = [name for name, flag in zip(core.program.columns, first, strict=True) if flag]
    model = assemble(
        core,
        first,
        entries,
        distribution,
        intercept=program.intercept[order],
        loading=sheet.loading[order],
        components=components,
        notes=[f"The first stage is {_families(chosen)}.", *notes],
    )
    return replace(model, groups=_written_groups(program.grid))


def _written_groups(grid: Grid) -> dict[str, list[str]]:
    """PuLP's own name for each variable, and `shed` for those that one line names f"shed_{t}"."""
    stems: dict[str, list[str]] = {}
    for name in grid.origins:
        for end in (k for k, letter in enumerate(name) if letter == "_"):
            stems.setdefault(name[:end], []).append(name)
    families = {
        stem: names
        for stem, names in stems.items()
        if len({grid.origins[name] for name in names}) == 1
    }
    return families | {alias: [name] for name, alias in grid.aliases.items()}


def _families(names: Sequence[str]) -> str:
    if len(names) <= _FAMILIES_SHOWN:
        return ", ".join(names)
    counts = Counter(map(family_of, names))
    texts = [name if count == 1 else f"{name} ({count:,})" for name, count in counts.items()]
    more = f" and {len(texts) - _FAMILIES_SHOWN:,} more" if len(texts) > _FAMILIES_SHOWN else ""
    return ", ".join(texts[:_FAMILIES_SHOWN]) + more


class _Sheet:
    """The program at ξ = 0, rewritten until only costs, coefficients and whole rows move.

    Its coefficients are `values` at (`row`, `column`). `random` gives each moving entry's position
    in the loading.
    """

    def __init__(self, program: AffineProgram) -> None:
        self.grid = grid = program.grid
        self.rows, self.columns = list(grid.rows), list(grid.columns)
        self.loading = sparse.csr_array(program.loading)
        self.random = dict(zip(program.keys.tolist(), range(len(program.keys)), strict=True))
        described = key_of(
            np.arange(FIRST_ROW)[:, None], FIRST_COLUMN + np.arange(len(grid.columns))
        )
        keys = union(program.fixed.keys, program.keys, described.ravel())
        values, moving = program.fixed.at(keys), np.searchsorted(keys, program.keys)
        values[moving] = program.intercept
        line, field = place_of(keys)
        above, left = line < FIRST_ROW, field < FIRST_COLUMN
        self.constant = float(values[0])
        self.described = values[above & ~left].reshape(FIRST_ROW, -1)
        self.ends = values[~above & left].reshape(-1, 2).T
        present = values != 0
        present[moving] = True
        terms = ~above & ~left & present
        self.row, self.column = line[terms] - FIRST_ROW, field[terms] - FIRST_COLUMN
        self.values = values[terms]

    def move_limits_to_bounds(self, first: Flags) -> None:
        """PyPSA writes even p ≥ 0 as a row. Other limits on the dispatch stay rows, so that they
        can be named when they leave no recourse."""
        alone = np.bincount(self.row, minlength=len(self.rows)) == 1
        lines, _ = place_of(self._random_keys())
        alone[lines[lines >= FIRST_ROW] - FIRST_ROW] = False
        low, high = self.ends[:, self.row]
        limits = first[self.column] | (low == 0) & (high == np.inf)
        limits &= alone[self.row] & (self.values == 1)
        np.maximum.at(self.described[Line.FLOOR], self.column[limits], low[limits])
        np.minimum.at(self.described[Line.CEILING], self.column[limits], high[limits])
        self.ends[:, self.row[limits]] = [[-np.inf], [np.inf]]

    def move_random_bounds_to_rows(self, first: Flags) -> None:
        used = first | (self.described[Line.COST] != 0)
        used[self.column] = True
        columns, ends = [], []
        for key in [key for key in self.random if key >> 32 in (Line.LOWER, Line.UPPER)]:
            line, field = divmod(key, 1 << 32)
            column, end = field - FIRST_COLUMN, End[Line(line).name]
            position = self.random.pop(key)
            if used[column] or field in self.random:  # The key of its cost.
                self.random[_end(len(self.rows), end)] = position
                self.rows.append(f"{self.columns[column]}:{end.name}")
                columns.append(column)
                ends.append(_one_end(end, self.described[line, column]))
                self.described[line, column] = _no_end(end)
        self._append(ends, np.arange(len(columns)), columns, np.ones(len(columns)))

    def split_rows_whose_ends_part(self) -> None:
        """A scenario shifts a whole row, so ends that move differently need a row each."""
        keys = self._random_keys()
        rows = np.unique(place_of(keys[is_row_end(keys)])[0]) - FIRST_ROW
        rows = rows[np.isfinite(self.ends[:, rows]).all(axis=0)]
        lower, upper = (
            np.array([self.random.get(_end(row, end), -1) for row in rows.tolist()], dtype=np.intp)
            for end in End
        )
        alike = (lower >= 0) & (upper >= 0)
        slopes, others = self.loading[lower[alike]], self.loading[upper[alike]]
        alike[alike] = (abs(slopes - others) > _SAME_SLOPE * abs(slopes)).sum(axis=1) == 0
        for row in rows[alike].tolist():
            del self.random[_end(row, End.UPPER)]

        parting = rows[~alike]
        twin_of = {row: len(self.rows) + k for k, row in enumerate(parting.tolist())}
        for row, twin in twin_of.items():
            self.rows.append(f"{self.rows[row]}:UPPER")
            self.rows[row] += ":LOWER"
            if _end(row, End.UPPER) in self.random:
                self.random[_end(twin, End.UPPER)] = self.random.pop(_end(row, End.UPPER))
        copied = np.isin(self.row, parting)
        terms = self.row[copied], self.column[copied]
        for row, column in zip(*(part.tolist() for part in terms), strict=True):
            if (position := self.random.get(_coefficient(row, column))) is not None:
                self.random[_coefficient(twin_of[row], column)] = position
        ends = [_one_end(End.UPPER, value) for value in self.ends[End.UPPER, parting]]
        self.ends[End.UPPER, parting] = np.inf
        self._append(ends, np.searchsorted(parting, terms[0]), terms[1], self.values[copied])

    def move_constant_to_a_column(self) -> None:
        """A random constant is the cost of a second-stage variable that is fixed at 1."""
        self.random[len(self.columns) + FIRST_COLUMN] = self.random.pop(CONSTANT)
        self.columns.append("objective:CONSTANT")
        self.described = np.column_stack([self.described, [self.constant, 1, 1, 1, 1, 0]])
        self.constant = 0.0

    def core(self, first: Flags) -> tuple[Core, Flags, list[Entry], list[int]]:
        """The core, its first stage, its random entries, and their positions in the loading."""
        keys = np.sort(self._random_keys())
        line, field = place_of(keys)
        cost, lower, upper, floor, ceiling, integer = self.described
        lower, upper = np.maximum(lower, floor), np.minimum(upper, ceiling)
        ends, row, column, values = self.ends, self.row, self.column, self.values

        # Rows that always hold, and variables that nothing uses, would inflate every bound.
        moves = np.isin(np.arange(len(self.rows)), line - FIRST_ROW)
        filled = np.isin(np.arange(len(self.rows)), row)
        rows = np.isfinite(ends).any(axis=0) & (moves | filled | (ends[0] > 0) | (ends[1] < 0))
        columns = (cost != 0) | first & (np.isfinite(lower) | np.isfinite(upper))
        columns[column[rows[row]]] = True
        columns[field[line == Line.COST] - FIRST_COLUMN] = True
        for k in np.flatnonzero(columns & (lower > upper)):
            raise InputError(f"'{self.columns[k]}' has no value from {lower[k]} to {upper[k]}.")

        program = Program(
            columns=tuple(self.columns),
            rows=tuple(self.rows),
            cost=cost,
            lower=lower,
            upper=upper,
            integer=integer != 0,
            matrix=sparse.csr_array((values, (row, column)), (len(self.rows), len(self.columns))),
            rhs=np.where(np.isfinite(ends[0]), ends[0], ends[1]),
            row_lower=ends[0],
            row_upper=ends[1],
        ).part(rows, columns)
        new_row, new_column = (np.cumsum(rows) - 1).tolist(), (np.cumsum(columns) - 1).tolist()
        entries, order = [], []
        places = (line - FIRST_ROW).tolist(), (field - FIRST_COLUMN).tolist()
        for key, i, j in zip(keys.tolist(), *places, strict=True):
            if i < 0:
                entries.append(Entry(Kind.COST, column=new_column[j]))
            elif not rows[i]:
                continue
            elif j < 0:
                entries.append(Entry(Kind.RHS, row=new_row[i]))
            else:
                entries.append(Entry(Kind.COEFFICIENT, new_row[i], new_column[j]))
            order.append(self.random[key])
        core = Core(program, self.grid.name, constant=self.constant, maximise=self.grid.maximise)
        return core, first[columns], entries, order

    def _random_keys(self) -> Keys:
        return np.fromiter(self.random, dtype=np.int64, count=len(self.random))

    def _append(
        self, ends: list[list[float]], row: Indices, column: ArrayLike, values: Floats
    ) -> None:
        """Add rows, which have their names already. `row` counts from the first new one."""
        self.row = np.append(self.row, self.ends.shape[1] + row)
        self.column = np.append(self.column, np.asarray(column, dtype=np.intp))
        self.values = np.append(self.values, values)
        self.ends = np.hstack([self.ends, np.reshape(ends, (-1, 2)).T])


def _end(row: int, end: End) -> int:
    return (row + FIRST_ROW) << 32 | end


def _coefficient(row: int, column: int) -> int:
    return (row + FIRST_ROW) << 32 | column + FIRST_COLUMN


def _no_end(end: End) -> float:
    return -np.inf if end is End.LOWER else np.inf


def _one_end(end: End, value: float) -> list[float]:
    return [value if side is end else _no_end(side) for side in End]
