"""What one decision saves against another, where either may lack a recourse."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from planner.certification.paths.cost_sample import CostSample
from twostage.base.arrays import Floats
from twostage.base.report import counted, number, percent
from twostage.models.model import Model
from twostage.scenarios.intervals import Interval


@dataclass(frozen=True)
class Saving:
    """How much better a decision's objective is than the safest one's, scenario by scenario.

    All the `scenarios` count: one without a recourse is charged the cheapest dispatch among those
    that miss least. `safest_cost` and `cost` are the two means, and `share` is of the former. The
    `interval` is asymptotic, at confidence 1 − β.
    """

    amount: float
    share: float | None
    interval: Interval | None
    safest_cost: float
    cost: float
    scenarios: int

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "interval": self.interval.to_list() if self.interval else None}

    @property
    def brief(self) -> str:
        share = "" if self.share is None else f" ({percent(self.share)})"
        return f"{figure(self.amount)}{share}"

    def __str__(self) -> str:
        return (
            f"{self.brief} against the safest decision's {figure(self.safest_cost)}, "
            f"on {counted(self.scenarios, 'test scenario')}"
        )


def figure(estimate: float) -> str:
    """Six digits, which is more than a sample knows, and no exponent where a budget has none."""
    return number(float(f"{estimate:.6g}"))


def saving_of(
    model: Model, sample: CostSample, safest: Floats, other: Floats, beta: float
) -> Saving | None:
    """From the `charged_costs` of the sample. None if none of its scenarios has any dispatch."""
    both = np.isfinite(safest) & np.isfinite(other)
    differences = np.subtract(safest, other, out=np.full(len(both), np.nan), where=both)
    amount, reference = sample.mean(differences), sample.mean(safest, both)
    if amount is None or reference is None:
        return None
    reference = model.reported(reference)
    share = amount / abs(reference) if reference else None
    cost, interval = reference - model.sign * amount, sample.interval(differences, beta)
    return Saving(amount, share, interval, reference, cost, int(both.sum()))
