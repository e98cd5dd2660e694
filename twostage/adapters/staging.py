"""From a program whose cells are affine in ξ to a two-stage model."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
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
    key_of,
    place_of,
)
from twostage.base.arrays import Flags, Floats, Sparse
from twostage.base.errors import InputError, suggestion
from twostage.base.names import Names, family_of, fitting
from twostage.models.model import Entry, Kind, Model, assemble
from twostage.models.program import Core, Program
from twostage.scenarios.laws.distributions import Distribution

_FAMILIES_SHOWN = 8
_SAME_SLOPE = 1e-14


@dataclass(frozen=True, eq=False)
class AffineProgram:
    """The cells `keys`, in order, are intercept + loading·ξ. The others are those of `fixed`."""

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
    """The program at ξ = 0, rewritten until only costs, coefficients and whole rows move."""

    def __init__(self, program: AffineProgram) -> None:
        self.grid = grid = program.grid
        self.rows, self.columns = list(grid.rows), list(grid.columns)
        self.loading = sparse.csr_array(program.loading)
        self.random = {int(key): position for position, key in enumerate(program.keys)}
        described = key_of(
            np.arange(FIRST_ROW)[:, None], FIRST_COLUMN + np.arange(len(grid.columns))
        )
        keys = np.union1d(np.union1d(program.fixed.keys, program.keys), described)
        values = program.fixed.at(keys)
        values[np.searchsorted(keys, program.keys)] = program.intercept
        line, field = place_of(keys)
        above, left = line < FIRST_ROW, field < FIRST_COLUMN
        self.constant = float(values[0])
        self.described = values[above & ~left].reshape(FIRST_ROW, -1)
        self.ends: list[list[float]] = values[~above & left].reshape(-1, 2).tolist()
        inner = ~above & ~left
        self.terms: list[dict[int, float]] = [{} for _ in self.rows]
        for row, column, value in zip(
            (line[inner] - FIRST_ROW).tolist(),
            (field[inner] - FIRST_COLUMN).tolist(),
            values[inner].tolist(),
            strict=True,
        ):
            if value or _coefficient(row, column) in self.random:
                self.terms[row][column] = value

    def move_limits_to_bounds(self, first: Flags) -> None:
        """PyPSA writes even p ≥ 0 as a row. Other limits on the dispatch stay rows, so that they
        can be named when they leave no recourse."""
        moving = {(key >> 32) - FIRST_ROW for key in self.random}
        for row, terms in enumerate(self.terms):
            if row in moving or list(terms.values()) != [1.0]:
                continue
            (column,), (low, high) = terms, self.ends[row]
            if first[column] or (low, high) == (0, np.inf):
                domain = self.described[Line.FLOOR : Line.CEILING + 1, column]
                domain[:] = max(domain[0], low), min(domain[1], high)
                self.ends[row] = [-np.inf, np.inf]

    def move_random_bounds_to_rows(self, first: Flags) -> None:
        used = first | (self.described[Line.COST] != 0)
        used[[column for terms in self.terms for column in terms]] = True
        for key in [key for key in self.random if key >> 32 in (Line.LOWER, Line.UPPER)]:
            line, field = divmod(key, 1 << 32)
            column, end = field - FIRST_COLUMN, End[Line(line).name]
            if not used[column] and field not in self.random:  # The key of its cost.
                del self.random[key]
                continue
            name = f"{self.columns[column]}:{end.name}"
            row = self._add_row(name, {column: 1.0}, end, self.described[line, column])
            self.described[line, column] = _no_end(end)
            self.random[_end(row, end)] = self.random.pop(key)

    def split_rows_whose_ends_part(self) -> None:
        """A scenario shifts a whole row, so ends that move differently need a row each."""
        for row in range(len(self.rows)):
            lower, upper = (self.random.get(_end(row, end)) for end in End)
            if (lower is None and upper is None) or np.isinf(self.ends[row]).any():
                continue
            if lower is not None and upper is not None and self._move_alike(lower, upper):
                del self.random[_end(row, End.UPPER)]
                continue
            name, terms = self.rows[row], self.terms[row]
            twin = self._add_row(f"{name}:UPPER", terms, End.UPPER, self.ends[row][End.UPPER])
            self.rows[row], self.ends[row][End.UPPER] = f"{name}:LOWER", np.inf
            if upper is not None:
                self.random[_end(twin, End.UPPER)] = self.random.pop(_end(row, End.UPPER))
            for column in terms:
                if (position := self.random.get(_coefficient(row, column))) is not None:
                    self.random[_coefficient(twin, column)] = position

    def move_constant_to_a_column(self) -> None:
        """A random constant is the cost of a second-stage variable that is fixed at 1."""
        self.random[len(self.columns) + FIRST_COLUMN] = self.random.pop(CONSTANT)
        self.columns.append("objective:CONSTANT")
        self.described = np.column_stack([self.described, [self.constant, 1, 1, 1, 1, 0]])
        self.constant = 0.0

    def core(self, first: Flags) -> tuple[Core, Flags, list[Entry], list[int]]:
        """The core, its first stage, its random entries, and their positions in the loading."""
        keys = np.array(sorted(self.random), dtype=np.int64)
        line, field = place_of(keys)
        cost, lower, upper, floor, ceiling, integer = self.described
        lower, upper = np.maximum(lower, floor), np.minimum(upper, ceiling)
        ends = np.array(self.ends).reshape(-1, 2).T
        row = np.repeat(np.arange(len(self.rows)), [len(terms) for terms in self.terms])
        column = np.array([column for terms in self.terms for column in terms], dtype=np.intp)
        values = np.array([value for terms in self.terms for value in terms.values()], dtype=float)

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
        for key, i, j in zip(keys.tolist(), line - FIRST_ROW, field - FIRST_COLUMN, strict=True):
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

    def _add_row(self, name: str, terms: dict[int, float], end: End, value: float) -> int:
        self.rows.append(name)
        self.terms.append(terms)
        self.ends.append([value if side is end else _no_end(side) for side in End])
        return len(self.rows) - 1

    def _move_alike(self, one: int, other: int) -> bool:
        starts, columns, slopes = self.loading.indptr, self.loading.indices, self.loading.data
        a, b = (slice(starts[k], starts[k + 1]) for k in (one, other))
        return np.array_equal(columns[a], columns[b]) and bool(
            (np.abs(slopes[a] - slopes[b]) <= _SAME_SLOPE * np.abs(slopes[a])).all()
        )


def _end(row: int, end: End) -> int:
    return (row + FIRST_ROW) << 32 | end


def _coefficient(row: int, column: int) -> int:
    return (row + FIRST_ROW) << 32 | column + FIRST_COLUMN


def _no_end(end: End) -> float:
    return -np.inf if end is End.LOWER else np.inf
