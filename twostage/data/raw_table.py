"""A table's header and cells, before any of them is read as a number."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from twostage.base.arrays import Floats, Indices
from twostage.base.errors import InputError, suggestion
from twostage.base.files.text import LineError, warn
from twostage.base.names import fitting

Cell = str | float
Row = tuple[int, list[Cell]]
Column = Sequence[Cell] | Floats
Recogniser = Callable[[str], bool]
_Key = TypeVar("_Key", bound=Hashable)


@dataclass(frozen=True)
class Place:
    """A file, and its sheet if it has any. `unit` is what it holds one scenario in."""

    name: str
    unit: str = "line"

    def __str__(self) -> str:
        return self.name

    def error(self, position: int, cause: str) -> InputError:
        if self.unit == "line":
            return LineError(self.name, position, cause)
        return InputError(f"{self.at(position)}: {cause}")

    def warn(self, position: int, note: str) -> None:
        warn(f"{self.at(position)}: {note}")

    def at(self, position: int) -> str:
        return f"{self.name}, {self.unit} {position}" if position else self.name


class Batch(NamedTuple):
    """A few rows, by column: cells take ten times a number's memory."""

    lines: Sequence[int]
    columns: Sequence[Column]


@dataclass
class Cells:
    place: Place
    header: list[str]
    batches: Iterator[Batch]
    line: int = 0  # The header's.
    delimiter: str = ""
    most_rows: int = 0  # Where it can be told without reading them.
    turned: bool = False  # Whether the file was long or transposed.

    def error(self, cause: str) -> InputError:
        """A fault in the header."""
        return self.place.error(self.line, cause)

    def first_batch(self) -> Batch:
        """A look at the first rows, which leaves them to be read."""
        first = next(self.batches, None)
        if first is None:
            return Batch([], [[] for _ in self.header])
        self.batches = chain([first], self.batches)
        return first

    def positions(self, name: str) -> list[int]:
        """The columns that a user means by a header, or by a position from 1."""
        key = " ".join(name.split())
        found = [at for at, other in enumerate(self.header) if other == key]
        found = found or [
            at for at, other in enumerate(self.header) if folded(other) == folded(key)
        ]
        if not found and key.isdecimal() and 1 <= int(key) <= len(self.header):
            return [int(key) - 1]
        return found

    def fitting(self, pattern: str) -> list[int]:
        """The same, or else the columns that fit a pattern with * or ?."""
        groups: dict[str, list[int]] = {}
        for at, name in enumerate(self.header):
            groups.setdefault(folded(name), []).append(at)
        return self.positions(pattern) or sorted(fitting(folded(pattern), groups))

    def require(self, name: str, purpose: str) -> list[int]:
        if found := self.positions(name):
            return found
        hint = suggestion(name, self.header) or f" It has {', '.join(self.header[:8])}."
        raise self.error(f"there is no column '{name}' to {purpose}.{hint}")


def argument_for(at: int, title: str) -> str:
    """How a user can name a column in an argument: by its header, or else by its position."""
    return title if re.fullmatch(r"[^-`'\"\\][^`'\"\\]*", title) else str(at + 1)


def numbered(keys: Sequence[_Key]) -> tuple[Indices, list[_Key]]:
    """Each key's number, in the order in which they first appear, and the distinct keys."""
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return np.fromiter(map(numbers.__getitem__, keys), np.intp, len(keys)), list(numbers)


def folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def header_text(cell: Cell) -> str:
    text = " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"
    # An apostrophe keeps a spreadsheet from running such a name as a formula.
    return text[1:] if re.match(r"'[-=+@]", text) else text


def text_of(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else "" if cell != cell else f"{cell:.15g}"


def texts_of(column: Column) -> list[str]:
    try:
        return list(map(str.strip, column))  # type: ignore[arg-type]
    except TypeError:
        return list(map(text_of, column.tolist() if isinstance(column, np.ndarray) else column))
