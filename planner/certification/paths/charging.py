"""What a decision costs in every scenario, also in those where it has no recourse."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats
from twostage.base.errors import InputError
from twostage.methods.benders.variable_bounds import VariableBounds
from twostage.models.model import Model
from twostage.recourse.chunks import in_chunks
from twostage.recourse.costs import recourse_problem, total_costs
from twostage.recourse.tolerance import on_scale
from twostage.solver.integers import whole_outcome
from twostage.solver.problem import Options, Problem, Status
from twostage.solver.session import Session, Tuning


def charged_costs(
    model: Model, x: Floats, scenarios: Floats, options: Options, optima: Floats | None = None
) -> Floats:
    """Both stages' cost in each scenario, as minimised, with unmet demand at the model's price.

    A scenario without a recourse is charged the cheapest dispatch among those that miss least.
    Leaving it out would flatter a risky decision, which fails the dearest scenarios. `optima` are
    the `total_costs`, if they are known.
    """
    costs = total_costs(model, x, scenarios, options) if optima is None else optima.copy()
    failed = np.isposinf(costs)
    costs[failed] = model.first.cost @ x
    if failed.any() and (model.cost.base.any() or model.cost.loading.nnz):
        inner, options = on_scale(model, options, scenarios)
        x_unit, unit = (1.0, 1.0) if inner is model else (inner.x_units, inner.cost_unit)

        def dispatched(own: Model, chunk: Floats) -> Floats:
            return np.array([*map(_LeastMiss(own, x / x_unit, options).cost, chunk)])

        found = in_chunks(dispatched, inner, scenarios[failed], options, finer=8)
        costs[failed] += unit * found
    if np.isneginf(costs).any():
        raise InputError("the recourse cost is unbounded in some scenario, so it has no mean.")
    return costs


class _LeastMiss:
    """The miss is the sum over the random rows, on the model's scale. The other rows are the
    model's physics, and give way only where there is no dispatch otherwise."""

    def __init__(self, model: Model, x: Floats, options: Options) -> None:
        self._model, self._x, self._options = model, x, options
        self._solvers: dict[bytes, tuple[VariableBounds, Session, Session]] = {}

    def cost(self, scenario: Floats) -> float:
        problem = recourse_problem(self._model, self._x, scenario[None])
        random = self._model.random_rows
        for elastic in (random, np.ones_like(random)):
            if (cost := self._cheapest(problem, elastic)) is not None:
                return cost
        return np.inf

    def _cheapest(self, problem: Problem, elastic: Flags) -> float | None:
        key, tol = elastic.tobytes(), self._options.solver_tol
        if key not in self._solvers or not self._model.fixed_recourse:
            self._solvers[key] = self._built(with_elastic_rows(problem, elastic))
        bounds, least, cheapest = self._solvers[key]
        limits = bounds.limits(problem.row_lower, problem.row_upper)
        if (limits.lower - limits.upper).max(initial=0) > tol:
            return None
        for session in (least, cheapest):
            session.set_bounds(limits.lower, np.maximum(limits.lower, limits.upper))
        lower, upper = problem.row_lower[bounds.coupling], problem.row_upper[bounds.coupling]
        least.set_row_bounds(lower, upper)
        if least.solve() is not Status.OPTIMAL:
            return None
        nearest, width = whole_outcome(least), len(problem.cost)
        most = nearest.objective * (1 + tol) + tol
        cheapest.set_row_bounds(np.append(lower, -np.inf), np.append(upper, most))
        cheapest.set_cost(np.append(problem.cost, np.zeros(len(nearest.values) - width)))
        if (status := cheapest.solve()) is Status.UNBOUNDED:
            return -np.inf
        values = (whole_outcome(cheapest) if status is Status.OPTIMAL else nearest).values
        return float(problem.cost @ np.clip(values[:width], problem.lower, problem.upper))

    def _built(self, widened: Problem) -> tuple[VariableBounds, Session, Session]:
        """The LP of the least miss, and its twin with a budget for the miss."""
        bounds = VariableBounds(widened)
        least, cheapest = (
            Session(bounds.coupled(widened), self._options, Tuning.RESOLVES) for _ in range(2)
        )
        budget = sparse.csr_array(widened.cost[None])
        cheapest.add_rows(budget, np.array([-np.inf]), np.array([np.inf]))
        return bounds, least, cheapest


def with_elastic_rows(problem: Problem, elastic: Flags) -> Problem:
    """Each finite end of these rows may be missed, and the sum of the misses is the only cost."""
    ends = np.column_stack([problem.row_lower, problem.row_upper])
    row, side = np.nonzero(np.isfinite(ends) & elastic[:, None])
    count, zeros = len(row), np.zeros(len(row))
    misses = sparse.csr_array((1.0 - 2 * side, (row, np.arange(count))), shape=(len(ends), count))
    return replace(
        problem,
        cost=np.append(np.zeros_like(problem.cost), zeros + 1),
        matrix=sparse.hstack([problem.matrix, misses], format="csr"),
        lower=np.append(problem.lower, zeros),
        upper=np.append(problem.upper, zeros + np.inf),
        integer=np.append(problem.integer, zeros > 0),
    )
