"""The sheet of an xlsx workbook that holds the data."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from twostage.base.errors import InputError, suggestion
from twostage.base.files.text import FilePath, warn
from twostage.data.files.grids import headed
from twostage.data.numerals import is_number
from twostage.data.raw_table import Cell, Cells, Place, Recogniser, Row

_FORMULA = re.compile(rb"[<:]f[ >]")
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


def read_workbook(
    path: FilePath, content: bytes, recognises: Recogniser, sheet: str | None
) -> Cells:
    sheets = _sheets(path, content)
    if sheet is not None:
        titles = [title for title in sheets if title.strip().casefold() == sheet.strip().casefold()]
        if not titles:
            hint = suggestion(sheet, sheets) or f" It has {', '.join(sheets)}."
            raise InputError(f"{path}: no sheet is named '{sheet}'.{hint}")
        sheets = {titles[0]: sheets[titles[0]]}
    grids = {
        title: grid
        for title, rows in sheets.items()
        if (grid := headed(Place(f"{path}, sheet '{title}'"), "", rows, recognises))
    }
    if not grids:
        raise InputError(f"{path}: the workbook is empty.")
    # A sheet that describes the columns holds their names too, but no numbers below them.
    naming = [title for title, grid in grids.items() if grid.recognised]
    fitting = [title for title in naming if grids[title].holds_data] or [
        title
        for title in naming
        if any(is_number(cell) for _, cells in grids[title].head for cell in cells)
    ]
    if len(fitting) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(fitting)} all hold data for the model. "
            "Choose one with `sheet=`."
        )
    chosen = (fitting or naming or list(grids))[0]
    if len(naming) > 1:
        warn(f"{path}: the data were taken from sheet '{chosen}'.")
    return grids[chosen].cells()


def _sheets(path: FilePath, content: bytes) -> dict[str, Iterator[Row]]:
    """Each sheet's rows that are not empty. A formula that was never computed is given as text."""
    try:
        has_formulas, stale = _formula_marks(content)
        values = _open(content, data_only=True)
        formulas = _open(content, data_only=False) if has_formulas else None
    except Exception as error:
        raise _damaged(path) from error
    return {
        page.title: _rows(path, page, formulas[page.title] if formulas else None, stale)
        for page in values.worksheets
    }


def _formula_marks(content: bytes) -> tuple[bool, bool]:
    """Whether there are formulas, and whether the writer left them for a spreadsheet to compute."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:

        def holds(part: str, mark: re.Pattern[bytes]) -> bool:
            return any(
                mark.search(archive.read(name)) for name in archive.namelist() if part in name
            )

        return holds("worksheets/", _FORMULA), holds("workbook.xml", _RECALCULATE)


def _open(content: bytes, *, data_only: bool) -> Any:
    import openpyxl  # Slow to import, and most data are text.

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about styles and extensions.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
    for page in book.worksheets:
        page.reset_dimensions()  # Some programs declare too small a range.
    return book


def _rows(path: FilePath, page: Any, formulas: Any, stale: bool) -> Iterator[Row]:
    try:
        rows = page.iter_rows(values_only=True)
        if formulas is not None:
            rows = (
                [_computed(cell, formula, stale) for cell, formula in zip(*pair, strict=True)]
                for pair in zip(page.iter_rows(), formulas.iter_rows(), strict=True)
            )
        for number, values in enumerate(rows, 1):
            cells = [_cell(value) for value in values]
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                yield number, cells
    except Exception as error:
        raise _damaged(path) from error


def _computed(cell: Any, formula: Any, stale: bool) -> object:
    # For want of a result, openpyxl writes nothing and XlsxWriter writes 0.
    missing = cell.data_type == "n" and (cell.value is None or (stale and cell.value == 0))
    if formula.data_type == "f" and missing:
        return formula.value if isinstance(formula.value, str) else "="
    return cell.value


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()


def _damaged(path: FilePath) -> InputError:
    # openpyxl passes on whatever its zip, XML and date code raise, so no narrower catch works.
    return InputError(f"{path}: this is not a readable xlsx workbook. Save it as xlsx or CSV.")
