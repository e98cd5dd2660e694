"""Penalties so steep that a solver's rounding, times their price, would show in the cost.

A lower price on a variable that starts at zero lowers every decision's cost. So an optimum at the
lower price that leaves the variable at zero is an optimum at the true price.
"""

from dataclasses import dataclass, replace

import numpy as np

from twostage.base.arrays import Flags, Floats
from twostage.models.scaling.factors import cost_unit_of
from twostage.models.scaling.scaled import ScaledModel
from twostage.recourse.costs import total_costs
from twostage.solver.problem import Options, Outcome, Status

# The first price must outweigh the ordinary costs in a single scenario of the sample.
_PER_SCENARIO, _MARKUPS = 10, (1e3, 1e5)
_WORTHWHILE, _STEP = 100, 1e3
_UNCHANGED = 1e-9


@dataclass(frozen=True, eq=False)
class Penalties:
    """The recourse variables that cost far more than all others, and a cap on their price."""

    model: ScaledModel
    scenarios: Floats
    options: Options
    steep: Flags
    price: float

    @staticmethod
    def of(model: ScaledModel, scenarios: Floats, options: Options) -> "Penalties | None":
        cost = model.cost
        plain = (cost.base > 0) & ~cost.random & (model.second.lower == 0)
        if cost.base[plain].max(initial=0) <= _MARKUPS[0] * np.abs(model.first.cost).max():
            return None
        sizes = model.typical.sizes(cost)
        others = np.append(np.abs(model.first.cost), sizes[~plain]).max()
        ladder = np.unique(np.append(sizes[plain & (sizes > others)], others))
        ladder = ladder[ladder > 0]
        markup = float(np.clip(_PER_SCENARIO * len(scenarios), *_MARKUPS))
        below = ladder[:-1][ladder[1:] > _WORTHWHILE * markup * ladder[:-1]]
        if not len(below):
            return None
        ordinary = float(below[-1])
        return Penalties(model, scenarios, options, sizes > ordinary, markup * ordinary)

    @property
    def uncapped(self) -> bool:
        return bool(self.price >= self.model.cost.base.max())

    def raised(self) -> "Penalties":
        return replace(self, price=_STEP * self.price)

    def softened(self) -> ScaledModel:
        """The model at the capped price, with a unit of cost that suits it."""
        model = self.model
        base = np.where(self.steep, np.minimum(model.cost.base, self.price), model.cost.base)
        sizes = np.where(self.steep, base, model.typical.sizes(model.cost))
        unit = cost_unit_of(np.append(np.abs(model.first.cost), sizes))
        return replace(
            model,
            first=replace(model.first, cost=model.first.cost / unit),
            cost=replace(model.cost, base=base / unit, loading=model.cost.loading / unit),
            cost_unit=model.cost_unit * unit,
        )

    def settle(self, outcome: Outcome) -> bool:
        """Whether the outcome at the capped price is that at the true one.

        A cost is concave in the cap, so if doubling it adds nothing, no higher cap does. That must
        hold in each scenario, as the true price can outweigh any probability.
        """
        if outcome.status is Status.INFEASIBLE or self.uncapped:
            return True
        if outcome.status is not Status.OPTIMAL:
            return False
        mild, doubled = (
            model.cost_unit * total_costs(model, outcome.values, self.scenarios, self.options)
            for model in (self.softened(), replace(self, price=2 * self.price).softened())
        )
        return bool(np.isfinite(doubled).all() and (doubled - mild <= _UNCHANGED * abs(mild)).all())
