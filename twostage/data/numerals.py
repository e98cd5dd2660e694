"""Numbers as spreadsheets in different countries write them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple, cast

import numpy as np

from twostage.base.arrays import Flags, Floats
from twostage.base.errors import InputError
from twostage.base.files.text import warn
from twostage.base.obstacles import Obstacles
from twostage.data.fields import Fields
from twostage.data.raw_table import Cell, Column, Place, text_of
from twostage.data.unit_symbols import numeral_and_unit

_MARKS = {".": ".", "point": ".", "dot": ".", "period": ".", ",": ",", "comma": ","}
_MARK_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}
_TYPESET = str.maketrans(
    {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "'": " ", "’": " "}
)
_FULL_WIDTH = re.compile("[\uff01-\uff5e]+")
# Thousands come in threes, or as in India in twos before the last three.
_NUMERAL = {
    mark: re.compile(
        rf"([+-]?)([1-9]\d{{0,2}}([ {other}])(?:\d{{3}}\3|\d\d\3)*\d{{3}}|\d*)"
        rf"(?:[{mark}](\d*))?([eE][+-]?\d+| ?%)?",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_ANY_UNIT = re.compile(r"\s+[A-Za-z]{1,3}$")
_CELLS_JUDGED = 200
_SIMPLE = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_PLAIN = re.compile(r"[-+0-9eE.,\n ]*")
_PROVES = {
    mark: re.compile(rf"[{mark}](?!\d{{3}} *$)|(?:(?<!\d)0|\d{{4}})[{mark}]", re.MULTILINE)
    for mark in _OTHER
}


def decimal_mark(option: str | None) -> str | None:
    if option is not None and option.lower() not in _MARKS:
        raise InputError(f"`decimal=` is 'point' or 'comma', not '{option}'.")
    return _MARKS[option.lower()] if option is not None else None


def readings(text: str) -> dict[str, float]:
    """A cell's value under each decimal mark that makes it a number."""
    # Only full-width forms are folded: NFKC would also turn 10² into 102.
    text = _FULL_WIDTH.sub(lambda found: unicodedata.normalize("NFKC", found[0]), text)
    text = text.translate(_TYPESET).strip()
    values = {}
    for mark, numeral in _NUMERAL.items():
        found = numeral.fullmatch(text)
        if found and (found[2] or found[4]):
            whole = found[2].replace(found[3] or " ", "")
            power = "e-2" if text.endswith("%") else found[5] or ""
            values[mark] = float(f"{found[1]}{whole}.{found[4] or ''}{power}")
    return values


def is_missing(cell: Cell) -> bool:
    return text_of(cell).lower() in _MISSING


def is_number(cell: Cell) -> bool:
    """Whether a cell is meant as a number, though it may hold a unit or await a computation."""
    if not isinstance(cell, str):
        return not math.isnan(cell)
    text = cell.strip()
    if _SIMPLE.fullmatch(text):
        return True
    if not any(map(str.isdigit, text)):
        return False
    bare = (numeral_and_unit(text) or (_ANY_UNIT.sub("", text),))[0]
    return text.startswith("=") or bool(readings(bare))


def filled_cells(column: Column) -> list[Cell]:
    """Enough of them to judge a column by."""
    parts = (
        column[start : start + _CELLS_JUDGED] for start in range(0, len(column), _CELLS_JUDGED)
    )
    filled = (cell for part in parts for cell in part if not is_missing(cell))
    return list(islice(filled, _CELLS_JUDGED))


def mostly_numbers(column: Column) -> bool:
    filled = filled_cells(column)
    return 0 < len(filled) <= 2 * sum(map(is_number, filled))


class _Sighting(NamedTuple):
    line: int
    column: str
    text: str


