"""MPS files, free or fixed: a model on its own, or the core of an SMPS model."""

import math
import re
from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from twostage.base.errors import suggestion
from twostage.base.files.text import FilePath, LineError, read_text, warn
from twostage.formats.draft import Draft, row_ends
from twostage.formats.mps.cards import Deck, is_number, read_deck
from twostage.models.program import Core

_UNSUPPORTED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), "quadratic terms"),
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    **dict.fromkeys(("LAZYCONS", "USERCUTS"), "lazy rows and cuts"),
    "CSECTION": "cones",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear costs",
}
_SECTIONS = {"OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *_UNSUPPORTED}
_VALUELESS_BOUNDS = {
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (0.0, 1.0),
}
_VALUED_BOUNDS = ("LO", "UP", "FX", "LI", "UI")
# PuLP states the sense only in a comment.
_PULP_MAXIMISES = re.compile(r"^\*SENSE:\s*Max", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class CoreFile:
    """A core, with the names in its file that a time file or a stoch file may refer to."""

    core: Core
    rhs_vectors: frozenset[str]
    range_vectors: frozenset[str]
    free_rows: dict[str, int]  # Each N row, and how many constraints come before it.


def read_mps(path: FilePath, *, encoding: str | None = None) -> CoreFile:
    text = read_text(path, encoding=encoding, comment="*")
    return read_deck(path, text, lambda deck: _Reader(deck).read())


class _Reader:
    def __init__(self, deck: Deck) -> None:
        self.deck = deck
        self.draft = Draft()
        self.maximise = bool(_PULP_MAXIMISES.search(deck.text))
        self.objective: str | None = None
        self.senses: dict[str, str] = {}
        self.free_rows: dict[str, int] = {}
        self.values: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self.vectors: dict[str, set[str]] = {"RHS": set(), "RANGES": set()}
        self.within_markers = False
        self.cell_lines = array("q")
        self.last_column: str | None = None
        self.bound_kinds: dict[tuple[int, int], str] = {}  # By column and end.
        self.narrowed: str | None = None

    def read(self) -> CoreFile:
        readers = {
            "OBJSENSE": self.sense,
            "OBJNAME": self.objective_name,
            "ROWS": self.row,
            "COLUMNS": self.column,
            "RHS": lambda fields: self.side("RHS", fields),
            "RANGES": lambda fields: self.side("RANGES", fields),
            "BOUNDS": self.bound,
        }
        read = None
        for section, fields in self.deck.cards(_SECTIONS):
            if section in _UNSUPPORTED:
                raise self.deck.error(f"{_UNSUPPORTED[section]} ({section}) are not supported.")
            if section:
                read = readers[section]
                if fields and section.startswith("OBJ"):
                    read(fields)
            elif read is None:
                raise self.deck.error(f"expected NAME or ROWS, not '{fields[0]}'. Is this MPS?")
            else:
                read(fields)
        return self.finish()

    def sense(self, fields: list[str]) -> None:
        found = re.fullmatch(r"(MAX|MIN)(IMI[SZ]E)?", " ".join(fields).upper())
        if not found:
            raise self.deck.error(f"OBJSENSE is MAX or MIN, not '{' '.join(fields)}'.")
        self.maximise = found[1] == "MAX"

    def objective_name(self, fields: list[str]) -> None:
        if self.senses:
            raise self.deck.error("OBJNAME must come before ROWS.")
        self.objective = fields[0]

    def row(self, fields: list[str]) -> None:
        fields = self.deck.uncommented(fields, (), start=2)
        sense = fields[0].upper()
        if len(fields) != 2 or sense not in ("N", "L", "G", "E"):
            raise self.misshapen(fields, "N, L, G or E, and a row's name")
        name = fields[1]
        if name in self.senses:
            raise self.deck.error(f"two rows are named '{name}'.")
        self.senses[name] = sense
        if sense == "N":
            self.objective = self.objective or name
            self.free_rows[name] = len(self.draft.rows)
        else:
            self.draft.rows[name] = len(self.draft.rows)

    def column(self, fields: list[str]) -> None:
        fields = self.deck.uncommented(fields, self.senses)
        if self.deck.nameless and self.last_column and len(fields) in (2, 4):
            fields = [self.last_column, *fields]
        if len(fields) > 2 and fields[-2].strip("'\"").upper() == "MARKER":
            marker = fields[-1].strip("'\"").upper()
            if marker in ("INTORG", "INTEND"):
                self.within_markers, self.last_column = marker == "INTORG", None
                return
            if fields[-2] not in self.senses:
                raise self.deck.error(f"the marker {marker} is not supported.")
        if len(fields) not in (3, 5):
            raise self.misshapen(fields, "a column, then one or two rows, each with its value")
        column, self.last_column = self.draft.column(fields[0]), fields[0]
        if self.within_markers:
            self.draft.integer.add(column)
        for name, field in zip(fields[1::2], fields[2::2], strict=True):
            self.require_row(name)
            value = self.deck.number(field)
            if name in self.draft.rows:
                self.draft.add(self.draft.rows[name], column, value)
                self.cell_lines.append(self.deck.line)
            elif name == self.objective:
                if column in self.draft.cost:
                    raise self.deck.error(f"'{fields[0]}' has a second value in row '{name}'.")
                self.draft.cost[column] = value

    def side(self, section: str, fields: list[str]) -> None:
        fields = self.deck.uncommented(fields, self.senses)
        if not 2 <= len(fields) <= 5:
            raise self.misshapen(fields, "one or two rows, each with its value")
        if len(fields) % 2:
            self.vectors[section].add(fields[0])
            fields = fields[1:]
        for name, field in zip(fields[::2], fields[1::2], strict=True):
            self.require_row(name)
            value = self.deck.number(field, infinite=name != self.objective)
            if self.values[section].get(name, value) != value:
                raise self.deck.error(f"row '{name}' has a second value in {section}. Keep one.")
            unreachable = {"G": value > 0, "L": value < 0, "E": True}.get(self.senses[name])
            if section == "RHS" and math.isinf(value) and unreachable:
                raise self.deck.error(f"row '{name}' cannot reach the infinite value {field}.")
            self.values[section][name] = value

    def bound(self, fields: list[str]) -> None:
        columns = self.draft.columns
        fields = self.deck.uncommented(fields, columns, start=2)
        kind = fields[0].upper()
        if kind in ("SC", "SI"):
            raise self.deck.error(f"semi-continuous variables ({kind}) are not supported.")
        ends: tuple[float | None, float | None]
        if kind in _VALUED_BOUNDS and len(fields) in (3, 4):
            name, value = fields[-2], self.deck.number(fields[-1], infinite=True)
            ends = (None if kind[0] == "U" else value, None if kind[0] == "L" else value)
        elif kind in _VALUELESS_BOUNDS and len(fields) in (2, 3, 4):
            # Some writers add a value, which means nothing.
            valued = len(fields) == 4 or (fields[-1] not in columns and is_number(fields[-1]))
            name, ends = fields[-2 if valued else -1], _VALUELESS_BOUNDS[kind]
        else:
            raise self.misshapen(fields, "a bound such as 'UP BOUND x 4'")
        if name not in columns:
            raise self.deck.error(f"no column is named '{name}'.{suggestion(name, columns)}")
        if ends[0] == math.inf or ends[1] == -math.inf:
            raise self.deck.error(f"'{name}' cannot reach the infinite value {fields[-1]}.")
        for side, end in enumerate(ends):
            if end is not None:
                self.set_end(name, side, end, kind)
        if kind in ("BV", "LI", "UI"):
            self.draft.integer.add(columns[name])

    def set_end(self, name: str, side: int, end: float, kind: str) -> None:
        """Another kind of bound may narrow an earlier one, as FX does BV: then both hold."""
        column, known = self.draft.columns[name], (self.draft.lower, self.draft.upper)[side]
        if (earlier := known.get(column, end)) != end:
            narrows = end < earlier if side else end > earlier
            if not narrows or self.bound_kinds[column, side] == kind:
                raise self.deck.error(f"'{name}' already has another such bound. Keep one.")
            self.narrowed = self.narrowed or (
                f"line {self.deck.line}: {kind} narrows the bound that "
                f"{self.bound_kinds[column, side]} gave '{name}', and the narrower one was kept."
            )
        known[column], self.bound_kinds[column, side] = end, kind

    def require_row(self, name: str) -> None:
        if name not in self.senses:
            raise self.deck.error(f"no row is named '{name}'.{suggestion(name, self.senses)}")

    def misshapen(self, fields: list[str], expected: str) -> LineError:
        return self.deck.error(f"expected {expected}, not '{' '.join(fields)[:80]}'.")

    def finish(self) -> CoreFile:
        draft, path = self.draft, self.deck.path
        if not draft.columns:
            raise self.deck.error("the model has no columns.")
        if self.objective not in self.free_rows:
            raise self.deck.error("the model has no objective. Add an N row to ROWS.")
        self.refuse_repeated_cells()
        rhs, ranges = self.values["RHS"], self.values["RANGES"]
        for name, row in draft.rows.items():
            value = rhs.get(name, 0.0)
            width = ranges.get(name) if math.isfinite(value) else None
            draft.sides[row] = (value, *row_ends(self.senses[name], value, width))
        self.settle_disputed_bounds()
        if self.narrowed:
            warn(f"{path}, {self.narrowed}")
        if others := [name for name in self.free_rows if name != self.objective]:
            warn(f"{path}: '{self.objective}' is the objective; N row '{others[0]}' was ignored.")
        for section, vectors in self.vectors.items():
            if len(vectors) > 1:
                warn(f"{path}: the {section} vectors {', '.join(sorted(vectors))} were merged.")
        core = Core(
            draft.program(),
            name=self.deck.name or Path(path).name.split(".")[0],
            objective=self.objective,
            constant=0.0 - rhs.get(self.objective, 0.0),
            maximise=self.maximise,
        )
        rhs_vectors, range_vectors = map(frozenset, self.vectors.values())
        return CoreFile(core, rhs_vectors, range_vectors, self.free_rows)

    def refuse_repeated_cells(self) -> None:
        """Some readers add them up and others keep one, so the file has no single meaning."""
        draft = self.draft
        keys = np.asarray(draft.cell_rows) * len(draft.columns) + np.asarray(draft.cell_columns)
        order = np.argsort(keys, kind="stable")
        repeated = order[1:][np.diff(keys[order]) == 0]
        if len(repeated):
            cell = int(repeated.min())
            column = list(draft.columns)[draft.cell_columns[cell]]
            row = list(draft.rows)[draft.cell_rows[cell]]
            cause = f"'{column}' has a second value in row '{row}'."
            raise LineError(self.deck.path, self.cell_lines[cell], cause)

    def settle_disputed_bounds(self) -> None:
        """Where readers disagree, do as HiGHS does, and say so."""
        draft, names = self.draft, list(self.draft.columns)
        if bare := sorted(draft.integer - draft.lower.keys() - draft.upper.keys()):
            draft.upper.update(dict.fromkeys(bare, 1.0))
            warn(
                f"{self.deck.path}: integer columns without bounds, such as '{names[bare[0]]}', "
                "were read as binary, as HiGHS reads them. Give them a PL or UP bound otherwise."
            )
        if negative := [j for j, end in draft.upper.items() if end < 0 and j not in draft.lower]:
            warn(
                f"{self.deck.path}: '{names[negative[0]]}' has a negative upper bound and keeps "
                "its lower bound of 0, as in HiGHS, so nothing is feasible. Add an MI bound."
            )
