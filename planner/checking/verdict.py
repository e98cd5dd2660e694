"""What a check found, as it is shown."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from planner.certification.conditions import (
    left_out_sentence,
    model_assumptions,
    preparation_keys,
)
from planner.certification.dependence import Thinned, assumptions_of, caveat_of, history_keys
from planner.checking.costing import Cost
from planner.checking.failures import Failures
from planner.checking.scenario_unit import scenario_unit
from planner.checking.unmet import UnmetDemand
from planner.periods.summary import Periods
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
from twostage.optimality.stress import unseen_events
from twostage.padding.worst_case import WorstCase
from twostage.recourse.completeness import complete_recourse
from twostage.recourse.conflicts import MOST_EXPLAINED, Conflict
from twostage.recourse.tolerance import tolerance_text
from twostage.scenarios.history.findings import Independence
from twostage.scenarios.intervals import Interval

_SHOWN = 8
SHORTFALL = (
    "A shortfall is the least by which the demands in that conflict must be missed, in all and in "
    "their own unit."
)


@dataclass(frozen=True, eq=False)
class Verdict(Report):
    """How often a decision has no recourse. `check` returns it.

    Attributes
    ----------
    x : dict
        The decision, by name.
    samples, failures : int
        The scenarios tried, and those without a recourse, or that need the model's `unmet`
        variables. Only the worst case is filled in if `samples` is 0.
    violation : float or None
        The share, or probability, of scenarios without a recourse.
    upper : float or None
        A one-sided upper limit on the violation, at confidence 1 − `beta`.
    interval : Interval or None
        The two-sided interval, with `low` and `high`. Without periods, both are Clopper and
        Pearson's.
    exact : bool
        Whether the whole distribution was tried, so that the limits equal the violation. It is
        False for rows of data, even all of them.
    reused_rows : int
        Rows of data that the decision seems to have been solved on.
    independence : Independence or None
        With rows of data, their test. If they are dependent, `upper` is 1 and `interval` 0 to 1.
    periods : Periods or None
        With `period`: their `count`, those `tested`, the `failures` in each, the `dispersion` that
        the limits assume, and the `eps_without_dispersion` that holds without it.
    interval_holds : bool
        False if the rows or the periods are dependent, or rows are reused.
    assumptions : tuple of str
        What the limits rest on.
    conflicts : list
        The model's rows that cannot hold in the failing scenarios, the likeliest first.
    failed_scenarios : list of str
        With rows of data, the dates, names or numbers of the first 100 that fail.
    unmet : UnmetDemand or None
        If the model names unmet variables: the `mean`, `interval`, `worst` and `steps` for one
        scenario. For a whole dated history, `loss_of_load` has `years`, `per_year` and
        `longest_event`.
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
    unmet: UnmetDemand | None = None
    periods: Periods | None = None
    thinned: Thinned | None = None
    set_aside: int = 0
    _advice: str = field(default="", repr=False)
    _unmet_hint: str = field(default="", repr=False)

    @property
    def failed_scenarios(self) -> list[str]:
        return self.failed.names(MOST_EXPLAINED) if self.failed else []

    @property
    def interval_holds(self) -> bool:
        return not (self.reused_rows or self.dependent)

    @property
    def dependent(self) -> bool:
        """Whether the rows of data, or their periods, support no limit."""
        tests = (self.independence, self.periods)
        return self.thinned is not None or any(t is not None and t.withholds for t in tests)

    @property
    def assumptions(self) -> tuple[str, ...]:
        texts = []
        if self.samples and not self.exact:
            texts += self._period_assumptions() or assumptions_of(self.independence)
            texts.append(
                "The decision was fixed before they were seen, and not picked from several."
            )
        texts += [*model_assumptions(self.model), tolerance_text(self.tol)]
        texts += self.unmet.assumptions() if self.unmet else []
        if self.cost and self.cost.interval and not self.exact:
            rare = "A rare, costly period can upset it."
            rare = rare if self.periods else unseen_events(self.samples)
            texts.append(f"The cost's interval is asymptotic. {rare}")
        if (
            self.cost
            and self.cost.unconditional is not None
            and "assume_recourse" in self.arguments
        ):
            texts.append("Every scenario has a recourse, which the user vouched for.")
        return tuple(texts)

    def _period_assumptions(self) -> list[str]:
        if (periods := self.periods) is None:
            return []
        texts = periods.assumptions()
        if (outside := self.failures - periods.test_failures) and periods.tested:
            texts.append(
                f"The limit also counts {counted(outside, 'failure')} from outside the "
                f"{periods.unit}s tested."
            )
        return texts

    @property
    def _limit_rows(self) -> tuple[float | None, int | None]:
        """The limit on the risk, if one is claimed, and the rows that it is about, if not all."""
        claimed = self.upper if self.interval_holds else None
        return claimed, self.periods.test.rows if self.periods else None

    def to_dict(self) -> dict[str, Any]:
        keys = ("samples", "failures", "violation", "upper", "exact", "beta", "seed", "tol")
        return {
            **{key: getattr(self, key) for key in keys},
            "interval": self.interval.to_list() if self.interval else None,
            "interval_holds": self.interval_holds,
            **history_keys(self.independence, None),
            "assume_independent": "assume_independent" in self.arguments,
            "thinned": self.thinned and asdict(self.thinned),
            "periods": self.periods and {**self.periods.to_dict(), "set_aside": self.set_aside},
            **preparation_keys(self.model, *self._limit_rows),
            "assumptions": list(self.assumptions),
            "reused_rows": self.reused_rows,
            "conflicts": [asdict(conflict) for conflict in self.conflicts],
            "failed_scenarios": self.failed_scenarios,
            "unmet": self.unmet and self.unmet.to_dict(),
            "cost": self.cost.to_dict() if self.cost else None,
            "worst_case": self.worst_case.to_dict() if self.worst_case else None,
            "message": self.sentence(),
        }

    def tables(self) -> list[Table]:
        facts = self.facts() + (self.unmet.facts(self.beta) if self.unmet else [])
        facts += self._failed_facts()
        tables = [*self._yearly_tables(), *self._conflict_tables(), *self._scenario_tables()]
        if self.independence and self.samples:
            facts += self.independence.facts()
            tables += self.independence.tables()
        facts += self.periods.facts() if self.periods else []
        if self.samples and self.interval_holds:
            facts += [("" if k else "assumes", text) for k, text in enumerate(self.assumptions)]
        return [Table((), facts), *tables]

    def _yearly_tables(self) -> list[Table]:
        """The failures in each period, unless the table of what is not served has them."""
        loss, periods = self.unmet and self.unmet.loss_of_load, self.periods
        tables = loss.tables() if loss else []
        if periods and not (loss and periods.unit == "year"):
            tables += periods.tables()
        return tables

    def facts(self) -> list[tuple[str, str]]:
        facts = []
        if self.violation is not None and self.interval:
            failing = "without a recourse" if self.model.unmet is None else "short of demand"
            facts += [
                ("scenarios", f"{self.samples:,}"),
                (failing, f"{self.failures:,}"),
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

    def footnote(self) -> str:
        return SHORTFALL if self._conflict_tables() else ""

    def _conflict_tables(self) -> list[Table]:
        """Where unmet variables mend every failure, their amount says more."""
        if self.unmet is not None and not self.unmet.without_recourse:
            return []
        return conflict_tables(self.conflicts, self.failures, _SHOWN)

    def sentence(self) -> str:
        return "\n".join(filter(None, [self._finding(), self._unmet_hint, self._advice]))

    def _finding(self) -> str:
        parts = [
            self._violation_sentence(),
            self.periods.without_dispersion() if self.periods and self.interval_holds else "",
            left_out_sentence(self.model, *self._limit_rows),
            self._set_aside_sentence(),
            self.unmet.sentence(holds=self.interval_holds) if self.unmet else "",
            self._worst_case_sentence(),
            self.cost.remark if self.cost else "",
        ]
        return " ".join(filter(None, parts))

    def _set_aside_sentence(self) -> str:
        if not self.set_aside or self.periods is None:
            return ""
        units = "periods" if self.periods.calendar.times is None else "years"
        return (
            f"The {units} that it was solved on, with {counted(self.set_aside, 'row')}, are left "
            "out of the test."
        )

    def _worst_case_sentence(self) -> str:
        if (worst := self.worst_case) is None:
            return ""
        if worst.reliable is False and worst.scenario is None:
            return "It is not completely reliable, as it failed in the test."
        return worst.sentence()

    def _violation_sentence(self) -> str:
        if self.violation is None or self.upper is None:
            return ""
        unmet = self.model.unmet is not None
        fails = "falls short of demand" if unmet else "lacks a recourse"
        serves = "can serve all demand" if unmet else "has a recourse"
        if self.exact and not self.failures:
            return f"This decision {serves} in every one of the {self.samples:,} scenarios."
        if self.exact:
            return f"This decision {fails} with probability {percent_up(self.violation)}."
        unit = scenario_unit(self.model, "row")
        tried = counted(self.samples, unit)
        seen = f"This decision {serves} in all {tried}."
        if self.failures:
            verb = fails if unmet else "has no recourse"
            seen = f"This decision {verb} in {self.failures:,} of {tried}."
        elif self.dependent and complete_recourse(self.model.strict):
            return f"{seen} It always does, as the model has relatively complete recourse."
        if self.dependent:
            return (
                f"{seen} {self._why_dependent()} So a confidence interval does not hold, and the "
                "future risk may be far higher."
            )
        if self.reused_rows:
            return (
                f"{seen} It seems to have been solved on some of them, so the interval is no "
                "guarantee."
            )
        # A year fails if a single hour of it does, so this is no share of the time.
        share = "in at most {} of years" if unit == "year" else "at most {} of the time"
        return (
            f"With {percent_left(self.beta)} confidence, this decision {fails} "
            f"{share.format(percent_up(self.upper))}{self._conditions()}."
        )

    def _why_dependent(self) -> str:
        if self.periods is not None:
            clause = self.periods.clause()
            if self.periods.fault == "short":
                whole = "period" if self.periods.calendar.times is None else "year"
                clause = f"the history holds no whole {whole}"
            return f"{clause[0].upper()}{clause[1:]}."
        assert self.independence is not None
        if self.independence.withholds:
            return self.independence.sentence()
        return f"But {self.thinned}, and those kept do not stand for them."

    def _conditions(self) -> str:
        if self.periods is not None:
            return self.periods.caveat()
        if not (caveat := caveat_of(self.independence)):
            return ", if the scenarios are independent and it was fixed before they were drawn"
        return f"{caveat}. That takes independent rows, and a decision that was fixed without them"


def conflict_tables(conflicts: Sequence[Conflict], failures: int, most: int) -> list[Table]:
    rows = [
        (each.row, percent(each.share), number(each.mean_shortfall), number(each.worst_shortfall))
        for each in conflicts[:most]
    ]
    explained = counted(min(failures, MOST_EXPLAINED), "failing scenario")
    title = f"Rows in conflict, in {'a random ' if failures > MOST_EXPLAINED else ''}{explained}"
    if len(conflicts) > most:
        title += f" ({most} of {len(conflicts):,})"
    worst = "worst of these" if failures > MOST_EXPLAINED else "worst shortfall"
    header = ("row", "involved in", "mean shortfall", worst)
    return [Table(header, rows, title)] if rows else []
