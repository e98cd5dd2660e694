"""Making a frontier's path, and measuring its points on the test scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from planner.certification.paths.path import Path
from planner.certification.paths.savings import saving_of
from planner.certification.paths.testing import Trial
from planner.certification.paths.tracing import trace, trace_amounts
from planner.frontiers.points import Point, Unserved
from twostage.base.arrays import Flags, Floats
from twostage.models.decisions import named
from twostage.models.model import Model
from twostage.solver.problem import Options, Outcome

# The points reach from ε over this to ε times this, and likewise around an amount.
_REACH = 6.0
# In standard deviations, for a design of a few years.
_MARGINS = (0.3, 1.0)


@dataclass(frozen=True)
class Aim:
    """Most of the `points` are to lie near the risk `eps`, or near the mean amount `max_unmet`."""

    points: int
    eps: Fraction
    max_unmet: float | None

    @property
    def riskiest(self) -> float:
        return min(_REACH * float(self.eps), (1 + float(self.eps)) / 2)

    def by_amount(self, model: Model, design_size: int) -> bool:
        """A few scenarios, such as whole years, cannot be given up in small steps."""
        few = self.riskiest * design_size < 2
        return model.unmet is not None and (self.max_unmet is not None or few)

    def path(
        self, model: Model, design: Floats, size: int, options: Options, *, margins: bool
    ) -> Path | Outcome:
        """The first `size` scenarios of the design estimate the cost."""
        options.progress.stage("Making decisions from safe to cheap")
        by_amount = self.by_amount(model, len(design))
        wanted = margins or (by_amount and self.max_unmet is None)
        padding = _MARGINS[: (self.points - 1) // 2] if wanted else ()
        count, eps = self.points - 1 - len(padding), float(self.eps)
        if by_amount:
            multiples = _spread(1 / _REACH, 1.0, _REACH, count)
            return trace_amounts(
                model,
                design,
                size,
                self.max_unmet,
                options,
                multiples=multiples,
                margins=padding,
                past_cheapest=True,
            )
        # Closest together a little below ε, where a limit of ε is met.
        risks = _spread(eps / _REACH, 0.7 * eps, self.riskiest, count)
        return trace(model, design, size, risks, options, margins=padding, past_cheapest=True)


def _spread(low: float, middle: float, high: float, count: int) -> list[float]:
    places = np.linspace(-1, 1, count) if count > 1 else np.zeros(1)
    return list(middle * (np.where(places < 0, low, high) / middle) ** np.abs(places) ** 1.3)


def measured(
    trial: Trial, limits: Sequence[float | None], beta: float
) -> tuple[tuple[Point, ...], int]:
    """The points, and how many of the priced scenarios they all serve."""
    path, sample, progress = trial.path, trial.sample, trial.options.progress
    model, costs = path.model, []
    progress.stage("Estimating the costs")
    for index in range(len(path)):
        costs.append(trial.costs(index))
        progress.count(index + 1, len(path))
    served = ~trial.priced_failures
    common = np.asarray(served.all(axis=0))

    def point(index: int) -> Point:
        def mean(among: Flags | None = None) -> float | None:
            cost = sample.mean(costs[index], among)
            return None if cost is None else model.reported(cost)

        x, failures = path.points[index], int(trial.failures[index])
        unserved = None
        if model.unmet is not None and np.isfinite(total := trial.amounts[index]):
            unserved = Unserved(float(total) / sample.given, float(trial.worst_amounts[index]))
        return Point(
            x=named(model, x),
            cost=mean(),
            violation=failures / sample.given,
            upper=limits[index],
            failures=failures,
            first_stage_cost=model.reported(float(model.first.cost @ x)),
            cost_given_recourse=mean(served[index]),
            common_cost=mean(common),
            saving=saving_of(model, sample, costs[0], costs[index], beta),
            unmet=unserved,
        )

    return tuple(map(point, range(len(path)))), int(common.sum())
