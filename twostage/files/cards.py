"""The lines of MPS and SMPS files: headers, fields, comments and numbers."""

import math
from collections.abc import Callable, Container, Iterator
from typing import TypeVar

from twostage.errors import InputError
from twostage.files.draft import INFINITE, bound_value
from twostage.files.text import FilePath, LineError, lines, warn

Result = TypeVar("Result")

_OPENERS = ("NAME", "TIME", "STOCH")
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49))


class Deck:
    """One pass over a file. It knows the current line, so that errors can name it."""

    def __init__(self, path: FilePath, text: str, *, fixed: bool) -> None:
        self.path, self.text, self.fixed = path, text, fixed
        self.line = 0
        self.name = ""

    def cards(self, sections: Container[str]) -> Iterator[tuple[str | None, list[str]]]:
        """Up to ENDATA: (section, its options) for a header, and (None, fields) for data."""
        started = ended = False
        for number, text in enumerate(lines(self.text), 1):
            fields = text.split()
            if not fields or text[0] == "*" or fields[0] in ("*", "$"):
                continue
            self.line = number
            word = fields[0].upper()
            if ended:
                if word in sections or word in _OPENERS:
                    raise self.error(f"{word} follows ENDATA, and would be lost. Remove one.")
                warn(f"{self.path}, line {number}: what follows ENDATA was ignored.")
                return
            if word in _OPENERS and not started:
                self.name = " ".join(fields[1:])
            elif word == "ENDATA" and len(self.uncommented(fields, ())) == 1:
                ended = True
            elif word in sections and _is_header(header := self.uncommented(fields, ()), text):
                # OBJSENSE may come before NAME.
                started = started or word != "OBJSENSE"
                yield word, header[1:]
            else:
                yield None, _fixed_fields(text) or fields if self.fixed else fields
        if not ended:
            self.line = max(self.line, 1)
            raise self.error("the file ends without ENDATA, so it may have been cut short.")

    def error(self, cause: str) -> LineError:
        return LineError(self.path, self.line, cause)

    def number(self, field: str, *, infinite: bool = False) -> float:
        value = as_number(field)
        if value is None:
            raise self.error(f"'{field}' is not a number.")
        if abs(value) < INFINITE:
            return value
        if not infinite:
            raise self.error(f"'{field}' counts as infinite, and a finite number is needed here.")
        return bound_value(value)

    def uncommented(self, fields: list[str], names: Container[str], start: int = 1) -> list[str]:
        """A field that begins with $ starts a comment, unless it is one of the model's names."""
        for at in range(start, len(fields)):
            if fields[at][0] == "$" and fields[at] not in names:
                if len(fields) == at + 2 and fields[at] != "$" and is_number(fields[-1]):
                    warn(
                        f"{self.path}, line {self.line}: nothing is named '{fields[at]}', so it "
                        "was read as the start of a comment."
                    )
                return fields[:at]
        return fields


def as_number(field: str) -> float | None:
    try:
        value = float(field)
    except ValueError:
        try:  # Fortran writes 1.5D+02.
            value = float(field.lower().replace("d", "e"))
        except ValueError:
            return None
    return None if math.isnan(value) or "_" in field else value


def is_number(field: str) -> bool:
    return as_number(field) is not None


def _is_header(fields: list[str], text: str) -> bool:
    """Real files indent headers and start data in column 1, and RHS is also a vector's name."""
    if not text[0].isspace() and fields[0].upper() == "CSECTION":
        return True
    return not any(map(is_number, fields[1:]))


def _fixed_fields(text: str) -> list[str]:
    """The fields by their columns, or nothing if the line does not keep to them."""
    if "\t" in text or any(text[start:stop].strip() for start, stop in _FIXED_GAPS):
        return []
    if text[60:61].strip() and text[61:62].strip():
        return []
    fields = [text[start:stop].strip() for start, stop in _FIXED_FIELDS]
    return [field for field in fields if field] + text[61:].split()


def read_deck(path: FilePath, text: str, parse: Callable[[Deck], Result]) -> Result:
    """Parse in free format, and failing that by the fixed columns, where names may hold blanks."""
    if not text.strip():
        raise InputError(f"{path}: the file is empty.")
    try:
        return parse(Deck(path, text, fixed=False))
    except LineError as free:
        try:
            return parse(Deck(path, text, fixed=True))
        except LineError as fixed:
            # The reading that got further is the likelier format.
            raise (fixed if fixed.line > free.line else free) from None
