"""The answer of `size`: what to run, and then the bounds behind it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import bounds
from bounds import Answer, Procedure
from planner.sizing.advice import SEQUENTIAL, Recommendation
from twostage.base.limits import count_text
from twostage.base.report import Report, Table, counted, percent_left, plural

if TYPE_CHECKING:
    from planner.sizing.periods import PeriodNeeds

PROCEDURE_NAMES = {
    Procedure.PLAIN: "plain SAA",
    Procedure.PADDED_MIXED: "SAA padded on mixed scenarios",
    Procedure.PADDED_SAMPLE: "SAA padded on its sample",
    Procedure.FIXED_OBJECTIVE: "split sample, not plain SAA",
    Procedure.DISCARD: "discarding, not plain SAA",
    Procedure.COMPRESSION: "compression, not plain SAA",
    Procedure.HOLDOUT: "a test of a fixed decision",
}
_WITHOUT_UNMET = {
    Procedure.PLAIN: "SAA with nothing unmet, not solve",
    Procedure.PADDED_MIXED: "padding on mixed scenarios with nothing unmet",
    Procedure.PADDED_SAMPLE: "padding on the sample with nothing unmet",
}


def covers_text(answer: Answer) -> str:
    """The procedure that an answer covers, in a few words."""
    names = PROCEDURE_NAMES | (_WITHOUT_UNMET if answer.held_at_zero else {})
    return names[bounds.get(answer.bound).procedure]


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
    unmet : tuple of str
        The model's variables of unmet demand. A scenario that needs them counts as a failure.
    advice : str or None
        What to do if the rows are too few, or if complete recourse rests on unmet demand.
    dependence : str or None
        Why the rows of data are not independent, if the test found that. No size then holds.
    periods : PeriodNeeds or None
        With `period`, or for dated rows that are not independent: the years that are `needed`, and
        those that are `held`. The two `sequential` counts are still for independent scenarios.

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
    unmet: tuple[str, ...] = ()
    advice: str | None = None
    dependence: str | None = None
    periods: "PeriodNeeds | None" = None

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
            "unmet": list(self.unmet),
            "advice": self.advice,
            "dependence": self.dependence,
            "periods": self.periods.to_dict() if self.periods else None,
            "notes": list(self.notes),
        }

    def tables(self) -> list[Table]:
        """The bounds that apply, smallest first; with `show_all`, their constants and the rest."""
        shown = [self._sizes()]
        if self.periods:
            from planner.sizing import period_answer

            years = period_answer.tables(self.periods, show_all=self.show_all)
            shown = years + shown if self.dependence and self.show_all else years
        return [table for table in (*shown, *self._details()) if table.rows]

    def sentence(self) -> str:
        """The answer, the command, and what the command does."""
        if self.periods:
            from planner.sizing import period_answer

            first, *rest = period_answer.verdict(self.periods, self._goal, self.recommended.command)
            if self.dependence:
                unit = self.periods.request.unit
                first = f"{self.dependence} So this takes {unit}s to be independent.\n{first}"
            return "\n".join([first, *rest])
        if self.complete_recourse:
            opening, closing = self._only_cost()
        elif self.dependence:
            opening, closing = self._dependent()
        else:
            opening, closing = self._how_many()
        lines = [f"{opening} Run", f"  {self.recommended.command}", closing, self.advice]
        return "\n".join(filter(None, lines))

    def footnote(self) -> str:
        """What the sizes assume, and the notes."""
        if self.periods:
            from planner.sizing import period_answer

            return "\n".join([*period_answer.remarks(self.periods), *self.notes])
        remarks = ["Every size assumes independent, identically distributed scenarios."]
        remarks += [f"{name}: {text}" for name, texts in self.vouched.items() for text in texts]
        remarks += self.notes
        if (others := len(self.not_applicable)) and not self.show_all:
            verb = plural(others, "does", "do")
            remarks.append(
                f"{counted(others, 'other bound')} {verb} not apply; `show_all=True` says why."
            )
        return "\n".join(remarks)

    def __repr__(self) -> str:
        return f"Sizing(recommended={self.recommended}, {counted(len(self.bounds), 'bound')})"

    @property
    def _goal(self) -> str:
        served = "can serve all demand" if self.unmet else "has a recourse"
        return (
            f"a decision that {served} at least {percent_left(self.eps)} of the time, with "
            f"{percent_left(self.beta)} confidence"
        )

    def _only_cost(self) -> tuple[str, str]:
        without = " without unmet demand" if self.unmet else ""
        opening = (
            f"The model has relatively complete recourse{without}: {self.complete_recourse}. The "
            "sample size then matters only to the cost."
        )
        if samples := self.recommended.samples:
            return opening, f"That solves on all {count_text(samples)} scenarios."
        return opening, "That draws scenarios until an asymptotic interval puts the gap within 1%."

    def _dependent(self) -> tuple[str, str]:
        opening = f"No number of these rows gives a guarantee by itself. {self.dependence}"
        return opening, "That withholds the certificate, and says what may earn one."

    def _how_many(self) -> tuple[str, str]:
        best, least = self.recommended, count_text(self.sequential_from, up=True)
        if best.samples is None:
            stops = f"That is {SEQUENTIAL}, which stops once the evidence suffices"
            if self.sequential_typical in (None, self.sequential_from):
                return (
                    f"You need at least {least} scenarios for {self._goal}.",
                    f"{stops}: at {least} if its first decision passes, and later if not.",
                )
            return f"You need about {self.sequential_typical:,} scenarios for {self._goal}.", (
                f"{stops}, at {least} scenarios at the earliest. The guarantee holds wherever it "
                f"stops; {self.sequential_typical:,} is an estimate, not a limit."
            )
        total = count_text(best.samples, up=True)
        if best.bound is None:
            return f"The distribution has only {total} scenarios, so none need be left out.", (
                "That solves all of them, and leaves no risk."
            )
        (answer,) = (each for each in self.bounds if each.bound == best.bound)
        closing = f"That is {best.procedure}, covered by {best.bound}."
        if extra := best.samples - answer.samples:
            closing = (
                f"That is {best.procedure}: {answer.samples:,} scenarios by {best.bound}, and "
                f"{extra:,} for the objective."
            )
        return f"You need {total} scenarios for {self._goal}.", closing

    def _sizes(self) -> Table:
        rows = [
            (
                answer.bound,
                count_text(answer.samples, up=True),
                covers_text(answer) + ("; ε = 0" if answer.eps is None else ""),
            )
            for answer in sorted(self.bounds, key=lambda answer: answer.samples)
            if not (self.periods and answer.bound == self.periods.answer.bound)
        ]
        title = "Sizes fixed in advance"
        if self.complete_recourse:
            title = "What the bounds would ask"
        elif self.dependence:
            title = "What the bounds would ask, if the rows were independent"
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
