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

    Only the `scenarios` that both serve count, so a decision gains nothing by failing dear ones.
    `safest_cost` is the safest one's mean over all that it serves, `cost` is that less the saving,
    and `share` is of the former. The `interval` is asymptotic, at confidence 1 − β.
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
            f"on the {counted(self.scenarios, 'test scenario')} that both serve"
        )


def figure(estimate: float) -> str:
    """Six digits, which is more than a sample knows, and no exponent where a budget has none."""
    return number(float(f"{estimate:.6g}"))


def saving_of(model: Model, safest: Floats, other: Floats, beta: float) -> Saving | None:
    """From costs as minimised, which are infinite without a recourse. None if none is shared."""
    both = np.isfinite(safest) & np.isfinite(other)
    if not both.any():
        return None
    differences = Moments.of(safest[both] - other[both])
    reference = model.reported(float(safest[np.isfinite(safest)].mean()))
    cost = reference - model.sign * differences.mean
    share = differences.mean / abs(reference) if reference else None
    interval = differences.interval(beta)
    return Saving(differences.mean, share, interval, reference, cost, int(both.sum()))


def mean_cost(model: Model, costs: Floats) -> float | None:
    """The user's objective, over the scenarios that have a recourse."""
    served = costs[np.isfinite(costs)]
    return model.reported(float(served.mean())) if len(served) else None
