"""Optimality cuts of the scenarios that price a path. They never vouch for a decision."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from planner.certification.paths.warm_costs import elastic_prices, greatest_cost
from twostage.base.arrays import Flags, Floats
from twostage.methods.benders.stack import Unbounded
from twostage.methods.benders.subproblems import Subproblems
from twostage.models.model import Model
from twostage.solver.problem import Options

_CUTS_KEPT = 24
_STACKED_ROWS = 600
# As a multiple of the greatest cost.
_MILD_PRICE = 1.1


class CostCuts:
    """Scenario j costs at least `level[k, j] + slope[k, j]·x`, for each k with a finite level.

    The cuts go on past the point where a scenario loses its recourse. So a scenario that prices a
    decision does not also forbid it, and giving one up saves none of its cost. There they could
    promise an endless gain. So if they make it cheaper, it gets new ones at a mild penalty.
    """

    def __init__(self, model: Model, scenarios: Floats, weights: Floats, options: Options) -> None:
        self._model, self._options = model, options
        costly = model.cost.base.any() or model.cost.loading.nnz
        self.scenarios = scenarios if costly else scenarios[:0]
        self._weights = weights[: len(self.scenarios)]
        self.level: Floats = np.full((_CUTS_KEPT, len(self.scenarios)), -np.inf)
        self.slope: Floats = np.zeros((*self.level.shape, model.n1))
        # The slack keeps a scenario that x only just serves from giving a needlessly steep cut.
        second = model.second
        tol = options.tol * (second.row_lower < second.row_upper)
        loose = replace(second, row_lower=second.row_lower - tol, row_upper=second.row_upper + tol)
        self._subproblems = Subproblems(replace(model, second=loose), options)
        self._subproblems.add(self.scenarios, max(_STACKED_ROWS // (len(second.rows) + 1), 1))
        self._penalty = elastic_prices(model, self.scenarios)
        self._mild = _MILD_PRICE * greatest_cost(model, self.scenarios)
        self._when_served = np.full(len(self.scenarios), -np.inf)
        self._primed = False

    @property
    def weights(self) -> Floats:
        """They sum to 1 over the scenarios that have a cut, and are 0 for the others."""
        weights = self._weights * np.isfinite(self.level).any(axis=0)
        return np.asarray(weights / (weights.sum() or 1.0))

    def recourse(self, x: Floats) -> Floats:
        """Each scenario's recourse cost as far as its cuts know it; −∞ if it has none."""
        return np.asarray((self.level + self.slope @ x).max(axis=0))

    def cost(self, x: Floats) -> float:
        """The first-stage cost, and the mean recourse cost as far as the cuts know it."""
        recourse, weights = self.recourse(x), self.weights
        return float(self._model.first.cost @ x + weights[weights > 0] @ recourse[weights > 0])

    def size(self, x: Floats) -> float:
        """What an error in the cost is compared with: its terms, or less if x hardly moves them."""
        weights, recourse = self.weights, np.abs(self.recourse(x))
        terms = (
            np.abs(self._model.first.cost * x).sum() + weights[weights > 0] @ recourse[weights > 0]
        )
        return float(min(terms, self.steepness() @ np.abs(x))) or 1.0

    def steepness(self) -> Floats:
        """About how much a unit of each variable moves the cost."""
        slopes = self.weights @ np.abs(self.slope).max(axis=0)
        return np.asarray(np.abs(self._model.first.cost) + slopes)

    def learn(self, x: Floats) -> None:
        """Cuts at x."""
        if not len(self.scenarios):
            return
        subproblems = self._subproblems
        with suppress(Unbounded):
            if not self._primed:
                self._primed = True
                subproblems.prime(x, self.scenarios.mean(axis=0), float(self._penalty[0]))
            stacks = list(range(len(subproblems.members)))
            while stacks:
                repriced = self._cut(x, stacks)
                stacks = [k for k in stacks if repriced[subproblems.members[k]].any()]

    def _cut(self, x: Floats, stacks: list[int]) -> Flags:
        """Which scenarios are to be solved again, as their price has just become mild."""
        chosen = np.concatenate([self._subproblems.members[stack] for stack in stacks])
        found = self._subproblems.costs(x, stacks, self._penalty)
        known = (self.level + self.slope @ x)[:, chosen]
        estimates, rounding = known.max(axis=0), 1e-9 * (1 + np.abs(found.values))
        served = found.misses <= self._options.solver_tol
        self._when_served[chosen[served]] = found.values[served]
        flattered = ~served & (estimates < self._when_served[chosen] - rounding)
        steep = flattered & (self._penalty[chosen] > self._mild)
        self._penalty[chosen[steep]] = self._mild
        higher = found.levels + found.slopes @ x > estimates + rounding
        new = np.flatnonzero(higher & (served | flattered) & ~steep)
        weakest = known.argmin(axis=0)[new], chosen[new]
        self.level[weakest], self.slope[weakest] = found.levels[new], found.slopes[new]
        return np.isin(np.arange(len(self.scenarios)), chosen[steep])
