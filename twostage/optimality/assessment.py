"""One look at a decision's optimality gap, on scenarios that it was not made from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twostage.base.arrays import Flags, Floats
from twostage.base.errors import SolverError
from twostage.methods.choice import equal_weights, make_solver
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.optimality.stress import Extremes, Stress, stress
from twostage.recourse.check import RecourseCheck
from twostage.recourse.costs import total_costs
from twostage.scenarios.intervals import Moments
from twostage.solver.problem import Options, Outcome, Status

# The L-shaped method stops within this share of the stages' costs, which may cancel.
_LP_GAP = 1e-6
# The inflation h(n) is this share of the cost's standard deviation, over √n.
_INFLATION = 0.1
_FEWEST_IN_A_HALF = 2


@dataclass(frozen=True, eq=False)
class Assessment:
    """Except with the risk asked for, the gap is at most `width`, which is +∞ if nothing is known.

    Costs are in the user's terms. `failed` holds the scenarios without a recourse: if there are
    any, every other figure is about the remaining ones only.
    """

    samples: int
    failed: Floats
    estimate: float = math.inf
    width: float = math.inf
    cost: float = math.nan
    cost_margin: float = math.inf
    inflation: float = 0.0
    constant_cost: bool = False
    exact: bool = False

    @property
    def least_size(self) -> float:
        """The least size that the decision's cost, and the optimum, can plausibly have."""
        return max(abs(self.cost) - self.cost_margin - self.width, 0.0)


@dataclass(frozen=True, eq=False)
class Assessor:
    model: Model
    options: Options
    method: str = "auto"

    @property
    def inexactness(self) -> float:
        """How far above its optimum a solve's value may lie, as a share of it."""
        integer = self.model.first.integer.any() or self.model.second.integer.any()
        return max(self.options.mip_gap if integer else 0.0, _LP_GAP)

    def failures(self, x: Floats, scenarios: Floats) -> Flags:
        return RecourseCheck(Inequalities(self.model), x, self.options).failures(scenarios)

    def on_halves(self, x: Floats, halves: Sequence[Floats], risk: float) -> Assessment:
        """Bayraksan and Morton's averaged two-replication estimate, with the rule's inflation.

        It is widened by what stress scenarios add to the gap of the first half.
        """
        from scipy.special import stdtrit

        drawn = np.vstack(halves)
        failed = self.failures(x, drawn)
        unknown = Assessment(len(drawn), drawn[failed])
        served = np.split(drawn[~failed], [int((~failed[: len(halves[0])]).sum())])
        if min(map(len, served)) < _FEWEST_IN_A_HALF:
            return unknown
        gaps, variances, costs = [], [], []
        for half in served:
            best = self._best(half, equal_weights(half))
            if best.status is Status.UNBOUNDED:
                return unknown
            costs.append(self._costs(x, half))
            gaps.append(max(costs[-1].mean() - self._lower_bound(best), 0.0))
            variances.append(np.var(costs[-1] - self._costs(best.values, half), ddof=1))
        every_cost = np.concatenate(costs)
        rare = stress(self.model, x, Extremes.of(drawn[~failed], every_cost), self.options)
        allowance = max(self._stressed_gap(served[0], costs[0], rare) - gaps[0], 0.0)

        moments = Moments.of(every_cost)
        count = moments.weight
        factor = -float(stdtrit(count - 1, risk)) / math.sqrt(count)
        spread = math.sqrt(moments.squares / (count - 1))
        constant = spread <= 1e-9 * abs(moments.mean)
        inflation = _INFLATION * (abs(moments.mean) if constant else spread) / math.sqrt(count)
        estimate = float(np.mean(gaps))
        return Assessment(
            len(drawn),
            drawn[failed],
            estimate,
            estimate + factor * math.sqrt(np.mean(variances)) + inflation + allowance,
            self.model.reported(moments.mean),
            factor * spread,
            inflation,
            constant,
        )

    def _stressed_gap(self, scenarios: Floats, costs: Floats, rare: Stress) -> float:
        """The gap in a sample to which the stress scenarios are added."""
        if not len(rare.scenarios):
            return 0.0
        weights = np.concatenate([equal_weights(scenarios), rare.weights])
        weights /= weights.sum()
        best = self._best(np.vstack([scenarios, rare.scenarios]), weights)
        if best.status is Status.UNBOUNDED:
            return math.inf
        return float(weights @ np.concatenate([costs, rare.costs])) - self._lower_bound(best)

    def on_every_scenario(self, x: Floats, optimum: Outcome | None) -> Assessment:
        """The gap itself, in a finite distribution. `optimum` spares solving it again."""
        scenarios, weights = self.model.distribution.table()
        failed = self.failures(x, scenarios)
        unknown = Assessment(len(scenarios), scenarios[failed], exact=True)
        if failed.all():
            return unknown
        served, weights = scenarios[~failed], weights[~failed] / weights[~failed].sum()
        best = optimum or self._best(served, weights)
        if best.status is Status.UNBOUNDED:
            return unknown
        cost = optimum.objective if optimum else float(self._costs(x, served) @ weights)
        return Assessment(
            len(scenarios),
            scenarios[failed],
            max(cost - best.objective, 0.0),
            max(cost - self._lower_bound(best), 0.0),
            self.model.reported(cost),
            cost_margin=0.0,
            exact=True,
        )

    def _best(self, scenarios: Floats, weights: Floats) -> Outcome:
        best = make_solver(self.model, scenarios, weights, self.options, self.method).solve()
        if best.status is Status.INFEASIBLE:
            raise _at_the_edge()
        return best

    def _lower_bound(self, best: Outcome) -> float:
        first_stage = float(np.abs(self.model.first.cost) @ np.abs(best.values))
        return best.objective - self.inexactness * abs(best.objective) - _LP_GAP * first_stage

    def _costs(self, x: Floats, scenarios: Floats) -> Floats:
        costs = total_costs(self.model, x, scenarios, self.options)
        if not np.isfinite(costs).all():
            raise _at_the_edge()
        return costs


def _at_the_edge() -> SolverError:
    return SolverError(
        "a scenario has a recourse only within the tolerance, so its cost is in doubt and no gap "
        "is claimed. Try another `tol=`."
    )
