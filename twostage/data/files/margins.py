"""Rows among the data that are not data: comments, a row of units, and footnotes."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, compress

import numpy as np

from twostage.data.fields import Fields
from twostage.data.numerals import is_missing, is_number
from twostage.data.raw_table import Place, Row, text_of
from twostage.data.unit_symbols import is_scale, is_unit, refuse_scales

# A spreadsheet's errors, such as #N/A, begin like comments.
_COMMENT = re.compile(r"#(?!N/[AV]|NV\b|[A-Z/0]+[!?]|#+$)|//|% |```")
_RULE = re.compile(r"[#=-]{3,}")
_CREDIT = re.compile(
    r"(?i)((data )?sources?|quellen?|fuente|fonte|bron) ?:|©|copyright\b|\w+ \(c\) "
)
_NOTE = re.compile(r"(?i)(foot)?notes? ?:|(anmerkung|hinweis|remark)\w* ?:|\*")
_UNIT_LABEL = re.compile(r"unit|einheit|date|time|utc|yy|dd|mm|[-[(]")
_ANY_UNIT = re.compile(r"(?i)(?!missing|error|unknown|no data)[^\d#=?]+")
_PROSE = re.compile(r"[^\W\d][\w ()]*: |(?:\S*[^\W\d]{2}\S* +){2}\S*[^\W\d]{2}")


def data_rows(place: Place, rows: Iterator[Row], named: Sequence[bool]) -> Iterator[Row]:
    """`named` marks the columns that should hold numbers."""
    rows = _without_comments(place, rows, len(named))
    first = next(rows, None)
    if first and not _is_units(place, first, named):
        rows = chain([first], rows)
    return _without_footer(place, rows, named)


def is_all_data(body: Fields, delimiter: str, first: Row, named: Sequence[bool]) -> bool:
    """A quick look at some lines, which is wrong only in taking data for something else."""
    odd_line = rf"\n(?:[ \t]*(?:[#/%=`*©]|--|[^\n{delimiter}]*[^\W\d] ?:)|[\s{delimiter}]*\n)"
    last = body[-1].split(delimiter)
    # A long table has no names above its numbers.
    enough = any if not any(named) else all
    ends = (compress(cells, named) if any(named) else cells for cells in (first[1], last))
    if not all(enough(map(is_number, cells)) for cells in ends) or _CREDIT.match(last[0].strip()):
        return False
    if len(last) != len(named):
        return False
    # No comment or note begins with a digit.
    openings = np.frombuffer(body.content, np.uint8)[body.starts]
    worded = (openings < ord("0")) | (openings > ord("9"))
    others = Fields(body.content, body.starts[worded], body.ends[worded])
    return not len(others) or not re.search(odd_line, "\n".join(["", *others, ""]))


def _without_comments(place: Place, rows: Iterator[Row], width: int) -> Iterator[Row]:
    """Where every row begins with #, as in #1 and #2, that is a label and no comment."""
    like_data: list[Row] = []
    first_comment = plain = 0
    for row in rows:
        opening = row[1][0]
        if isinstance(opening, str) and opening[:1] in "#/%=-`" and _is_comment(row, width):
            if len(row[1]) == width and any(map(is_number, row[1][1:])):
                like_data.append(row)
            else:
                first_comment = first_comment or row[0]
        else:
            plain += 1
            yield row
    if like_data and not plain:
        yield from like_data
    elif like_data:
        line, (label, *_) = like_data[0]
        if len(like_data) > plain or re.fullmatch(r"#\d+", str(label)):
            raise place.error(
                line,
                f"the row '{label}' could be a comment, or a scenario with that label. Remove "
                "the row, or its #.",
            )
        first_comment = min(first_comment or line, line)
    if first_comment:
        place.warn(first_comment, "this and any later comments were skipped.")


def _is_comment(row: Row, width: int) -> bool:
    opening = str(row[1][0])
    # In a table of one column, ### is a number that did not fit its cell.
    is_rule = _RULE.fullmatch(opening) and len(row[1]) == 1 < width
    return bool(is_rule or _COMMENT.match(opening))


def _is_units(place: Place, row: Row, named: Sequence[bool]) -> bool:
    cells = list(zip(map(text_of, row[1]), named, strict=False))
    texts = [text for text, wanted in cells if wanted and not is_missing(text)]
    labels = [text.casefold() for text, wanted in cells if not wanted and text]
    if not texts and not labels and not all(named):
        texts = [text for text, _ in cells if text == "-"]  # A pure number has this for its unit.
    if not texts or any(map(is_number, texts)):
        return False
    if not all(map(_UNIT_LABEL.match, labels)):
        return False
    wordy = not all(named) and all(map(_ANY_UNIT.fullmatch, texts))
    if not wordy and not all(is_unit(text) or is_scale(text) for text in texts):
        return False
    refuse_scales(place, row[0], texts)
    place.warn(row[0], f"a row of units ({texts[0]}) was skipped. Nothing was converted.")
    return True


def _without_footer(place: Place, rows: Iterator[Row], named: Sequence[bool]) -> Iterator[Row]:
    """Notes count as such only if no data follow them."""
    held: list[Row] = []
    started = False
    for row in rows:
        opening = row[1][0]
        worded = isinstance(opening, str) and (" " in opening or ":" in opening or held)
        if started and worded and _is_footnote(place, row, named, follows=bool(held)):
            held.append(row)
            continue
        if held:
            yield from held
            held = []
        started = True
        yield row
    if held:
        place.warn(held[0][0], "the notes below the table were skipped.")


def _is_footnote(place: Place, row: Row, named: Sequence[bool], *, follows: bool) -> bool:
    opening = text_of(row[1][0])
    if opening[:1].isdigit() and not follows:
        return False
    if _CREDIT.match(opening):
        return True
    if not any(is_number(cell) for cell, wanted in zip(row[1], named, strict=False) if wanted):
        alone = sum(bool(text_of(cell)) for cell in row[1]) == 1
        # A row that is cut short or lacks its numbers must not pass for a note.
        return bool(_NOTE.match(opening) or ((alone or ": " in opening) and _PROSE.match(opening)))
    if _NOTE.match(opening) and ":" in opening:
        cause = f"the row '{opening}' could be a note or a scenario. Remove it, or relabel it."
        raise place.error(row[0], cause)
    return False
