"""What each column of a table is for: a random entry, the probabilities, or labels."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple

from twostage.base.errors import InputError
from twostage.base.files.text import warn
from twostage.base.names import Names, rejoined
from twostage.data.numerals import filled_cells, is_number, mostly_numbers, readings
from twostage.data.raw_table import Cells, Column, folded, text_of, texts_of
from twostage.data.reshaping import IDENTIFIER, UNNAMED
from twostage.data.series.timestamps import are_serials
from twostage.data.unit_symbols import is_scale, name_and_unit
from twostage.models.builders.headers import PROBABILITY, Headers, Key

_DATE = re.compile(r"date|date[ _]?time|time[ _]?stamp", re.IGNORECASE)


class Feed(NamedTuple):
    """Where a random entry takes its values from."""

    column: int
    name: str = PROBABILITY  # What the column was taken for.
    step: int | None = None  # Within a block; None if it takes one value for the whole block.
    sign: int = 0  # 1 or -1 if the user said which.


@dataclass(frozen=True)
class Naming(Generic[Key]):
    """From a file's headers to the model's entries, with the user's own renamings."""

    headers: Headers[Key]
    renamed: Mapping[str, Sequence[str]]
    block: int | None

    def recognises(self, name: str) -> bool:
        if not name:
            return False
        # A pattern would also fit every number and label, so its columns must be names anyway.
        if folded(name) in (PROBABILITY, *map(folded, self.renamed)):
            return True
        try:
            return bool(self.entries(name) or self.with_unit(name))
        except InputError:
            return True

    def entries(self, name: str) -> list[tuple[Key, int | None]]:
        """What a name feeds, and with which step of a block."""
        if keys := self.headers.find(name):
            return [(key, None) for key in keys]
        return self._in_turn(self.headers.series(name, self.block)) if self.block else []

    def listed(self, names: str) -> list[tuple[Key, int | None]]:
        """The same, or else the steps' own names, in order and separated by commas."""
        steps = [step.strip() for step in rejoined(names.split(","))]
        return self.entries(names) or (self._in_turn(steps) if len(steps) == self.block else [])

    def _in_turn(self, steps: Sequence[str]) -> list[tuple[Key, int | None]]:
        found = [self.headers.find(step) for step in steps]
        if any(found) and not all(found):
            raise InputError(self.headers.unknown(steps[found.index([])]))
        return [(key, step) for step, keys in enumerate(found) for key in keys]

    def with_unit(self, name: str) -> tuple[str, str] | None:
        parts = name_and_unit(name)
        return parts if parts and self.entries(parts[0]) else None


