"""What each column of a table is for: a random entry, the probabilities, or labels."""

import difflib
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple

from twostage.base.errors import InputError
from twostage.base.files.text import warn
from twostage.base.names import Names, rejoined
from twostage.base.obstacles import Obstacles
from twostage.data.numerals import filled_cells, mostly_numbers
from twostage.data.raw_table import Cells, Column, argument_for, folded
from twostage.data.unit_symbols import is_scale, name_and_unit
from twostage.models.builders.headers import PROBABILITY, Headers, Key

# 'demnd' is this like 'demand', and 'outflow' is not this like 'inflow'.
_LIKENESS = 0.75


class BlockNeeded(InputError):
    """A column names a series of this `length`, and no blocks were asked for."""

    def __init__(self, message: str, length: int) -> None:
        super().__init__(message)
        self.length = length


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
        patterns = [name for name in skip if not cells.positions(name) and cells.fitting(name)]
        named = [name for name in skip if name not in patterns]
        self.skipped = {at for name in named for at in cells.require(name, "skip")}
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
        fitting_any = {at for pattern in patterns for at in cells.fitting(pattern)}
        self.skipped_by_pattern = fitting_any - {*targets, *self.skipped}
        self.skipped |= self.skipped_by_pattern
        first = cells.first_batch().columns
        for at, name in enumerate(cells.header):
            try:
                for target in targets.get(at, ()):
                    self._rename(at, target)
                if name and at not in self.skipped and at not in targets:
                    self._match(at, name, first[at])
            except BlockNeeded:
                raise
            except InputError as error:
                raise cells.error(str(error)) from None

    @property
    def wanted(self) -> list[int]:
        weighing: list[int] = [] if self.weights is None else [self.weights]
        return sorted({*weighing, *(feed.column for feed in self.feeds.values())})

    @property
    def others(self) -> list[int]:
        return sorted(set(range(len(self.cells.header))) - {*self.wanted, *self.skipped})

    def aliases(self, names: Sequence[str]) -> list[list[str]]:
        """For each wanted column, what it was taken for, and those of `names` that it feeds."""
        found: dict[int, dict[str, None]] = {at: {} for at in self.wanted}
        for feed in self.feeds.values():
            found[feed.column][feed.name] = None
        for name in names:
            with suppress(InputError):
                for key in {key for key, _ in self.naming.entries(name)} & self.feeds.keys():
                    found[self.feeds[key].column][name] = None
        return [list(each) for each in found.values()]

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
            given = renaming(self.cells.header[at], target)
            self._require_block(name, f"{given}: {self.unknown(name)}")
            raise InputError(f"{given}: {self.naming.headers.unknown(name)}")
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

    def try_as_entry(self, at: int, obstacles: Obstacles) -> None:
        """Refuse a column of numbers that the model may be waiting for, and carry on with it."""
        name = self.cells.header[at]
        self._require_block(name, self.unknown(name))
        if like := self._resembled(name):
            cause = (
                f"{self.unknown(name)} Did you mean '{like}'? Correct the header, or rename the "
                "column."
            )
            title = argument_for(at, name)
            if self.naming.renamed:
                cause += f" If it is something else, add `skip_columns={title!r}` instead."
            obstacles.add(self.cells.error(cause), columns=f"{title}={like}")
            self._feed(at, like, self.naming.entries(like), 0)

    def unknown(self, name: str) -> str:
        """Why a header names nothing. A guess at another name is left to `try_as_entry`."""
        cause = self.naming.headers.unknown(name)
        return cause if ":" in name else cause.partition(" Did you mean")[0]

    @cached_property
    def _known(self) -> dict[str, str]:
        return {name.casefold(): name for name in self.naming.headers.known()}

    def is_nearly_known(self, name: str) -> bool:
        return any(form in self._known for form in (name.casefold(), f"{name.casefold()}s"))

    def _require_block(self, name: str, cause: str) -> None:
        bare = (name_and_unit(name) or (name,))[0]
        steps = [] if self.naming.block else self.naming.headers.series(bare, None)
        if steps and not any(key in self.feeds for key in self.naming.headers.find(steps[0])):
            cause += (
                f" {len(steps):,} entries add an index to it. Give each a column, or add "
                f"`block={len(steps)}` if the rows are steps in time."
            )
            raise BlockNeeded(str(self.cells.error(cause)), len(steps))

    def _resembled(self, name: str) -> str | None:
        """A name that this one is close to or holds, which would take a column and has none."""
        words = re.findall(r"[^\W_]+", name.casefold())
        close = difflib.get_close_matches(name.casefold(), self._known, cutoff=_LIKENESS)
        for known in (self._known[each] for each in [*close, *words] if each in self._known):
            with suppress(InputError):
                entries = self.naming.entries(known)
                if entries and not any(key in self.feeds for key, _ in entries):
                    return known
        return None


def renaming(header: str, name: str) -> str:
    return f"`columns={f'{header}={name}'!r}`"
