"""The answer of `size`: what to run, and then the bounds behind it."""

import html
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import bounds
from bounds import Answer, Procedure
from planner.sizing.advice import SEQUENTIAL, Recommendation
from twostage.base.limits import count_text
from twostage.base.report import Report, Table, counted, percent_left, plural

PROCEDURE_NAMES = {
    Procedure.PLAIN: "plain SAA",
    Procedure.PADDED_MIXED: "SAA padded on mixed scenarios",
    Procedure.PADDED_SAMPLE: "SAA padded on its sample",
    Procedure.FIXED_OBJECTIVE: "split sample, not plain SAA",
    Procedure.DISCARD: "discarding, not plain SAA",
    Procedure.COMPRESSION: "compression, not plain SAA",
    Procedure.HOLDOUT: "a test of a fixed decision",
}
_WIDTH = 79
_INDENT = "  "


def covers_text(answer: Answer) -> str:
    """The procedure that an answer covers, in a few words."""
    return PROCEDURE_NAMES[bounds.get(answer.bound).procedure]


@dataclass(frozen=True, repr=False)
class Sizing(Report):
    """What `size` found: the procedure to run, and the sample size under each bound.

    Attributes
    ----------
    bounds : tuple of Answer
        One for each bound that applies.
    not_applicable : mapping of str to str
        The other bounds, each with the reason.
    recommended : Recommendation
        What is cheapest in practice, with its command.
    eps, beta : float
        The risks that were asked for.
    sequential_command : str
        The command of the sequential procedure.
    sequential_from : int
        The fewest scenarios at which that procedure can stop.
    notes : tuple of str
        What else bears on the answer.
    sequential_typical : int or None
        An estimate of its median count, where there is a basis for one. It guarantees nothing.
    complete_recourse : str or None
        Why every decision has a recourse in every scenario, if that is proved.
    vouched : mapping of str to tuple of str
        For each bound, the assumptions that rest on the user's word.
    show_all : bool
        Whether printing shows each bound's constants, and why the others do not apply.

    Examples
    --------
    >>> import saaplan
    >>> sizing = saaplan.size(n1=10, n2=100, m1=10, m2=120)
    >>> {answer.bound: answer.samples for answer in sizing.bounds}["two-stage-cells"]
    43719
    >>> sizing.sequential_from
    468
    """

    bounds: tuple[Answer, ...]
    not_applicable: Mapping[str, str]
    recommended: Recommendation
    eps: float
    beta: float
    sequential_command: str
    sequential_from: int
    notes: tuple[str, ...]
    sequential_typical: int | None = None
    complete_recourse: str | None = None
    vouched: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    show_all: bool = False

    def to_dict(self) -> dict[str, Any]:
        """The result as the command prints it with --json."""
        return {
            "eps": self.eps,
            "beta": self.beta,
            "bounds": [answer.to_dict() for answer in self.bounds],
            "not_applicable": [{"name": k, "reason": v} for k, v in self.not_applicable.items()],
            "recommended": asdict(self.recommended),
            "sequential": {
                "least_samples": self.sequential_from,
                "typical_samples": self.sequential_typical,
                "command": self.sequential_command,
            },
            "complete_recourse": self.complete_recourse,
            "notes": list(self.notes),
        }

    def tables(self) -> list[Table]:
        """The bounds that apply, smallest first; with `show_all`, their constants and the rest."""
        return [table for table in (self._sizes(), *self._details()) if table.rows]

    def sentence(self) -> str:
        """The answer with its command, and the notes."""
        return "\n".join([*self._answer(), *self._remarks()])

    def __str__(self) -> str:
        sizes = self._sizes()
        parts = [_wrapped([line]) for line in self._answer()]
        if sizes.rows:
            parts.append(f"{sizes.title}\n{_aligned(sizes)}")
        parts.append(_wrapped(self._remarks()))
        parts += [f"{table.title}\n{_listed(table)}" for table in self._details() if table.rows]
        return "\n\n".join(parts)

    def __repr__(self) -> str:
        return f"Sizing(recommended={self.recommended}, {counted(len(self.bounds), 'bound')})"

    def _repr_html_(self) -> str:
        def paragraphs(lines: list[str]) -> str:
            tags = ["pre" if line.startswith(_INDENT) else "p" for line in lines]
            pairs = zip(tags, lines, strict=True)
            return "".join(f"<{tag}>{html.escape(line)}</{tag}>" for tag, line in pairs)

        tables = "".join(table.html() for table in self.tables())
        return paragraphs(self._answer()) + tables + paragraphs(self._remarks())

    def _answer(self) -> list[str]:
        """A claim, the command, and what the command takes."""
        best = self.recommended
        command = _INDENT + best.command
        if self.complete_recourse:
            claim = (
                f"The model has relatively complete recourse: {self.complete_recourse}. The "
                "sample size then matters only to the cost. Run"
            )
            takes = f"That solves on all {count_text(best.samples or 0)} scenarios."
            grows = "That draws scenarios until an asymptotic interval puts the gap within 1%."
            return [claim, command, takes if best.samples else grows]
        claim = (
            f"For a decision that has a recourse at least {percent_left(self.eps)} of the time, "
            f"with {percent_left(self.beta)} confidence, run"
        )
        return [claim, command, self._cost()]

    def _cost(self) -> str:
        best, least = self.recommended, count_text(self.sequential_from, up=True)
        if best.samples is None:
            text = (
                f"That is {SEQUENTIAL}. It stops once the evidence suffices: at {least} scenarios"
            )
            if self.sequential_typical in (None, self.sequential_from):
                return f"{text} if its first decision passes, and later if not."
            return (
                f"{text} at the earliest, and typically near {self.sequential_typical:,}. The "
                "guarantee holds wherever it stops; the typical count is an estimate, not a limit."
            )
        total = count_text(best.samples, up=True)
        if best.bound is None:
            return f"That solves all {total} scenarios of the distribution, and leaves no risk."
        (answer,) = (each for each in self.bounds if each.bound == best.bound)
        text = f"That is {best.procedure}. It takes {total} scenarios"
        if extra := best.samples - answer.samples:
            return f"{text}: {answer.samples:,} by {best.bound}, and {extra:,} for the objective."
        return f"{text}, by {best.bound}."

    def _remarks(self) -> list[str]:
        remarks = ["Every size assumes independent, identically distributed scenarios."]
        remarks += [f"{name}: {text}" for name, texts in self.vouched.items() for text in texts]
        remarks += self.notes
        if (others := len(self.not_applicable)) and not self.show_all:
            verb = plural(others, "does", "do")
            remarks.append(
                f"{counted(others, 'other bound')} {verb} not apply; `show_all=True` says why."
            )
        return remarks

    def _sizes(self) -> Table:
        rows = [
            (
                answer.bound,
                count_text(answer.samples, up=True),
                covers_text(answer) + ("; ε = 0" if answer.eps is None else ""),
            )
            for answer in sorted(self.bounds, key=lambda answer: answer.samples)
        ]
        title = "What the bounds would ask" if self.complete_recourse else "Sizes fixed in advance"
        return Table(("bound", "scenarios", "covers"), rows, title)

    def _details(self) -> list[Table]:
        if not self.show_all:
            return []
        constants = [(answer.bound, _constants_text(answer)) for answer in self.bounds]
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.not_applicable.items():
            by_reason.setdefault(reason, []).append(name)
        refused = [(", ".join(names), reason) for reason, names in by_reason.items()]
        return [Table((), constants, "Constants"), Table((), refused, "Not applicable")]


def _constants_text(answer: Answer) -> str:
    values = ", ".join(f"{key} = {text}" for key, text in answer.rows() if key in answer.parameters)
    own = [text for text in answer.assumptions if text not in bounds.get(answer.bound).assumptions]
    return " ".join([f"{values}.", *own])


def _filled(text: str, first: str = "", later: str = "") -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=later,
        break_on_hyphens=False,
        break_long_words=False,
    )


def _wrapped(lines: Iterable[str]) -> str:
    """An indented line is a command, to be copied whole."""
    return "\n".join(line if line.startswith(_INDENT) else _filled(line) for line in lines)


def _aligned(table: Table) -> str:
    lines = [table.header, *table.rows]
    names, counts = (max(len(line[column]) for line in lines) for column in (0, 1))
    return "\n".join(f"{_INDENT}{a:<{names}}  {b:>{counts}}  {c}" for a, b, c in lines)


def _listed(table: Table) -> str:
    return "\n".join(_filled(f"{name}: {text}", _INDENT, 2 * _INDENT) for name, text in table.rows)
