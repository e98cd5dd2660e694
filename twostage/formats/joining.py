"""A model file's program, joined with a table of scenarios and compared with it."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats
from twostage.base.errors import InputError
from twostage.base.files.text import FilePath, warn
from twostage.base.names import family
from twostage.base.report import counted
from twostage.data.column_roles import renaming
from twostage.data.tables import DataFile, Scenarios, read_table
from twostage.formats.ranges import is_end, with_ends_apart
from twostage.models.builders.headers import CoreHeaders
from twostage.models.model import Entry, Kind, Model, assemble
from twostage.models.program import Core, Program

_FAMILIES_SHOWN = 6


def joined(core: Core, first: Flags, second_rows: Flags | None, data: DataFile) -> Model:
    scenarios = read_table(data, CoreHeaders(core, ends=True))
    keys = scenarios.keys
    ends = {key.row for key in keys if is_end(key)}
    for row in sorted(ends.intersection(key.row for key in keys if key.kind is Kind.RHS)):
        raise InputError(
            f"{data.path}: one column moves the whole of row '{core.program.rows[row]}', and "
            "another moves one end of it. Name each end with :LOWER or :UPPER."
        )
    split, entries, source = with_ends_apart(core, keys)
    labels = [
        entry.label(split) if is_end(key) else key.label(core)
        for key, entry in zip(keys, entries, strict=False)
    ]
    comparison = _Comparison(split.program, entries[: len(keys)], labels, scenarios)
    comparison.refuse_turned_rows(data.path)
    opposite, apart = comparison.notes()
    for note in opposite:
        warn(note)
    return assemble(
        split,
        first,
        entries,
        scenarios.distribution,
        second_rows=second_rows,
        loading=sparse.eye_array(len(keys), format="csr")[source],
        components=labels,
        notes=[*scenarios.notes, *opposite, *apart],
    )


class _Comparison:
    """The value that the model file has for each random entry, beside the range of its data."""

    def __init__(
        self,
        program: Program,
        entries: Sequence[Entry],
        labels: Sequence[str],
        scenarios: Scenarios[Entry],
    ) -> None:
        self.program, self.entries, self.labels = program, entries, labels
        self.scenarios, self.signs = scenarios, np.array(scenarios.signs)
        columns = np.ascontiguousarray(scenarios.distribution.table()[0].T)
        self.least, self.most = columns.min(axis=1), columns.max(axis=1)
        self.stated = _stated(program, entries)
        self.positive = (self.least >= 0) & (self.most > 0)
        self.negative = (self.most <= 0) & (self.least < 0)

    def refuse_turned_rows(self, path: FilePath) -> None:
        """Pyomo may write x ≥ d as −x ≤ −d, and data for d would then ask for nothing."""
        program = self.program
        moving = {entry.row for entry in self.entries if entry.kind is Kind.COEFFICIENT}
        raising = (program.matrix > 0) @ np.ones(len(program.columns))
        raising += abs(program.matrix) @ (program.lower < 0).astype(float)
        never_positive = (raising == 0) & (np.diff(program.matrix.indptr) > 0)
        for k in np.flatnonzero(self.positive & (self.signs == 0)).tolist():
            kind, row, _ = self.entries[k]
            if kind is not Kind.RHS or self.stated[k] > 0:
                continue
            if self.stated[k] < 0:
                sign = f"its right-hand side in the model is {self.stated[k]:g}"
            elif never_positive[row] and row not in moving:
                sign = "its left side is never positive"
            else:
                continue
            header, name = self.scenarios.headers[k], self.scenarios.names[k]
            raise InputError(
                f"{path}: row '{program.rows[row]}' may have been turned round when it was "
                f"written: {sign}, and the data in column '{header}' are positive. If it was, "
                f"negate them with {renaming(header, f'-{name}')}. If they are meant as they "
                f"stand, add {renaming(header, f'+{name}')}."
            )

    def notes(self) -> tuple[list[str], list[str]]:
        """On entries whose data have the other sign, and on those whose data lie apart."""
        stated = self.stated
        opposite = ((stated > 0) & self.negative) | ((stated < 0) & self.positive)
        slack = 1e-9 * abs(stated)
        apart = (stated != 0) & ((stated < self.least - slack) | (stated > self.most + slack))
        signs = self._listed(opposite & (self.signs <= 0))
        ranges = self._listed(apart & ~opposite)
        sign_note = (
            f"The data have the other sign from the model file for {signs}. They replace the "
            "file's value as they stand; to negate columns, add `columns='PATTERN=-*'`."
        )
        range_note = (
            f"The data lie wholly apart from the model file's value for {ranges}. They replace "
            "that value, with any factor or constant that went into it."
        )
        return [sign_note] if signs else [], [range_note] if ranges else []

    def _listed(self, chosen: Flags) -> str:
        groups: dict[tuple[str, ...], list[int]] = {}
        for k in np.flatnonzero(chosen).tolist():
            kind, row, column = self.entries[k]
            places = ((self.program.rows, row), (self.program.columns, column))
            key = (kind.name, *(family(names[at]) for names, at in places if at >= 0))
            groups.setdefault(key, []).append(k)
        texts = [
            f"'{self.labels[k]}' ({self.stated[k]:g} in the file, {self.least[k]:g} to "
            f"{self.most[k]:g} in the data){f' and {len(like):,} like it' if like else ''}"
            for k, *like in groups.values()
        ]
        if more := texts[_FAMILIES_SHOWN:]:
            texts[_FAMILIES_SHOWN:] = [counted(len(more), "more kind")]
        return "; ".join(texts)


def _stated(program: Program, entries: Sequence[Entry]) -> Floats:
    """Each entry's value in the file, or 0 where it has none."""
    kind, row, column = np.array(entries, dtype=np.intp).T
    fixed = np.where(program.lower == program.upper, program.lower, 0)
    values = np.zeros(len(entries))
    values[kind == Kind.RHS] = program.rhs[row[kind == Kind.RHS]]
    if (cells := kind == Kind.COEFFICIENT).any():
        values[cells] = program.matrix[row[cells], column[cells]]
    by_column = (program.cost, program.lower, program.upper, fixed)
    for each, known in zip((Kind.COST, Kind.LOWER, Kind.UPPER, Kind.FIXED), by_column, strict=True):
        values[kind == each] = known[column[kind == each]]
    return np.where(np.isfinite(values), values, 0)
