"""What a check found, as it is shown."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from planner.certification.dependence import assumptions_of, caveat_of, history_keys
from planner.checking.costing import Cost
from planner.checking.failures import Failures
from twostage.base.report import (
    Report,
    Table,
    counted,
    number,
    percent,
    percent_down,
    percent_left,
    percent_up,
)
from twostage.models.model import Model
from twostage.padding.worst_case import WorstCase
from twostage.recourse.conflicts import MOST_EXPLAINED, Conflict
from twostage.recourse.tolerance import tolerance_text
from twostage.scenarios.history.findings import Independence
from twostage.scenarios.intervals import Interval

_SHOWN = 8


@dataclass(frozen=True, eq=False)
class Verdict(Report):
    """How often a decision has no recourse. `check` returns it.

    Attributes
    ----------
    x : dict
        The decision, by name.
    samples, failures : int
        The scenarios tried, and those without a recourse. Only the worst case is filled in if
        `samples` is 0.
    violation : float or None
        The share, or probability, of scenarios without a recourse.
    upper : float or None
        A one-sided upper limit on the violation, at confidence 1 − `beta`.
    interval : Interval or None
        The two-sided interval, with `low` and `high`. Both are Clopper and Pearson's.
    exact : bool
        Whether the whole distribution was tried, so that the limits equal the violation. It is
        False for rows of data, even all of them.
    reused_rows : int
        Rows of data that the decision seems to have been solved on.
    independence : Independence or None
        With rows of data, their test. If they are dependent, `upper` is 1 and `interval` 0 to 1.
    interval_holds : bool
        False if the rows are dependent or reused.
    assumptions : tuple of str
        What the limits rest on.
    conflicts : list
        The model's rows that cannot hold in the failing scenarios, the likeliest first.
    failed_scenarios : list of str
        With rows of data, the dates, names or numbers of the first 100 that fail.
    cost : Cost or None
        With ``cost=True``: `given_recourse`, `interval`, `unconditional`, `optimum` and `gap`.
    worst_case : WorstCase or None
        With ``worst_case=True``: `reliable` (True, False, or None if undecided) and `scenario`.

    Examples
    --------
    >>> import saaplan
    >>> verdict = saaplan.check(saaplan.load_model("binomial:n=2"), {"x": 0.5}, exact=True)
    >>> verdict.violation, verdict.exact
    (0.25, True)
    """

    model: Model
    x: dict[str, float]
    beta: float
    seed: int
    tol: float
    samples: int = 0
    failures: int = 0
    violation: float | None = None
    upper: float | None = None
    interval: Interval | None = None
    exact: bool = False
    reused_rows: int = 0
    conflicts: list[Conflict] = field(default_factory=list)
    cost: Cost | None = None
    worst_case: WorstCase | None = None
    independence: Independence | None = None
    failed: Failures | None = field(default=None, repr=False)
    arguments: dict[str, object] = field(default_factory=dict, repr=False)

    @property
    def failed_scenarios(self) -> list[str]:
        return self.failed.names(MOST_EXPLAINED) if self.failed else []

    @property
    def interval_holds(self) -> bool:
        return not (self.reused_rows or self.dependent)

    @property
    def dependent(self) -> bool:
        return self.independence is not None and self.independence.withholds

    @property
    def assumptions(self) -> tuple[str, ...]:
        texts = [tolerance_text(self.tol)]
        if self.samples and not self.exact:
            texts[:0] = [
                *assumptions_of(self.independence),
                "The decision was fixed before they were seen, and not picked from several.",
            ]
        if self.cost and self.cost.interval and not self.exact:
            texts.append("The cost's interval is asymptotic: a rare, costly scenario can upset it.")
        if (
            self.cost
            and self.cost.unconditional is not None
            and "assume_recourse" in self.arguments
        ):
            texts.append("Every scenario has a recourse, which the user vouched for.")
        return tuple(texts)

    def to_dict(self) -> dict[str, Any]:
        keys = ("samples", "failures", "violation", "upper", "exact", "beta", "seed", "tol")
        return {
            **{key: getattr(self, key) for key in keys},
            "interval": self.interval.to_list() if self.interval else None,
            "interval_holds": self.interval_holds,
            **history_keys(self.independence, None),
            "assumptions": list(self.assumptions),
            "reused_rows": self.reused_rows,
            "conflicts": [asdict(conflict) for conflict in self.conflicts],
            "failed_scenarios": self.failed_scenarios,
            "cost": self.cost.to_dict() if self.cost else None,
            "worst_case": self.worst_case.to_dict() if self.worst_case else None,
            "message": self.sentence(),
        }

    def tables(self) -> list[Table]:
        facts = self.facts() + self._failed_facts()
        tables = conflict_tables(self.conflicts, self.failures, _SHOWN) + self._scenario_tables()
        if self.independence and self.samples:
            facts += self.independence.facts()
            tables += self.independence.tables()
        return [Table((), facts), *tables]

    def facts(self) -> list[tuple[str, str]]:
        facts = []
        if self.violation is not None and self.interval:
            facts += [
                ("scenarios", f"{self.samples:,}"),
                ("without a recourse", f"{self.failures:,}"),
                ("violation", percent(self.violation)),
            ]
            if not self.exact:
                ends = f"{percent_down(self.interval.low)} to {percent_up(self.interval.high)}"
                ends = "does not hold" if self.dependent else ends
                facts.append((f"{percent_left(self.beta)} interval", ends))
        facts += self.cost.facts() if self.cost else []
        facts += [("worst case", self.worst_case.verdict)] if self.worst_case else []
        return facts

    def _failed_facts(self) -> list[tuple[str, str]]:
        if not (names := self.failed_scenarios[:_SHOWN]):
            return []
        more = f" and {self.failures - len(names):,} more" if self.failures > len(names) else ""
        return [("fails in", ", ".join(names) + more)]

    def _scenario_tables(self) -> list[Table]:
        if not (self.worst_case and self.worst_case.scenario):
            return []
        rows = [(name, number(value)) for name, value in self.worst_case.scenario.items()]
        if len(rows) > 3 * _SHOWN:
            rows[3 * _SHOWN :] = [(f"({len(rows) - 3 * _SHOWN:,} more)", "see the JSON")]
        return [Table(("component", "value"), rows, "The worst scenario")]

    def sentence(self) -> str:
        parts = [self._violation_sentence(), self._worst_case_sentence()]
        return " ".join(part for part in [*parts, self.cost and self.cost.remark] if part)

    def _worst_case_sentence(self) -> str:
        if (worst := self.worst_case) is None:
            return ""
        if worst.reliable is False and worst.scenario is None:
            return "It is not completely reliable, as it failed in the test."
        return worst.sentence()

    def _violation_sentence(self) -> str:
        if self.violation is None or self.upper is None:
            return ""
        if self.exact and not self.failures:
            return f"This decision has a recourse in every one of the {self.samples:,} scenarios."
        if self.exact:
            return f"This decision lacks a recourse with probability {percent_up(self.violation)}."
        if self.independence and self.dependent:
            return (
                f"This decision has no recourse in {self.failures:,} of {self.samples:,} rows. "
                f"{self.independence.sentence()} So a confidence interval does not hold, and the "
                f"future risk may be far higher. {_way_out(self.independence)}"
            )
        if self.reused_rows:
            return (
                f"This decision has no recourse in {self.failures:,} of {self.samples:,} rows. It "
                "seems to have been solved on some of them, so the interval is no guarantee."
            )
        return (
            f"With {percent_left(self.beta)} confidence, this decision lacks a recourse at most "
            f"{percent_up(self.upper)} of the time{self._conditions()}."
        )

    def _conditions(self) -> str:
        if not (caveat := caveat_of(self.independence)):
            return ", if the scenarios are independent and it was fixed before they were drawn"
        return f"{caveat}. That takes independent rows, and a decision that was fixed without them"


def _way_out(independence: Independence) -> str:
    vouch = "`assume_independent=True` overrides the test."
    return f"Try {independence.suggested}; {vouch}" if independence.suggested else vouch


def conflict_tables(conflicts: Sequence[Conflict], failures: int, most: int) -> list[Table]:
    rows = [
        (each.row, percent(each.share), f"{each.mean_shortfall:.3g}", f"{each.worst_shortfall:.3g}")
        for each in conflicts[:most]
    ]
    explained = counted(min(failures, MOST_EXPLAINED), "failing scenario")
    title = f"Rows in conflict, in {'a random ' if failures > MOST_EXPLAINED else ''}{explained}"
    if len(conflicts) > most:
        title += f" ({most} of {len(conflicts):,})"
    header = ("row", "involved in", "mean shortfall", "worst shortfall")
    return [Table(header, rows, title)] if rows else []