class Layout(Generic[Key]):
    def __init__(self, cells: Cells, naming: Naming[Key], skip: Sequence[str]) -> None:
        self.cells = cells
        self.naming: Naming[Key] = naming
        self.skipped = {at for name in skip for at in cells.require(name, "skip")}
        self.feeds: dict[Key, Feed] = {}
        self.weights: int | None = None
        targets: dict[int, list[str]] = {}
        for header, names in naming.renamed.items():
            fitting = Names(cells.header).matching(header) if "*" in header else []
            for at in cells.positions(header) or fitting or cells.require(header, "rename"):
                if at in self.skipped:
                    raise cells.error(f"column '{header}' is both skipped and renamed.")
                targets.setdefault(at, []).extend(
                    name[:-1] + cells.header[at] if name.lstrip("+-") == "*" else name
                    for name in names
                )
        first = cells.first_batch().columns
        for at, name in enumerate(cells.header):
            try:
                for target in targets.get(at, ()):
                    self._rename(at, target)
                if name and at not in self.skipped and at not in targets:
                    self._match(at, name, first[at])
            except InputError as error:
                raise cells.error(str(error)) from None
        weighing: list[int] = [] if self.weights is None else [self.weights]
        self.wanted = sorted({*weighing, *(feed.column for feed in self.feeds.values())})
        self.others = sorted(set(range(len(cells.header))) - {*self.wanted, *self.skipped})

    def _match(self, at: int, name: str, cells: Column) -> None:
        entries = self.naming.entries(name)
        place = self.cells.place
        if name.casefold() == PROBABILITY:
            if not entries:
                return self._weigh(at)
            warn(f"{place}: column '{name}' names a row of the model, so it is no weight.")
        filled = filled_cells(cells)
        if (parts := self.naming.with_unit(name)) and (mostly_numbers(filled) or not filled):
            bare, unit = parts
            # A loose match sees no difference between `share (%)` and `share`.
            same = not entries or entries == self.naming.entries(bare)
            if same and is_scale(unit) and not any(str(cell).endswith(unit) for cell in filled):
                raise InputError(
                    f"'{name}' leaves open whether the model takes these numbers as they stand or "
                    f"scaled. Scale them in the file, or add {renaming(name, bare)}."
                )
            if not entries:
                warn(f"{place}: column '{name}' was read as '{bare}'. Nothing was converted.")
                name, entries = bare, self.naming.entries(bare)
        return self._feed(at, name, entries, 0)

    def _rename(self, at: int, target: str) -> None:
        if target.casefold() == PROBABILITY and not self.naming.headers.find(target):
            return self._weigh(at)
        sign = {"+": 1, "-": -1}.get(target[0], 0)
        name = target[1:].strip() if sign else target
        if not (entries := self.naming.listed(name)):
            cause = self.naming.headers.unknown(name) + self._about_blocks(name)
            raise InputError(f"{renaming(self.cells.header[at], target)}: {cause}")
        return self._feed(at, name, entries, sign)

    def _feed(self, at: int, name: str, entries: list[tuple[Key, int | None]], sign: int) -> None:
        for key, step in entries:
            if key in self.feeds:
                raise self._repeated(self.feeds[key].column, at)
            self.feeds[key] = Feed(at, name, step, sign)

    def _weigh(self, at: int) -> None:
        if self.weights is not None:
            raise self._repeated(self.weights, at)
        self.weights = at

    def _repeated(self, first: int, second: int) -> InputError:
        header = self.cells.header
        if first == second:
            return InputError(f"column '{header[first]}' feeds one entry twice.")
        return InputError(
            f"the header '{header[second]}' of column {second + 1} repeats '{header[first]}' of "
            f"column {first + 1}. Remove one."
        )

    def reason_to_skip(self, at: int, cells: Column) -> str | None:
        """A note on a column that names nothing. One of numbers is refused: it may be mistyped."""
        header = self.cells.header
        name, filled = header[at], filled_cells(cells)
        unnamed = UNNAMED.fullmatch(name)
        if not filled:
            return None if unnamed else f"column '{name}' is empty, and was skipped."
        title = f"column {at + 1}" if unnamed else f"column '{name}'"
        if (
            not mostly_numbers(filled)
            or _DATE.fullmatch(name)
            or are_serials(name, texts_of(filled))
        ):
            return f"{title} holds dates or labels, and was skipped."
        whole = all(
            re.fullmatch(r"-?\d+(\.0)?", text_of(cell)) for cell in filter(is_number, filled)
        )
        if whole and IDENTIFIER.fullmatch(name) and not self._is_nearly_known(name):
            return f"{title} numbers the rows, and was skipped."
        if not unnamed:
            raise self.cells.error(self.advice(name))
        if whole and all(UNNAMED.fullmatch(other) for other in header[:at]):
            return f"{title} has no name, and was skipped as an index."
        raise self.cells.error(
            f"{title} holds numbers but has no name. Name it, or add `skip_columns='{at + 1}'`."
        )

    def advice(self, name: str) -> str:
        """Skipping is offered last, and never for a column that the model may be waiting for."""
        if not self.feeds and readings(name):
            return "the file has no header, or numbers for one. Name each column's entry in it."
        cause = self.naming.headers.unknown(name)
        if name.casefold().startswith(("prob", "weight")):
            return f"{cause} If these are probabilities, add {renaming(name, PROBABILITY)}."
        if blocks := self._about_blocks(name):
            return cause + blocks
        like = self._resembled(name)
        if like or not self.feeds:
            return f"{cause} Correct the header, or add {renaming(name, like or 'NAME')}."
        return (
            f"{cause} To use it, add {renaming(name, 'NAME')}; to leave it out, "
            f"`skip_columns={name!r}`."
        )

    @cached_property
    def _known(self) -> dict[str, str]:
        return {name.casefold(): name for name in self.naming.headers.known()}

    def _is_nearly_known(self, name: str) -> bool:
        return any(form in self._known for form in (name.casefold(), f"{name.casefold()}s"))

    def _about_blocks(self, name: str) -> str:
        bare = (name_and_unit(name) or (name,))[0]
        if self.naming.block or not (count := len(self.naming.headers.series(bare, None))):
            return ""
        return (
            f" {count:,} entries add an index to it. Give each a column, or add `block={count}` "
            "if the rows are steps in time."
        )

    def _resembled(self, name: str) -> str | None:
        """A name that this one is close to or holds, unless another column already feeds it."""
        words = re.findall(r"[^\W_]+", name.casefold())
        close = difflib.get_close_matches(name.casefold(), self._known)
        for known in (self._known[each] for each in [*close, *words] if each in self._known):
            try:
                entries = self.naming.entries(known)
            except InputError:
                return known
            if not entries or any(key not in self.feeds for key, _ in entries):
                return known
        return None


def renaming(header: str, name: str) -> str:
    return f"`columns={f'{header}={name}'!r}`"
