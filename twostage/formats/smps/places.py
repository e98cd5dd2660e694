"""The place in the core that a line of a stoch file refers to."""

import difflib
import math
import re

from twostage.base.errors import InputError, suggestion
from twostage.base.files.text import warn
from twostage.formats.mps.cards import Deck, is_number
from twostage.formats.mps.mps_reader import CoreFile
from twostage.models.builders.headers import refuse_free_row
from twostage.models.model import Entry, Kind

_BOUNDS = {
    "LO": Kind.LOWER,
    "LI": Kind.LOWER,
    "UP": Kind.UPPER,
    "UI": Kind.UPPER,
    "FX": Kind.FIXED,
}


class Places:
    def __init__(self, deck: Deck, source: CoreFile) -> None:
        self.deck, self.source, self.core = deck, source, source.core
        self.columns = {name: j for j, name in enumerate(self.core.program.columns)}
        self.rows = {name: i for i, name in enumerate(self.core.program.rows)}
        self.names = {*self.columns, *self.rows, *source.free_rows}
        self._rhs_names = {name.casefold() for name in source.rhs_vectors}
        self._seen: dict[tuple[str, str], Entry] = {}
        self._above = ""

    def leading(self, fields: list[str]) -> tuple[Entry, str | None, list[str]]:
        """A line's first place, the column or vector that a second pair shares, and the rest."""
        above, self._above = self._above, fields[0]
        if len(fields) > 2 and (seen := self._seen.get((fields[0], fields[1]))):
            return seen, fields[0], fields[2:]
        first = fields[0]
        if len(fields) > 2 and first.upper() in _BOUNDS and not self.is_pair(fields):
            named = len(fields) > 3 and (fields[2] in self.columns or not is_number(fields[2]))
            name, *rest = fields[2 if named else 1 :]
            if name not in self.columns:
                hint = suggestion(name, self.columns)
                raise self.deck.error(f"the core has no column named '{name}'.{hint}")
            if first.upper()[1] == "I" and not self.core.program.integer[self.columns[name]]:
                raise self.deck.error(f"'{name}' must be integer in the core to take {first}.")
            return Entry(_BOUNDS[first.upper()], column=self.columns[name]), None, rest
        unnamed = len(fields) > 1 and fields[1] not in self.rows and is_number(fields[1])
        if unnamed and first in self.rows and first not in self.columns:
            if self.deck.nameless and above in self.columns and self.source.rhs_vectors:
                raise self.deck.error(
                    f"the blank name could continue the column '{above}', or stand for the "
                    "right-hand side. Write the one that is meant."
                )
            return self.entry("", first), "", fields[1:]
        if len(fields) < 3:
            raise self.deck.error(
                f"expected a column, a row and a value, not '{' '.join(fields)}'."
            )
        return self.entry(first, fields[1]), first, fields[2:]

    def is_pair(self, fields: list[str]) -> bool:
        """Whether a line that opens like BL, SC or UP is about a column of that name."""
        if len(fields) < 3 or fields[0] not in self.columns:
            return False
        return (fields[1] in self.rows or fields[1] == self.core.objective) and is_number(fields[2])

    def entry(self, column: str, row: str) -> Entry:
        if (column, row) not in self._seen:
            self._seen[column, row] = self._resolve(column, row)
        return self._seen[column, row]

    def core_value(self, entry: Entry) -> float:
        program = self.core.program
        if entry.kind is Kind.RHS:
            value = program.rhs[entry.row]
        elif entry.kind is Kind.COEFFICIENT:
            value = program.matrix[entry.row, entry.column]
        elif entry.kind is Kind.COST:
            value = program.cost[entry.column]
        else:
            lower, upper = program.lower[entry.column], program.upper[entry.column]
            fixed = lower if lower == upper else math.inf
            value = {Kind.LOWER: lower, Kind.UPPER: upper}.get(entry.kind, fixed)
        if math.isinf(value):
            raise self.deck.error(
                f"'{entry.label(self.core)}' falls back on the core, which has no finite value "
                "for it. Give it one there."
            )
        return float(value)

    def _resolve(self, column: str, row: str) -> Entry:
        if row not in self.rows and row != self.core.objective:
            hint = suggestion(row, [*self.rows, self.core.objective])
            raise self.deck.error(f"the core has no constraint or objective named '{row}'.{hint}")
        if column in self.columns:
            if column in self.source.rhs_vectors:
                raise self.deck.error(f"'{column}' is a column and the RHS vector. Rename one.")
            if row in self.rows:
                return Entry(Kind.COEFFICIENT, self.rows[row], self.columns[column])
            return Entry(Kind.COST, column=self.columns[column])
        self._accept_as_rhs(column, row)
        if row not in self.rows:
            raise self.deck.error("a random objective constant is not supported. Use its mean.")
        try:
            refuse_free_row(self.core, self.rows[row])
        except InputError as error:
            raise self.deck.error(str(error)) from None
        return Entry(Kind.RHS, row=self.rows[row])

    def _accept_as_rhs(self, name: str, row: str) -> None:
        """Files spell the vector's name freely, but a mistyped column must not pass for it."""
        folded = name.casefold()
        if folded in self._rhs_names:
            return
        if folded in map(str.casefold, self.source.range_vectors):
            raise self.deck.error(f"random RANGES ('{name}') are not supported. Use two rows.")
        if re.fullmatch(r"(rhs|right).*|", folded) and not self._like_a_column(folded, 0.9):
            self._rhs_names.add(folded)
            return
        if row not in self.rows or self._like_a_column(folded, 0.75):
            hint = suggestion(name, self.columns)
            raise self.deck.error(
                f"the core has no column named '{name}'.{hint} For a right-hand side, write RHS."
            )
        self._rhs_names.add(folded)
        warn(
            f"{self.deck.path}, line {self.deck.line}: '{name}' is not a column of the core, so "
            "it was read as the right-hand side."
        )

    def _like_a_column(self, folded: str, likeness: float) -> bool:
        columns = [name.casefold() for name in self.columns]
        family = folded.rstrip("0123456789")
        if family != folded and any(name.rstrip("0123456789") == family for name in columns):
            return True
        return bool(difflib.get_close_matches(folded, columns, n=1, cutoff=likeness))
