"""Text whose cells are separated by commas, semicolons, tabs, bars or blanks."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np

from twostage.base.arrays import Indices
from twostage.base.errors import InputError
from twostage.base.files.text import FilePath, LineError, lines
from twostage.data.fields import Fields
from twostage.data.files.grids import Grid, headed, rows_at_once
from twostage.data.files.margins import is_all_data
from twostage.data.numerals import readings
from twostage.data.raw_table import Batch, Cell, Cells, Place, Recogniser, Row

# One column has no delimiter to show. The tab comes first, so that its 1,5 stays one cell.
_DELIMITERS = "\t,;|"
_BLANK = " "
_BYTES_AT_ONCE = 2**19
_WORTH_ARRAYS = 300  # Rows.


def read_delimited(path: FilePath, text: str, content: bytes, recognises: Recogniser) -> Cells:
    """`content` is what `text` was decoded from."""
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared and declared[1] in _DELIMITERS:
        text, delimiters = text[declared.end() - 1 :], declared[1]
    else:
        delimiters = "".join(each for each in _DELIMITERS + _BLANK if each in text or each == "\t")
    grids: list[Grid] = []
    faults: list[LineError] = []
    for delimiter in delimiters:
        # Blanks also occur within names, so they are the last resort.
        if delimiter == _BLANK and any(grid.holds_data for grid in grids):
            break
        try:
            grid = headed(Place(str(path)), delimiter, _split(path, text, delimiter), recognises)
        except LineError as fault:
            faults += [] if delimiter == _BLANK else [fault]
            continue
        if grid and (grid := _with_row_names(grid, text)) and _is_credible(grid):
            grids.append(grid)
    if faults and not any(grid.recognised for grid in grids):
        raise faults[0]
    if not grids:
        raise InputError(f"{path}: the file is empty.")

    grid = max(grids, key=lambda grid: (grid.recognised, grid.holds_data, len(grid.header)))
    if not (text.isascii() and len(text) == len(content)) or b"\r" in content:
        content = text.encode()
    line_ends = _line_ends(content)
    cells = grid.cells(len(line_ends) - 1)
    if grid.head and grid.delimiter != _BLANK:
        above = grid.head[0][0] - 1
        starts = np.append(0, line_ends[:-1] + 1)[above:]
        body = Fields(content, starts, line_ends[above:])
        unquoted = content.find(b'"', starts[0]) < 0
        if unquoted and is_all_data(body, grid.delimiter, grid.head[0], grid.named):
            cells.batches = _plain_batches(grid, body)
    return cells


def _line_ends(content: bytes) -> Indices:
    """Up to the last line that is not empty."""
    stop = len(content)
    while content[stop - 1 : stop] == b"\n":
        stop -= 1
    text = np.frombuffer(content, np.uint8, stop)
    starts = range(0, stop, _BYTES_AT_ONCE)
    ends = [np.flatnonzero(text[at : at + _BYTES_AT_ONCE] == ord("\n")) + at for at in starts]
    return np.concatenate([*ends, [stop]])


def _plain_batches(grid: Grid, body: Fields) -> Iterator[Batch]:
    """Without quotes or comments, many rows are split at once, which is far faster."""
    width, delimiter, count = len(grid.header), grid.delimiter, rows_at_once(len(grid.header))
    in_arrays = count >= _WORTH_ARRAYS
    count *= 4 if in_arrays else 1  # Such cells take less memory.
    for start in range(0, len(body), count):
        rows = body[start : start + count]
        numbers = range(first := grid.head[0][0] + start, first + len(rows))
        if in_arrays and (columns := _columns(rows, delimiter, width)):
            yield Batch(numbers, columns)
            continue
        flat: Sequence[Cell] = delimiter.join(rows).split(delimiter)
        if set(map(str.count, rows, repeat(delimiter))) != {width - 1}:
            ragged = zip(numbers, rows, strict=True)
            flat = [c for at, row in ragged for c in grid.evened(at, [*row.split(delimiter)])]
        yield Batch(numbers, [flat[at::width] for at in range(width)])


def _columns(rows: Fields, delimiter: str, width: int) -> list[Fields] | None:
    """None unless every row has this many cells."""
    first = rows.starts[0]
    content = np.frombuffer(rows.content, np.uint8)[first : rows.ends[-1]]
    cuts = np.flatnonzero(content == ord(delimiter))
    cuts += first
    if len(cuts) != len(rows) * (width - 1):
        return None
    between = cuts.reshape(len(rows), width - 1).T.copy()
    starts, ends = [rows.starts, *(cut + 1 for cut in between)], [*between, rows.ends]
    if (ends[0] < starts[0]).any() or (ends[-1] < starts[-1]).any():
        return None
    return [Fields(rows.content, *span) for span in zip(starts, ends, strict=True)]


def _split(path: FilePath, text: str, delimiter: str) -> Iterator[Row]:
    latest = ""
    found = lines(text)
    if delimiter == _BLANK:
        found = (line.replace("\t", _BLANK).strip() for line in found)
    source = (f"{(latest := line)}\n" for line in found)
    reader: Any = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            joined = "".join(cells)
            # pandas writes a missing value in a single column as "", which is no empty row.
            if joined.strip() or latest == '""':
                if reader.line_num > start and joined.endswith("\n") and next(source, None) is None:
                    raise csv.Error("a quotation mark is never closed")
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise LineError(path, start, f"the row cannot be split into cells: {error}.") from None


def _with_row_names(grid: Grid, text: str) -> Grid:
    """R's write.table gives the column of row names no header, not even an empty one."""
    rows = [cells for _, cells in grid.head]
    if not rows or any(len(cells) != len(grid.header) + 1 or not cells[-1] for cells in rows):
        return grid
    # A thousands comma or a column without a header also makes the rows one cell wider.
    written = text.split("\n", grid.head[0][0])
    quoted = all(written[line - 1].startswith('"') for line in (grid.line, grid.head[0][0]))
    counted = [cells[0] for cells in rows] == [str(k) for k in range(1, len(rows) + 1)]
    if {",": quoted and counted, _BLANK: quoted or counted}.get(grid.delimiter, quoted):
        return replace(grid, header=["", *grid.header], named=[False, *grid.named])
    return grid


def _is_credible(grid: Grid) -> bool:
    """Blanks separate cells only if they split the rows as they do the header."""
    if grid.delimiter != _BLANK:
        return True
    even = [cells for _, cells in grid.head if len(cells) == len(grid.header)]
    if any(readings(_BLANK.join(map(str, cells))) for cells in even) and not all(grid.named):
        return False  # 1 200 is one number.
    numeric = any(readings(str(cell)) for cells in even for cell in cells)
    return numeric and 2 * len(even) >= len(grid.head)
