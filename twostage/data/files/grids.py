"""Finding the header among the first rows of a text or a sheet."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, compress, islice

from twostage.base.files.text import warn
from twostage.base.names import rejoined
from twostage.data.files.margins import data_rows
from twostage.data.numerals import is_number, readings
from twostage.data.raw_table import (
    Batch,
    Cell,
    Cells,
    Place,
    Recogniser,
    Row,
    header_text,
)

CELLS_AT_ONCE = 50_000
_ROWS_SEARCHED = 50
_COMMENTS_SEARCHED = 500  # Data services put long descriptions above the header, behind a #.


@dataclass(frozen=True)
class Grid:
    place: Place
    delimiter: str  # Empty for a workbook.
    line: int
    header: list[str]
    named: list[bool]  # Which of the headers the model knows.
    recognised: int  # How many names the best row holds, though that may be a row of data.
    above: int  # Rows before the header that are not empty.
    head: list[Row]  # The first rows below the header.
    rest: Iterator[Row]

    @property
    def holds_data(self) -> bool:
        """Whether a number stands below a name."""
        return _holds_data(self.named, self.head)

    def cells(self, most_rows: int = 0) -> Cells:
        if self.above and self.recognised:
            warn(f"{self.place}: line {self.line} is the header; the lines above it were skipped.")
        named = self.named if any(self.named) else [True] * len(self.named)
        batches = self._batches(data_rows(self.place, chain(self.head, self.rest), named))
        return Cells(self.place, self.header, batches, self.line, self.delimiter, most_rows)

    def _batches(self, rows: Iterator[Row]) -> Iterator[Batch]:
        width = len(self.header)
        while True:
            # One flat list, because a list for each row keeps the garbage collector busy.
            lines: list[int] = []
            flat: list[Cell] = []
            for line, cells in islice(rows, rows_at_once(width)):
                lines.append(line)
                flat += cells if len(cells) == width else self.evened(line, cells)
            if not lines:
                return
            yield Batch(lines, [flat[at::width] for at in range(width)])

    def evened(self, line: int, cells: list[Cell]) -> list[Cell]:
        """A row as wide as the header, if only empty cells make the difference."""
        width = len(self.header)
        if any(str(cell).strip() for cell in cells[width:]):
            commas = ", and write numbers without commas" if self.delimiter == "," else ""
            cause = f"the row has {len(cells)} cells and the header has {width}."
            raise self.place.error(line, f"{cause} Name every column{commas}.")
        missing = [name for name in self.header[len(cells) :] if name]
        if missing and self.delimiter:
            cause = f"the row ends before column '{missing[0]}'. Is it cut short?"
            raise self.place.error(line, cause)
        return [*cells[:width], *[""] * (width - len(cells))]


def rows_at_once(width: int) -> int:
    return max(CELLS_AT_ONCE // width, 50)


def headed(
    place: Place, delimiter: str, rows: Iterator[Row], recognises: Recogniser
) -> Grid | None:
    """The header is the early row that holds the most names that `recognises` accepts."""
    head: list[Row] = []
    best, header, recognised = 0, list[str](), 0
    searched = 0
    for row in islice(rows, _COMMENTS_SEARCHED):
        head.append(row)
        cells = row[1]
        searched += not str(cells[0]).startswith("#")
        if searched > _ROWS_SEARCHED:
            break
        numeric = any(not isinstance(cell, str) or readings(cell) for cell in cells)
        if recognised and numeric and len(cells) == len(header):
            break
        names = _names(cells, delimiter)
        count = sum(map(recognises, names))
        # A title may hold a name too, so among equals the later row wins, unless it is data.
        as_good = count == recognised and not numeric
        fuller = sum(map(bool, names)) > sum(map(bool, header))
        if count > recognised or (as_good and (recognised or fuller)):
            best, header, recognised = len(head) - 1, names, count
    if not head:
        return None
    head += islice(rows, 5)
    header = header or _names(head[0][1], "")
    line, named = head[best][0], list(map(recognises, header))
    below = head[best + 1 :]
    more_names = (recognises(header_text(cell)) for cell in _below_names(named, below))
    is_header = not recognised or _holds_data(named, below)
    if not is_header and (any(map(is_number, header)) or any(more_names)):
        # The names run down a column, so that row is data, and the header is above it.
        least = max(sum(map(bool, header)) - 1, 1)
        wide = [at for at in range(best) if _filled(head[at][1]) >= least]
        worded = [at for at in wide if not any(map(is_number, head[at][1]))]
        if wide:
            best = worded[-1] if worded else wide[0]
            line, header = head[best][0], _names(head[best][1], delimiter)
        else:
            best, header = best - 1, [""] * len(header)
        named = [False] * len(header)
    return Grid(
        place, delimiter, line, header, named, recognised, max(best, 0), head[best + 1 :], rows
    )


def _below_names(named: list[bool], rows: list[Row]) -> Iterator[Cell]:
    return chain.from_iterable(compress(cells, named) for _, cells in rows)


def _holds_data(named: list[bool], rows: list[Row]) -> bool:
    return any(map(is_number, _below_names(named, rows)))


def _filled(cells: list[Cell]) -> int:
    return sum(bool(str(cell).strip()) for cell in cells)


def _names(cells: list[Cell], delimiter: str) -> list[str]:
    names = [header_text(cell) for cell in cells]
    if len(names) > 1:
        names[0] = names[0].removeprefix("# ")
    return rejoined(names) if delimiter == "," else names  # People type y[1,2] without quotes.
