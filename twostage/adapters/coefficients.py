"""Every number of a program as an entry of one grid, so that readings are compared by name.

The grid has a line for each row and a field for each variable. Before the rows come the lines
that describe variables (cost, bounds, domain), and before the variables the two ends of a row.
An entry's key holds its line and its field.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from twostage.adapters.deterministic import Reading
from twostage.base.arrays import Flags, Floats, Indices
from twostage.base.errors import InputError

Keys = NDArray[np.int64]


class Line(IntEnum):
    COST = 0
    LOWER = 1
    UPPER = 2
    FLOOR = 3
    CEILING = 4
    INTEGER = 5


class End(IntEnum):
    LOWER = 0
    UPPER = 1


FIRST_ROW, FIRST_COLUMN = len(Line), len(End)
CONSTANT = 0  # The key of the objective's constant: the first field of the line of costs.
_INFINITE = 1e20  # Solvers take a larger end for none.


def key_of(line: Any, field: Any) -> Keys:
    return np.asarray(np.asarray(line, dtype=np.int64) << 32 | field)


def place_of(keys: Keys) -> tuple[Indices, Indices]:
    """The lines and the fields of entries."""
    return (keys >> 32).astype(np.intp), (keys & 0xFFFFFFFF).astype(np.intp)


def union(*parts: Keys) -> Keys:
    """Of keys that are in order already, which a merging sort joins quickly."""
    keys = np.sort(np.concatenate(parts), kind="stable")
    return np.compress(np.diff(keys, prepend=-1) != 0, keys)


def is_row_end(keys: Keys) -> Flags:
    line, field = place_of(keys)
    return (line >= FIRST_ROW) & (field < FIRST_COLUMN)


def is_domain(keys: Keys) -> Flags:
    line, _ = place_of(keys)
    return (line >= Line.FLOOR) & (line <= Line.INTEGER)


class Grid:
    """The rows and variables of all the readings so far, in the order of their first sight."""

    def __init__(self, first: Reading) -> None:
        self.name, self.maximise = first.name, first.maximise
        self.rows: dict[str, int] = {}
        self.columns: dict[str, int] = {}
        self.aliases: dict[str, str] = {}
        self.origins: dict[str, int] = {}
        # A variable that a reading lacks has no coefficients there, and keeps these.
        self.descriptions = np.empty((FIRST_ROW, 0))
        self._facing = np.empty(0)
        self._row_names: list[str] = []
        self._column_names: list[str] = []

    def numbers(self, reading: Reading) -> "Numbers":
        if reading.maximise != self.maximise:
            raise InputError("the objective is minimised in one build and maximised in another.")
        rows = _positions(self.rows, self._row_names, reading.rows, "rows")
        columns = _positions(self.columns, self._column_names, reading.columns, "variables")
        self.aliases.update(reading.aliases)
        self.origins.update(reading.origins)
        bounds, ends = (
            np.where(np.abs(pair) >= _INFINITE, np.copysign(np.inf, pair), pair)
            for pair in (reading.bounds, reading.ends)
        )
        described = np.vstack([reading.cost, bounds, reading.domain, reading.integer])
        new = columns >= self.descriptions.shape[1]
        self.descriptions = np.hstack([self.descriptions, described[:, new]])
        self.descriptions[Line.COST] = 0

        # A tool may write a ≤ b as −a ≥ −b in one build only.
        facing = np.isfinite(ends[0]).astype(float) - np.isfinite(ends[1])
        self._facing = np.append(self._facing, facing[rows >= len(self._facing)])
        turned = facing * self._facing[rows] < 0
        ends = np.where(turned, -ends[::-1], ends)
        entries = sparse.coo_array(sparse.csr_array(reading.matrix))

        lines, fields = rows + FIRST_ROW, columns + FIRST_COLUMN
        pieces = (
            (np.array([CONSTANT]), np.array([reading.constant])),
            (key_of(np.arange(FIRST_ROW)[:, None], fields), described),
            (key_of(lines, np.arange(FIRST_COLUMN)[:, None]), ends),
            (
                key_of(lines[entries.row], fields[entries.col]),
                np.where(turned[entries.row], -entries.data, entries.data),
            ),
        )
        keys = np.concatenate([piece.ravel() for piece, _ in pieces])
        values = np.concatenate([piece.ravel() for _, piece in pieces], dtype=float)
        order = np.argsort(keys, kind="stable")
        self._refuse_undefined(keys, values)
        return Numbers(self, keys[order], values[order])

    def absent(self, keys: Keys) -> Floats:
        """The values of entries that a reading does not have. The ends of an absent row are NaN."""
        line, field = place_of(keys)
        values = np.where(is_row_end(keys), np.nan, 0.0)
        described = (line < FIRST_ROW) & (field >= FIRST_COLUMN)
        values[described] = self.descriptions[line[described], field[described] - FIRST_COLUMN]
        return values

    def names_at(self, key: int) -> tuple[str | None, str | None]:
        """The row and the variable of an entry, where it has them."""
        line, field = divmod(int(key), 1 << 32)
        return (
            self._row_names[line - FIRST_ROW] if line >= FIRST_ROW else None,
            self._column_names[field - FIRST_COLUMN] if field >= FIRST_COLUMN else None,
        )

    def describe(self, key: int) -> str:
        row, column = self.names_at(key)
        if row is not None:
            what = "right-hand side of" if column is None else f"coefficient of '{column}' in"
            return f"the {what} row '{row}'"
        if column is None:
            return "the constant in the objective"
        if (line := int(key) >> 32) == Line.COST:
            return f"the coefficient of '{column}' in the objective"
        what = {Line.LOWER: "lower bound", Line.UPPER: "upper bound"}.get(Line(line), "domain")
        return f"the {what} of '{column}'"

    def _refuse_undefined(self, keys: Keys, values: Floats) -> None:
        odd = ~np.isfinite(values)
        keys, values = keys[odd], values[odd]
        line, field = place_of(keys)
        lower = np.isin(line, (Line.LOWER, Line.FLOOR)) | is_row_end(keys) & (field == End.LOWER)
        upper = np.isin(line, (Line.UPPER, Line.CEILING)) | is_row_end(keys) & (field == End.UPPER)
        sound = lower & (values < 0) | upper & (values > 0)
        if not sound.all():
            at = int(sound.argmin())
            raise InputError(f"{self.describe(keys[at])} is {values[at]}, and must be a number.")


@dataclass(frozen=True, eq=False)
class Numbers:
    """The entries of one reading, in the order of their keys."""

    grid: Grid
    keys: Keys
    values: Floats

    def holds(self, keys: Keys) -> Flags:
        return np.asarray(self.keys[self._nearest(keys)] == keys)

    def at(self, keys: Keys) -> Floats:
        nearest = self._nearest(keys)
        values, missing = self.values[nearest], self.keys[nearest] != keys
        if missing.any():
            values[missing] = self.grid.absent(keys[missing])
        return values

    def differences(self, other: "Numbers") -> Keys:
        """The entries whose values are not the same in the other reading."""
        if np.array_equal(self.keys, other.keys):
            return np.compress(self.values != other.values, self.keys)
        keys = union(self.keys, other.keys)
        return np.compress(self.at(keys) != other.at(keys), keys)

    def _nearest(self, keys: Keys) -> Indices:
        return np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)


def _positions(known: dict[str, int], order: list[str], names: Sequence[str], what: str) -> Indices:
    """Each name's position. New ones are added to `known`, and to its keys in `order`."""
    if names == order:
        return np.arange(len(names))
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise InputError(f"two {what} are named '{repeated}'. Rename one.")
    positions = np.array([known.setdefault(name, len(known)) for name in names], dtype=np.intp)
    order[:] = known
    return positions
