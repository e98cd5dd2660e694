"""What a page holds. All of it is plain text, which the template escapes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

from matplotlib.figure import Figure

from twostage.base.report import Table


class Tone(StrEnum):
    """Whether the answer is a yes, a no, or a measurement that is neither."""

    YES = "yes"
    NO = "no"
    PLAIN = "plain"


@dataclass(frozen=True)
class Plot:
    figure: Figure
    caption: str


@dataclass(frozen=True)
class Items:
    """A list of sentences or, if `short`, of names."""

    texts: Sequence[str]
    short: bool = False
    lead: str = ""


Block = str | Table | Plot | Items


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Origin:
    """The function that gave the result, with what it takes to call it again."""

    verb: str
    positional: str
    arguments: Mapping[str, object]
    seed: int
    fingerprint: str

    @property
    def call(self) -> str:
        given = (f"{k}={v!r}" for k, v in self.arguments.items() if v is not None)
        return f"saaplan.{self.verb}({', '.join([self.positional, *given])})"


@dataclass(frozen=True)
class Page:
    """`statement` is the result's own sentence, and `meaning` says how to read it.

    The `headline` says the same to someone who knows no statistics and will type no flag.
    """

    kind: str
    model: str
    status: str
    tone: Tone
    statement: str
    meaning: str
    figures: Sequence[tuple[str, str]]
    sections: Sequence[Section]
    origin: Origin
    headline: str = ""
