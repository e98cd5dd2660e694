"""SAA as one sparse program with a copy of the recourse for each scenario."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Sparse
from twostage.base.errors import SolverError, TimeLimitError
from twostage.base.limits import EXTENSIVE_NONZEROS
from twostage.base.tolerances import DEFAULT_MIP_GAP, DUAL_TOL, ROUNDING
from twostage.methods.duality import COST_SCALING, Lagrangian
from twostage.models.model import Model
from twostage.models.program import snapped
from twostage.models.rows import Blocks, blocks
from twostage.solver.integers import made_whole
from twostage.solver.problem import (
    Options,
    Outcome,
    Problem,
    Status,
    Stopped,
    require_nothing_dropped,
    suits_mip_presolve,
)
from twostage.solver.session import Session, Tuning
from twostage.solver.tie_break import break_ties

# HiGHS's search goes astray among bounds that are as good as infinite.
_FAR_BOUND = 1e12
# The interior point is quicker from this many rows for a first-stage variable, and this size.
_LINKS, _INTERIOR_COEFFICIENTS = 10, 5000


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


def rows_met(
    matrix: Sparse, x: Floats, recourse: Floats, lower: Floats, upper: Floats, options: Options
) -> Flags:
    """The rows that a decision and its recourse meet but for rounding.

    Any larger miss is for the recourse check to judge, as a big-M may magnify it.
    """
    activity = matrix @ np.append(x, recourse)
    rounding = ROUNDING * (abs(matrix) @ np.append(np.abs(x), np.abs(recourse) + 0.1))
    excess = np.maximum(lower - activity, activity - upper)
    return np.asarray(excess <= np.minimum(rounding, options.solver_tol))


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
        """One answer, and a second under other settings if the first is not `_sound`."""
        problem = self.problem()
        self._options.progress.note(f"the extensive form, {problem.matrix.nnz:,} coefficients")
        near = _without_far_bounds(problem)
        first = self._solved(near, tie_break)
        inside = near is problem or _inside(first)
        if inside and _sound(near, first):
            return self._verified(problem, first)
        steeper = replace(near if inside else problem, cost=COST_SCALING * problem.cost)
        try:
            second = self._solved(steeper, tie_break, force_presolve=True)
        except SolverError as error:
            if isinstance(error, TimeLimitError) or not inside:
                raise
            return self._verified(problem, first)
        other = self._verified(problem, second)
        return self._better(self._verified(problem, first), other) if inside else other

    def _better(self, first: Outcome, second: Outcome) -> Outcome:
        """HiGHS errs by losing solutions, so the answer that keeps a cheaper one is right."""
        if second.status is Status.UNBOUNDED and not self._whole:
            return second
        if second.status is not Status.OPTIMAL or first.status is Status.UNBOUNDED:
            return first
        if first.status is not Status.OPTIMAL:
            return second if second.verified else first
        margin = self._options.mip_gap * abs(first.objective) if self._whole else 0.0
        return second if second.objective < first.objective - margin else first

    @property
    def _whole(self) -> bool:
        return bool(self._model.first.integer.any() or self._model.second.integer.any())

    def _verified(self, problem: Problem, outcome: Outcome) -> Outcome:
        """The decision, with the cost of its values and whether they meet the rows."""
        if not len(outcome.values):
            return outcome
        values = snapped(outcome.values, problem.lower, problem.upper, problem.integer)
        require_nothing_dropped(problem, values, self._options.tol)
        x, recourse = np.split(values, [self._model.n1])
        ends = problem.row_lower, problem.row_upper
        met = rows_met(problem.matrix, x, recourse, *ends, self._options)
        objective = float(problem.cost @ values) / self._scale
        return Outcome(outcome.status, objective, x, outcome.basic, bool(met.all()))

    def _solved(
        self, problem: Problem, tie_break: Floats | None, force_presolve: bool = False
    ) -> Outcome:
        interior = not self._whole and slow_by_simplex(self._model, self._count)
        try:
            if self._reference and tie_break is None:
                from twostage.solver.reference import solve_once

                outcome = solve_once(problem, self._options, force_presolve, interior)
            else:
                outcome = _by_session(problem, self._options, tie_break, force_presolve, interior)
        except Stopped as stop:
            found = self._verified(self.problem(), stop.outcome)
            bound = stop.outcome.bound / self._scale / (COST_SCALING if force_presolve else 1)
            raise Stopped.at(self._options, replace(found, bound=bound)) from stop
        if outcome.status is Status.OPTIMAL and self._whole and tie_break is None:
            return made_whole(problem, outcome, self._options)
        return outcome


def _by_session(
    problem: Problem,
    options: Options,
    tie_break: Floats | None,
    force_presolve: bool,
    interior: bool,
) -> Outcome:
    tuning = Tuning.INTERIOR_POINT if interior else Tuning.PLAIN
    session = Session(problem, options, tuning, presolve=True)
    if force_presolve:
        session.force_presolve()
    try:
        status = session.solve()
    except TimeLimitError as error:
        raise Stopped.at(options, session.incumbent()) from error
    if status is not Status.OPTIMAL:
        return Outcome(status)
    values = session.values() if tie_break is None else break_ties(session, tie_break)
    if values is None:
        return Outcome(Status.UNBOUNDED)
    basic = not problem.integer.any()
    return Outcome(status, session.objective, values, basic, prices=session.row_duals())


def slow_by_simplex(model: Model, scenarios: int) -> bool:
    """Capacities that each limit many time steps make every pivot of the extensive form dear."""
    linking = len(model.technology.row) >= _LINKS * model.n1
    return linking and scenarios * scenario_size(model) >= _INTERIOR_COEFFICIENTS


def _without_far_bounds(problem: Problem) -> Problem:
    lower = np.where(problem.lower < -_FAR_BOUND, -np.inf, problem.lower)
    upper = np.where(problem.upper > _FAR_BOUND, np.inf, problem.upper)
    changed = ((lower != problem.lower) | (upper != problem.upper)).any()
    return (
        replace(problem, lower=lower, upper=upper) if changed and problem.integer.any() else problem
    )


def _inside(outcome: Outcome) -> bool:
    return outcome.status is Status.OPTIMAL and np.abs(outcome.values).max() <= _FAR_BOUND


def _sound(problem: Problem, outcome: Outcome) -> bool:
    """Whether HiGHS's absolute tolerances cannot have spoilt the answer.

    An LP's optimum must follow from its prices, by weak duality. A MILP has no prices, so its
    search is believed only on numbers that lie well above those tolerances.
    """
    if problem.integer.any():
        costs = np.abs(problem.cost[problem.cost != 0])
        return suits_mip_presolve(problem) and bool(costs.min(initial=1) > 10 * DUAL_TOL)
    if outcome.status is not Status.OPTIMAL:
        return True
    dual, terms = Lagrangian(problem), problem.cost * outcome.values
    (bound,) = dual.bounds(dual.cleaned(outcome.prices), outcome.values)
    return bool(terms.sum() - bound <= DEFAULT_MIP_GAP * np.abs(terms).sum())
