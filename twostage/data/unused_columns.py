"""The columns that feed nothing. One of numbers is not dropped unasked: it may be mistyped."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Generic

from twostage.base.files.text import warn
from twostage.base.obstacles import Obstacles
from twostage.data.column_roles import Layout, renaming
from twostage.data.fields import Fields
from twostage.data.numerals import filled_cells, is_number, mostly_numbers, readings
from twostage.data.raw_table import Batch, Cell, Column, argument_for, text_of, texts_of
from twostage.data.reshaping import IDENTIFIER, UNNAMED
from twostage.data.times.stamps import PART_TITLE, TIME_TITLE, Label, are_dates
from twostage.models.builders.headers import PROBABILITY, Key
from twostage.scenarios.laws.labels import listed

_DATE = re.compile(r"date|date[ _]?time|time[ _]?stamp", re.IGNORECASE)
_WEIGHTS = re.compile(r"(?i)prob|weight")
_ENOUGH = 20


class UnusedColumns(Generic[Key]):
    """Keeps those that may label the rows, and accounts for the rest."""

    def __init__(self, layout: Layout[Key], obstacles: Obstacles) -> None:
        self.layout: Layout[Key] = layout
        self.obstacles, self.cells = obstacles, layout.cells
        first, header = self.cells.first_batch().columns, self.cells.header
        self.samples = {at: filled_cells(first[at]) for at in layout.others}
        self.harmless = {at: self._why_harmless(at) for at in layout.others}
        for at in layout.others:
            if self._is_data(at) and not UNNAMED.fullmatch(header[at]):
                layout.try_as_entry(at, obstacles)
        # A pattern never takes away the times, or the order would be left to chance.
        timely = [at for at in layout.skipped_by_pattern if self._may_label(at, strictly=True)]
        self._labelling = sorted([*(at for at in layout.others if self._may_label(at)), *timely])
        # Skipped labels may still show that a row is a total.
        remarks = [at for at in sorted(layout.skipped) if not mostly_numbers(first[at])]
        self._parts: dict[int, list[Column]] = {at: [] for at in (*self._labelling, *remarks)}
        self.left_out = {*layout.skipped, *(layout.others if layout.naming.renamed else ())}
        self.measured = {
            at
            for at in self.left_out
            if 2 * sum(map(is_number, first[at][:_ENOUGH])) > len(first[at][:_ENOUGH])
        }

    def add(self, batch: Batch) -> None:
        for at, parts in self._parts.items():
            parts.append(batch.columns[at])
        for at, sample in self.samples.items():
            if not sample:
                sample += filled_cells(batch.columns[at])
                self.harmless[at] = self._why_harmless(at)

    def labels(self) -> tuple[list[Label], list[Label]]:
        """The columns that may name, date or count the rows, and the skipped ones of text."""
        header = self.cells.header
        found = [Label(at, header[at], _joined(parts)) for at, parts in self._parts.items()]
        return found[: len(self._labelling)], found[len(self._labelling) :]

    def account(self, used: Collection[int], *, series: bool) -> None:
        """One note on all that were left out, and an obstacle for those that may be wanted."""
        header, reasons, refused = self.cells.header, {}, []
        for at in (at for at in self.layout.others if at not in used):
            name = header[at]
            if series and IDENTIFIER.fullmatch(name):
                continue
            if reason := self.harmless[at]:
                if self.samples[at] or not UNNAMED.fullmatch(name):
                    reasons[at] = reason
            elif self.layout.naming.renamed and not _WEIGHTS.match(name):
                reasons[at] = "is not used"
            else:
                refused.append(at)
        if refused:
            self._refuse(refused)
        titles = [self._title(at) for at in reasons]
        if len(titles) == 1:
            warn(f"{self.cells.place}: column {titles[0]} {reasons.popitem()[1]}, and was skipped.")
        elif titles:
            warn(
                f"{self.cells.place}: {len(titles)} unused columns were skipped: {listed(titles)}."
            )

    def nothing_random(self) -> str:
        """Why no header names an entry."""
        header, layout = self.cells.header, self.layout
        numeric = [at for at in layout.others if header[at] and self._is_data(at)]
        if any(readings(header[at]) for at in layout.others):
            return "the file has no header, or numbers for one. Name each column's entry in it."
        if not numeric:
            return "no header names a random entry, and no other named column holds data."
        name = header[numeric[0]]
        several = len(numeric) > 1
        choice = f" The columns of numbers are {listed(list(map(self._title, numeric)))}." * several
        return (
            f"no header names a random entry: {layout.unknown(name)}{choice} Correct the header, "
            f"or add {renaming('HEADER' if several else name, 'NAME')}."
        )

    def _refuse(self, columns: list[int]) -> None:
        header = self.cells.header
        for at in (at for at in columns if _WEIGHTS.match(header[at])):
            name = header[at]
            cause = (
                f"{self.layout.unknown(name)} If these are probabilities, add "
                f"{renaming(name, PROBABILITY)}; if not, `skip_columns={argument_for(at, name)!r}`."
            )
            self.obstacles.add(self.cells.error(cause))
        if not (columns := [at for at in columns if not _WEIGHTS.match(header[at])]):
            return
        first, *others = columns
        if others:
            titles = listed(list(map(self._title, columns)))
            cause = f"the columns {titles} hold numbers, and name nothing in the model."
        elif UNNAMED.fullmatch(header[first]):
            cause = f"column {first + 1} holds numbers but has no name."
        else:
            cause = self.layout.unknown(header[first])
        way = renaming("HEADER" if others else argument_for(first, header[first]), "NAME")
        self.obstacles.add(self.cells.error(f"{cause} Use a column with {way}, or leave it out."))
        for at in columns:
            self.obstacles.mend(skip_columns=argument_for(at, header[at]))

    def _title(self, at: int) -> str:
        name = self.cells.header[at]
        return str(at + 1) if UNNAMED.fullmatch(name) else f"'{name}'"

    def _is_data(self, at: int) -> bool:
        return not self.harmless[at]

    def _why_harmless(self, at: int) -> str | None:
        """Why the model cannot be waiting for this column."""
        header, filled = self.cells.header, self.samples[at]
        name = header[at]
        if not filled:
            return "is empty"
        if not mostly_numbers(filled) or _DATE.fullmatch(name):
            return "holds dates or labels"
        if TIME_TITLE.search(name) and are_dates(name, texts_of(filled)):
            return "holds dates or labels"
        if not _are_whole([cell for cell in filled if is_number(cell)]):
            return None
        if IDENTIFIER.fullmatch(name) and not self.layout.is_nearly_known(name):
            return "numbers the rows"
        if all(UNNAMED.fullmatch(other) for other in header[: at + 1]):
            return "is an index without a name"
        return None

    def _may_label(self, at: int, *, strictly: bool = False) -> bool:
        name, filled = self.cells.header[at], filled_cells(self.cells.first_batch().columns[at])
        if not filled:
            return False
        if TIME_TITLE.search(name) and not mostly_numbers(filled):
            return True
        if PART_TITLE.fullmatch(name.lstrip("#")) or are_dates(name, texts_of(filled)):
            return True
        return _count_steps(filled) or (not strictly and bool(self.harmless[at]))


def _joined(parts: list[Column]) -> Sequence[str]:
    fields = [part for part in parts if isinstance(part, Fields)]
    if len(fields) == len(parts) and all(map(Fields.is_stripped, fields)):
        return Fields.joined(fields)
    return [text for part in parts for text in texts_of(part)]


def _are_whole(cells: list[Cell]) -> bool:
    return all(re.fullmatch(r"-?\d+(\.0)?", text_of(cell)) for cell in cells)


def _count_steps(cells: list[Cell]) -> bool:
    """Whether whole numbers mostly move by one and the same step, as hours and periods do."""
    if len(cells) < _ENOUGH or not _are_whole(cells):
        return False
    numbers = [float(cell) for cell in cells]
    step, count = Counter(b - a for a, b in pairwise(numbers)).most_common(1)[0]
    return bool(step) and count > 0.7 * len(cells)
