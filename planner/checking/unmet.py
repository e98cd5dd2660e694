"""How much demand a decision leaves unmet."""

import math
from dataclasses import dataclass
from typing import Any

from planner.checking.loss_of_load import LossOfLoad
from twostage.base.report import counted, number, number_down, number_up, percent_left, span
from twostage.recourse.amounts import COUNTED_DISPATCH
from twostage.recourse.violation import Tally, Trial
from twostage.scenarios.intervals import FEWEST_EVENTS, Interval, amount_interval

NO_LIMITS = Interval(0.0, math.inf)


@dataclass(frozen=True)
class UnmetDemand:
    """The least weighted sum of the unmet variables, for one scenario.

    `interval` holds the expected amount, and its `high` is infinite where the test supports no
    limit. `steps` is the mean number of time steps with something unmet, or of variables if they
    are not `timed`. The scenarios that are `without_recourse` even so are in none of the figures.
    """

    mean: float
    interval: Interval
    worst: float
    steps: float
    timed: bool
    without_recourse: int = 0
    exact: bool = False
    unit: str = "scenario"
    loss_of_load: LossOfLoad | None = None

    @classmethod
    def of(cls, trial: Trial, tally: Tally, beta: float, unit: str) -> "UnmetDemand":
        """The interval is that for independent scenarios."""
        assert trial.model.unmet is not None
        mean, worst = tally.amount.mean, tally.worst_amount
        interval = Interval(mean, mean)
        if not trial.exact:
            interval = amount_interval(tally.amount, worst, tally.failures, beta)
        return cls(
            mean,
            NO_LIMITS if tally.unpriced else interval,
            worst,
            tally.steps.mean,
            trial.model.unmet.timed,
            tally.unpriced,
            trial.exact,
            unit,
        )

    @property
    def limited(self) -> bool:
        return math.isfinite(self.interval.high)

    def to_dict(self) -> dict[str, Any]:
        undated = dict.fromkeys(("years", "per_year", "longest_event"))
        return {
            **{key: getattr(self, key) for key in ("mean", "worst", "steps", "without_recourse")},
            "interval": [self.interval.low, self.interval.high if self.limited else None],
            **(self.loss_of_load.to_dict() if self.loss_of_load else undated),
            "dispatch": COUNTED_DISPATCH,
        }

    def facts(self, beta: float) -> list[tuple[str, str]]:
        facts = [("not served, mean", f"{number(self.mean)} per {self.unit}")]
        if self.without_recourse:
            facts.insert(0, ("no recourse even so", f"{self.without_recourse:,}, left out below"))
        if self.worst:
            if not self.exact:
                facts.append((f"its {percent_left(beta)} interval", self._ends()))
            facts.append(("not served, worst", f"{number(self.worst)} in one {self.unit}"))
            if self.timed:
                facts.append(("steps short, mean", f"{number(self.steps)} per {self.unit}"))
        return facts + (self.loss_of_load.facts() if self.loss_of_load else [])

    def _ends(self) -> str:
        if self.limited:
            return f"{span(self.interval.low, self.interval.high)} (approximate)"
        return f"{number_down(self.interval.low)} or more" if self.interval.low else "none"

    def sentence(self, *, holds: bool) -> str:
        """`holds` says whether the scenarios support an interval at all."""
        if self.without_recourse:
            return (
                f"In {counted(self.without_recourse, 'scenario')} it has no recourse even if "
                f"demand goes unmet. The others leave a mean of {number(self.mean)} not served."
            )
        if not self.worst:
            return ""
        mean = number_up(self.mean) if self.exact else number(self.mean)
        text = f"It leaves a mean of {mean} not served per {self.unit}"
        if self.loss_of_load and (year := self.loss_of_load.per_year) and year.scenarios > 1:
            text += f", which is {number(year.energy_not_served)} per year"
        few = f" An upper limit on that takes {FEWEST_EVENTS} independent shortfalls."
        return f"{text}.{few * (holds and not self.limited)}"

    def assumptions(self) -> list[str]:
        texts = [COUNTED_DISPATCH] if self.timed and self.worst else []
        if self.limited and not self.exact:
            texts.append(
                "The interval of the amount is approximate. It allows for one more shortfall, of "
                "twice the worst seen, and not for a rare one that is far larger."
            )
        return texts
