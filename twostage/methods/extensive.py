"""SAA as one sparse program with a copy of the recourse for each scenario."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from twostage.base.arrays import Floats
from twostage.base.errors import SolverError, TimeLimitError
from twostage.base.limits import EXTENSIVE_NONZEROS
from twostage.models.model import Model
from twostage.models.program import snapped
from twostage.models.rows import ROUNDING, Blocks, blocks
from twostage.solver.integers import made_whole
from twostage.solver.problem import (
    Options,
    Outcome,
    Problem,
    Status,
    require_nothing_dropped,
    suits_mip_presolve,
)
from twostage.solver.session import Session
from twostage.solver.tie_break import break_ties

# HiGHS's search goes astray among bounds that are as good as infinite.
_FAR_BOUND = 1e12
# A cost below the dual tolerance is invisible to HiGHS.
_INVISIBLE_COST, _NEGLIGIBLE_SHARE, _COST_SCALING = 1e-7, 1e-6, 2.0**14


def scenario_size(model: Model) -> int:
    """The coefficients that one scenario adds to the extensive form."""
    return len(model.recourse.row) + len(model.technology.row) + model.n2


def require_room(model: Model, scenarios: int) -> None:
    EXTENSIVE_NONZEROS.enforce(
        scenarios * scenario_size(model),
        f"the extensive form of {scenarios:,} scenarios",
        "Use a smaller `samples=`, or certify.",
    )


def joined(model: Model, parts: list[Blocks], recourse_cost: Floats, scale: float = 1) -> Problem:
    """The first stage over the blocks. Columns past `recourse_cost` cost nothing."""
    first, second = model.first, model.second
    technology = sparse.vstack([first.matrix, *(part.technology for part in parts)], format="csr")
    head = sparse.csr_array((len(first.rows), 0))
    recourse = sparse.block_diag([head, *(part.recourse for part in parts)], format="csr")
    copies = recourse.shape[1] // max(model.n2, 1)
    cost = np.zeros(model.n1 + recourse.shape[1])
    cost[: model.n1 + len(recourse_cost)] = np.concatenate([first.cost, recourse_cost])
    return Problem(
        cost=scale * cost,
        matrix=sparse.hstack([technology, recourse], format="csr"),
        row_lower=np.concatenate([first.row_lower, *(part.lower for part in parts)]),
        row_upper=np.concatenate([first.row_upper, *(part.upper for part in parts)]),
        lower=np.concatenate([first.lower, np.tile(second.lower, copies)]),
        upper=np.concatenate([first.upper, np.tile(second.upper, copies)]),
        integer=np.concatenate([first.integer, np.tile(second.integer, copies)]),
    )


class ExtensiveForm:
    """As the `reference` it goes through SciPy; otherwise straight to HiGHS, which is quicker."""

    name = "extensive"

    def __init__(
        self,
        model: Model,
        scenarios: Floats,
        weights: Floats,
        options: Options,
        reference: bool = False,
    ) -> None:
        self._reference = reference
        require_room(model, len(scenarios))
        self._model, self._options = model, options
        self._count = len(scenarios)
        # Costs of order 1/N would sink below the solver's dual tolerance.
        self._scale = float(len(scenarios))
        self._parts = [blocks(model, scenarios)]
        self._recourse_cost = (model.cost.at(scenarios) * weights[:, None]).ravel()

    def constrain(self, scenarios: Floats, gamma: float = 0.0) -> None:
        """Require H(x, ξ) + gamma ≤ 0 in scenarios that add nothing to the cost."""
        self._count += len(scenarios)
        require_room(self._model, self._count)
        self._parts.append(blocks(self._model, scenarios, gamma))

    def problem(self) -> Problem:
        return joined(self._model, self._parts, self._recourse_cost, self._scale)

    def solve(self, tie_break: Floats | None = None) -> Outcome:
        problem = self.problem()
        outcome = self._outcome(problem, tie_break)
        if not problem.integer.any() or tie_break is not None or suits_mip_presolve(problem):
            return outcome
        # On such numbers HiGHS may cut off the optimum with presolve or without, but seldom both.
        try:
            other = self._outcome(problem, None, force_presolve=True)
        except TimeLimitError:
            raise
        except SolverError:
            return outcome
        if other.status is not Status.OPTIMAL or outcome.status is Status.UNBOUNDED:
            return outcome
        if outcome.status is Status.INFEASIBLE:
            return other if other.verified else outcome
        margin = self._options.mip_gap * abs(outcome.objective)
        return other if other.objective < outcome.objective - margin else outcome

    def _outcome(
        self, problem: Problem, tie_break: Floats | None, force_presolve: bool = False
    ) -> Outcome:
        outcome = self._solved_near(problem, tie_break, force_presolve)
        if outcome.status is Status.OPTIMAL and problem.integer.any() and tie_break is None:
            outcome = made_whole(problem, outcome, self._options)
        if outcome.status is not Status.OPTIMAL:
            return outcome
        values = snapped(outcome.values, problem.lower, problem.upper, problem.integer)
        require_nothing_dropped(problem, values, self._options.tol)
        terms = np.abs(problem.cost * values)
        if terms[np.abs(problem.cost) < _INVISIBLE_COST].sum() > _NEGLIGIBLE_SHARE * terms.sum():
            brighter = replace(problem, cost=_COST_SCALING * problem.cost)
            outcome = self._outcome(brighter, tie_break, force_presolve)
            return replace(outcome, objective=outcome.objective / _COST_SCALING)
        activity = problem.matrix @ values
        excess = np.maximum(problem.row_lower - activity, activity - problem.row_upper)
        # Any larger miss is for the recourse check to judge, as a big-M may magnify it.
        noise = np.where(np.arange(len(values)) < self._model.n1, 0, 0.1)
        rounding = ROUNDING * (abs(problem.matrix) @ (np.abs(values) + noise))
        verified = bool((excess <= np.minimum(rounding, self._options.solver_tol)).all())
        objective = float(problem.cost @ values) / self._scale
        return Outcome(outcome.status, objective, values[: self._model.n1], outcome.basic, verified)

    def _solved_near(
        self, problem: Problem, tie_break: Floats | None, force_presolve: bool
    ) -> Outcome:
        """A MILP is first tried without its far bounds, which seldom matter."""
        lower = np.where(problem.lower < -_FAR_BOUND, -np.inf, problem.lower)
        upper = np.where(problem.upper > _FAR_BOUND, np.inf, problem.upper)
        if problem.integer.any() and ((lower != problem.lower) | (upper != problem.upper)).any():
            outcome = self._solved(
                replace(problem, lower=lower, upper=upper), tie_break, force_presolve
            )
            if outcome.status is Status.OPTIMAL and np.abs(outcome.values).max() <= _FAR_BOUND:
                return outcome
        return self._solved(problem, tie_break, force_presolve)

    def _solved(self, problem: Problem, tie_break: Floats | None, force_presolve: bool) -> Outcome:
        if self._reference and tie_break is None:
            from twostage.solver.reference import solve_once

            return solve_once(problem, self._options, force_presolve)
        session = Session(problem, self._options, presolve=True)
        if force_presolve:
            session.force_presolve()
        status = session.solve()
        if status is not Status.OPTIMAL:
            return Outcome(status)
        values = session.values() if tie_break is None else break_ties(session, tie_break)
        if values is None:
            return Outcome(Status.UNBOUNDED)
        return Outcome(status, session.objective, values, basic=not problem.integer.any())
