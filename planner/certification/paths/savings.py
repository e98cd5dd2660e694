"""What one decision saves against another, where either may lack a recourse."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.report import counted, number, percent
from twostage.models.model import Model
from twostage.scenarios.intervals import Interval, Moments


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


def saving_of(model: Model, safest: Floats, other: Floats, beta: float) -> Saving | None:
    """From `charged_costs`. None if no scenario has a dispatch at all."""
    both = np.isfinite(safest) & np.isfinite(other)
    if not both.any():
        return None
    differences = Moments.of(safest[both] - other[both])
    reference = model.reported(float(safest[both].mean()))
    cost = reference - model.sign * differences.mean
    share = differences.mean / abs(reference) if reference else None
    interval = differences.interval(beta)
    return Saving(differences.mean, share, interval, reference, cost, int(both.sum()))


def mean_cost(model: Model, costs: Floats) -> float | None:
    """The user's objective, over the scenarios whose cost is finite."""
    served = costs[np.isfinite(costs)]
    return model.reported(float(served.mean())) if len(served) else None
