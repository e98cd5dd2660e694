"""The costs of a few large scenarios, such as whole years, at one decision after another."""

import numpy as np

from twostage.base.arrays import Floats
from twostage.methods.benders.stack import Unbounded
from twostage.methods.benders.subproblems import Subproblems
from twostage.models.model import Model
from twostage.recourse.costs import total_costs
from twostage.recourse.tolerance import on_scale
from twostage.solver.problem import Options

# The price of missing a row, as a multiple of the greatest cost.
_PENALTY = 1e3
# Each scenario keeps an LP in memory, which pays only where they are few and large.
_MOST_SCENARIOS, _FEWEST_ROWS = 40, 2000


def greatest_cost(model: Model, scenarios: Floats) -> float:
    return float(np.abs(model.cost.at(scenarios)).max(initial=0)) or 1.0


def elastic_prices(model: Model, scenarios: Floats) -> Floats:
    """For each scenario, a price at which a row is missed only for lack of a recourse."""
    return np.full(len(scenarios), _PENALTY * greatest_cost(model, scenarios))


class WarmCosts:
    """As `total_costs`, with each scenario starting from its basis at the last decision."""

    def __init__(self, model: Model, scenarios: Floats, options: Options) -> None:
        self._model, self._scenarios, self._options = model, scenarios, options
        self._subproblems: Subproblems | None = None

    @staticmethod
    def suits(model: Model, scenarios: Floats) -> bool:
        large = len(model.second.rows) >= _FEWEST_ROWS and not model.second.integer.any()
        return large and 0 < len(scenarios) <= _MOST_SCENARIOS

    def at(self, x: Floats) -> Floats:
        model, scenarios, options = self._model, self._scenarios, self._options
        costs = self._warm(x) if self.suits(model, scenarios) else np.full(len(scenarios), np.nan)
        if (left := np.isnan(costs)).any():
            costs[left] = total_costs(model, x, scenarios[left], options)
        return costs

    def _warm(self, x: Floats) -> Floats:
        """NaN for a scenario that missed a row."""
        scenarios = self._scenarios
        inner, options = on_scale(self._model, self._options, scenarios)
        x_unit, unit = (1.0, 1.0) if inner is self._model else (inner.x_units, inner.cost_unit)
        prices = elastic_prices(inner, scenarios)
        if self._subproblems is None:
            self._subproblems = Subproblems(inner, options)
            self._subproblems.add(scenarios)
        try:
            found = self._subproblems.costs(x / x_unit, range(len(scenarios)), prices)
        except Unbounded:
            return np.full(len(scenarios), np.nan)
        costs = self._model.first.cost @ x + unit * (found.values - found.penalties)
        return np.where(found.misses <= options.solver_tol, costs, np.nan)
