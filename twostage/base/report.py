"""How a result shows itself: in a terminal, in a notebook and as JSON."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any

_DIGITS = 4


@dataclass(frozen=True)
class Table:
    """Cells of plain text. An empty header makes it a list of labelled values."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""

    def text(self) -> str:
        lines = [self.header, *self.rows] if self.header else self.rows
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        body = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([self.title, *body] if self.title else body)

    def html(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(c)}</{tag}>' for c in cells)}</tr>"

        body = row(self.header, "th") + "".join(row(cells, "td") for cells in self.rows)
        return f"<table><caption>{html.escape(self.title)}</caption>{body}</table>"


class Report(ABC):
    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The result as the command prints it with --json."""

    @abstractmethod
    def tables(self) -> list[Table]: ...

    @abstractmethod
    def sentence(self) -> str:
        """The verdict, which stands first. An indented line is a command, to be copied whole."""

    def footnote(self) -> str:
        """What follows the tables, if anything does."""
        return ""

    def __str__(self) -> str:
        tables = (table.text() for table in self.tables())
        return "\n\n".join(filter(None, [self.sentence(), *tables, self.footnote()]))

    def _repr_html_(self) -> str:
        tables = "".join(table.html() for table in self.tables())
        return _paragraphs(self.sentence()) + tables + _paragraphs(self.footnote())


def _paragraphs(text: str) -> str:
    tagged = (("pre" if line.startswith("  ") else "p", line) for line in text.splitlines() if line)
    return "".join(f"<{tag}>{html.escape(line)}</{tag}>" for tag, line in tagged)


def _rounded(value: float, digits: int, rounding: str) -> Decimal:
    return Context(prec=digits, rounding=rounding).create_decimal(repr(float(value)))


def _percent(share: Decimal) -> str:
    scaled = share.scaleb(2).normalize() if share else Decimal(0)  # Never "-0%".
    return f"{scaled:f}%" if scaled.adjusted() > -6 else f"{scaled:e}%"


def percent(share: float) -> str:
    return _percent(_rounded(share, 3, ROUND_HALF_EVEN))


def percent_up(share: float) -> str:
    return _percent(_rounded(share, 3, ROUND_CEILING))


def percent_down(share: float) -> str:
    return _percent(_rounded(share, 3, ROUND_FLOOR))


def percent_left(risk: float) -> str:
    """1 − risk, rounded down, with as many nines as it takes."""
    left = Context(prec=20, rounding=ROUND_FLOOR).subtract(1, _rounded(risk, 3, ROUND_CEILING))
    if left < Decimal("0.01"):  # Three digits of the risk would leave none of the rest.
        left = Context(prec=2, rounding=ROUND_FLOOR).subtract(1, Decimal(repr(float(risk))))
    return _percent(left)


def _number(value: float, digits: int, rounding: str) -> str:
    if not math.isfinite(value):
        return str(value)
    if not value:
        return "0"
    power = Decimal(repr(float(value))).adjusted()
    if not -5 <= power < 15:
        return f"{_rounded(value, digits, rounding).normalize():e}"
    return f"{_rounded(value, max(digits, power + 1), rounding).normalize():,f}"


def number(value: float, digits: int = _DIGITS) -> str:
    """As 7.516 or 1,234,568: so many significant digits, and all those before the point."""
    return _number(value, digits, ROUND_HALF_EVEN)


def number_up(value: float, digits: int = _DIGITS) -> str:
    return _number(value, digits, ROUND_CEILING)


def number_down(value: float, digits: int = _DIGITS) -> str:
    return _number(value, digits, ROUND_FLOOR)


def digits_apart(low: float, high: float) -> int:
    """The significant digits at which rounding does not hide the distance between two numbers."""
    size, distance = max(abs(low), abs(high)), abs(high - low)
    if not 0 < distance < math.inf:
        return _DIGITS
    needed = math.floor(math.log10(size)) - math.floor(math.log10(distance)) + 2
    return min(max(needed, _DIGITS), 10)


def span(low: float, high: float) -> str:
    """An interval, rounded outward, as "7.401 to 7.632"."""
    digits = digits_apart(low, high)
    return f"{number_down(low, digits)} to {number_up(high, digits)}"


def plural(count: float, noun: str, nouns: str | None = None) -> str:
    """The noun alone, in the form that suits the count. Give `nouns` if adding an s will not do."""
    return noun if count == 1 else nouns or f"{noun}s"


def counted(count: int, noun: str, nouns: str | None = None) -> str:
    """As "1 row" or "2,000 rows"."""
    return f"{count:,} {plural(count, noun, nouns)}"
