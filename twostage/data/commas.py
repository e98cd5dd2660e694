"""A number such as 1,200 without quotes, which pushes its tail into the next column."""

import re

from twostage.data.numerals import readings
from twostage.data.raw_table import Batch, Cells, texts_of

_TAIL = re.compile(r"\d+(\.\d+)?")
_ANY_TAIL = re.compile(rf"^{_TAIL.pattern}$", re.MULTILINE)
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}(\.\d+)?")
_DECIMALS = re.compile(r"-?\d+,\d\d?")
# How far above the column's other numbers the mended one may lie.
_PLAUSIBLE = 100


def refuse_stray_commas(
    cells: Cells, batch: Batch, wanted: list[int], skipped: set[int], measured: set[int]
) -> None:
    """The sign is a number in a column of notes, on a row where two cells join up plausibly.

    The `measured` columns are skipped ones that hold numbers of their own.
    """
    if cells.delimiter != "," or not wanted:
        return
    for at in sorted(set(range(wanted[0], len(cells.header))) - {*wanted, *measured}):
        texts = texts_of(batch.columns[at])
        if not _ANY_TAIL.search("\n".join(texts)):
            continue
        pushed = [bool(_TAIL.fullmatch(text)) for text in texts]
        if all(pushed) and at in skipped:
            continue
        for column in (column for column in wanted if column < at):
            left, right = (texts_of(batch.columns[k]) for k in (column, column + 1))
            joined = {row: f"{left[row]},{right[row]}" for row, is_so in enumerate(pushed) if is_so}
            whole = [text for text, is_so in zip(left, pushed, strict=True) if not is_so]
            row = _split_row(joined, whole, sure=at not in skipped)
            if row is None and at not in skipped and column + 1 == at:
                row = _split_at_a_decimal_comma(joined, texts)
            if row is None:
                continue
            title = f"column '{cells.header[at]}'" if cells.header[at] else f"column {at + 1}"
            raise cells.place.error(
                batch.lines[row],
                f"'{joined[row]}' in column '{cells.header[column]}' looks like one number with a "
                f"stray comma, which puts '{texts[row]}' in {title}. Write it without the comma. "
                f"If two cells are meant, remove {title} from the file.",
            )


def _split_row(joined: dict[int, str], whole: list[str], *, sure: bool) -> int | None:
    """A column that the user has skipped may well hold numbers, so it takes more to be `sure`."""
    sizes = [abs(value) for text in whole[:1000] for value in readings(_bare(text)).values()]
    mended = {
        row: abs(readings(_bare(text))["."])
        for row, text in joined.items()
        if _THOUSANDS.fullmatch(_bare(text))
    }
    if not sizes:  # Every row is split alike, or none is.
        return min(mended) if len(mended) == len(joined) and max(mended.values()) < 1e4 else None
    for row, value in mended.items():
        if value <= _PLAUSIBLE * max(sizes) and (sure or value // 1000 < min(sizes)):
            return row
    return None


def _split_at_a_decimal_comma(joined: dict[int, str], texts: list[str]) -> int | None:
    only_tails = sum(map(bool, texts)) == len(joined) < len(texts)
    return min(joined) if only_tails and all(map(_DECIMALS.fullmatch, joined.values())) else None


def _bare(text: str) -> str:
    return re.sub("[$€£¥]", "", text)