class Numerals:
    """Reads the columns of one file, whose decimal mark may be clear only at its end.

    A cell such as 1,234 is first read as if its mark were decimal. `settle` corrects it if the
    mark turns out to separate thousands, and refuses it if the file does not show which.
    """

    def __init__(self, place: Place, decimal: str | None, delimiter: str) -> None:
        self.place, self.decimal, self.delimiter = place, decimal, delimiter
        self.proof: dict[str, _Sighting] = {}
        self.doubt: dict[str, _Sighting] = {}
        self.groups_thousands = False
        self.doubtful: list[tuple[str, Floats, Flags, Floats]] = []
        self.units: dict[str, tuple[str, _Sighting]] = {}  # By column.
        self.bare: dict[str, _Sighting] = {}
        self.money: set[str] = set()
        self.words: dict[tuple[int, str], str] = {}  # By line and column: cells that are no number.

    def read(self, cells: Column, lines: Sequence[int], column: str) -> Floats:
        """A cell that is empty or no number gives NaN."""
        plain = self._plain(cells, lines, column)
        if plain is None:
            plain = self._plain_with_holes(cells, lines, column)
        if plain is not None and not np.isinf(plain).any():
            if not np.isnan(plain[at := int(np.isnan(plain).argmin())]):
                self.bare.setdefault(column, _Sighting(lines[at], column, text_of(cells[at])))
            return plain
        values, as_thousands = np.empty(len(cells)), np.empty(len(cells))
        doubtful = {mark: np.zeros(len(cells), dtype=bool) for mark in _OTHER}
        for at, cell in enumerate(cells):
            seen = _Sighting(lines[at], column, text_of(cell))
            found = readings(cell) if isinstance(cell, str) else dict.fromkeys(_OTHER, cell)
            if found:
                self.bare.setdefault(column, seen)
            else:
                found = self._with_unit(seen)
            if seen.text.startswith("=") or any(map(math.isinf, found.values())):
                raise self._not_a_number(seen)
            if not found or not seen.text:
                values[at], self.words[seen.line, column] = np.nan, seen.text
            elif self.decimal:
                if self.decimal not in found:
                    name = _MARK_NAMES[self.decimal]
                    raise self._error(seen, f"is not a number with a decimal {name} (`decimal=`).")
                values[at] = found[self.decimal]
            elif len(found) == 1:
                ((mark, values[at]),) = found.items()
                self.proof.setdefault(mark, seen)
                self.groups_thousands |= _OTHER[mark] in seen.text
            elif found["."] == found[","]:
                values[at] = found["."]
            else:
                mark = "." if "." in seen.text else ","
                values[at], as_thousands[at] = found[mark], found[_OTHER[mark]]
                doubtful[mark][at] = True
                self.doubt.setdefault(mark, seen)
        for mark, where in doubtful.items():
            if where.any():
                self.doubtful.append((mark, values, where, as_thousands[where]))
        return values

    def _with_unit(self, seen: _Sighting) -> dict[str, float]:
        if not (parts := numeral_and_unit(seen.text)) or not (found := readings(parts[0])):
            return {}
        _, unit, is_money = parts
        usual, first = self.units.setdefault(seen.column, (unit, seen))
        if unit != usual:
            raise self._error(seen, f"has another unit than '{first.text}'. Use one unit.")
        if is_money:
            self.money.add(seen.column)
        return found

    def _plain_with_holes(self, cells: Column, lines: Sequence[int], column: str) -> Floats | None:
        cells = list(cells)
        filled = [at for at, cell in enumerate(cells) if cell != ""]
        if not 0 < len(filled) < len(cells):
            return None
        plain = self._plain([cells[at] for at in filled], [lines[at] for at in filled], column)
        if plain is None:
            return None
        values = np.full(len(cells), np.nan)
        values[filled] = plain
        return values

    def _plain(self, cells: Column, lines: Sequence[int], column: str) -> Floats | None:
        """The usual column, at the speed of `float`: one mark at most, and clearly decimal."""
        if isinstance(cells, np.ndarray):
            return cells
        if isinstance(cells, Fields) and (read := self._decimals(cells, lines, column)) is not None:
            return read
        texts = cast("Sequence[str]", cells)
        try:
            joined = "\n".join(texts)
        except TypeError:
            return np.array(cells) if all(isinstance(cell, float) for cell in cells) else None
        marks = [mark for mark in _OTHER if mark in joined]
        if len(marks) > 1 or not _PLAIN.fullmatch(joined) or joined.count("\n") >= len(cells):
            return None
        try:
            numerals = joined.replace(",", ".").split("\n") if marks == [","] else texts
            values = np.fromiter(map(float, numerals), dtype=float, count=len(cells))
        except ValueError:
            return None
        if not marks or marks[0] == self.decimal:
            return values
        if self.decimal or not (proof := _PROVES[marks[0]].search(joined)):
            return None
        at = joined.count("\n", 0, proof.start())
        self.proof.setdefault(marks[0], _Sighting(lines[at], column, texts[at].strip()))
        return values

    def _decimals(self, cells: Fields, lines: Sequence[int], column: str) -> Floats | None:
        for mark in self.decimal or _OTHER:
            if not (found := cells.decimals(mark)):
                continue
            if not self.decimal and found.marked.any():
                proves = found.marked & ~found.like_thousands
                at = int((proves if proves.any() else found.marked).argmax())
                seen = _Sighting(lines[at], column, cells[at])
                if proves.any():
                    self.proof.setdefault(mark, seen)
                else:
                    self.doubt.setdefault(mark, seen)
                    as_thousands = found.digits[found.marked]
                    self.doubtful.append((mark, found.values, found.marked, as_thousands))
            return found.values
        return None

    def settle(self, obstacles: Obstacles) -> None:
        """Decide the doubtful cells, in the arrays that `read` returned."""
        for column, (unit, seen) in self.units.items():
            if column in self.bare and column not in self.money:
                other = self.bare[column].text
                raise self._error(seen, f"has a unit, and '{other}' has none. Write them alike.")
            warn(f"{self.place}: the {unit} in column '{column}' was dropped, and not converted.")
        if len(self.proof) > 1:
            first, second = sorted(self.proof.values())
            raise self._error(
                second,
                f"has another decimal mark than '{first.text}' on line {first.line}. Use one mark.",
            )
        # Commas between the cells leave the point as the decimal mark.
        decimal = next(iter(self.proof), "." if self.delimiter == "," else None)
        if decimal is None and self.delimiter != ";" and set(self.doubt) == {"."}:
            decimal, seen = ".", self.doubt["."]
            self.place.warn(
                seen.line,
                f"the point in '{seen.text}' of column '{seen.column}' was read as decimal. If it "
                'marks thousands, add `decimal="comma"`.',
            )
        for mark, seen in self.doubt.items():
            if mark != decimal and not self.groups_thousands:
                values = readings(seen.text)
                cause = (
                    f"is ambiguous: it is {values['.']:g} with `decimal='point'`, and "
                    f"{values[',']:g} with `decimal='comma'`. Add the one that is meant."
                )
                obstacles.add(self._error(seen, cause))
                break
        for mark, numbers, where, as_thousands in self.doubtful:
            if mark != decimal:
                numbers[where] = as_thousands

    def _not_a_number(self, seen: _Sighting) -> InputError:
        if seen.text.startswith("="):
            return self._error(
                seen,
                "is a formula with no saved value. Open the file in a spreadsheet and save it.",
            )
        return self._error(seen, "is not a finite number. Put a plain number there.")

    def _error(self, seen: _Sighting, cause: str) -> InputError:
        return self.place.error(seen.line, f"'{seen.text[:40]}' in column '{seen.column}' {cause}")
