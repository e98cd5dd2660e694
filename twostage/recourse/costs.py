"""What a decision costs in scenarios that have a recourse."""

from dataclasses import replace
from functools import partial

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import SolverError, TimeLimitError
from twostage.base.tolerances import PROOF_MARGIN
from twostage.models.model import Model
from twostage.models.rows import Inequalities, blocks
from twostage.models.scaling.scaled import ScaledModel
from twostage.recourse.check import RecourseCheck
from twostage.recourse.chunks import in_chunks
from twostage.recourse.pricing.family import family_of
from twostage.recourse.pricing.sifting import optimal_values
from twostage.recourse.tolerance import on_scale
from twostage.solver.integers import whole_outcome
from twostage.solver.problem import Options, Outcome, Problem, Status
from twostage.solver.session import Session, Tuning

# A smaller LP costs less to solve than to call, so many are stacked into one.
_WARM_ROWS, _STACKED_ROWS = 30, 1000
_FEW = 8


def recourse_problem(model: Model, x: Floats, scenarios: Floats) -> Problem:
    """The second stages at x, side by side."""
    block, second, count = blocks(model, scenarios), model.second, len(scenarios)
    used = block.technology @ x
    return Problem(
        model.cost.at(scenarios).ravel(),
        block.recourse,
        block.lower - used,
        block.upper - used,
        np.tile(second.lower, count),
        np.tile(second.upper, count),
        np.tile(second.integer, count),
    )


def within_tolerance(problem: Problem, model: ScaledModel, options: Options) -> Problem:
    """With its rows so loose that every scenario that passes the check has a solution."""
    slack = PROOF_MARGIN * options.tol * float(model.leeway.max(initial=1))
    return replace(
        problem, row_lower=problem.row_lower - slack, row_upper=problem.row_upper + slack
    )


def total_costs(
    model: Model, x: Floats, scenarios: Floats, options: Options, *, strict: bool = False
) -> Floats:
    """c·x + Q(x, ξ) for each scenario, as minimised: −∞ if unbounded, +∞ without a recourse.

    Unless `strict`, a recourse that exists only within the tolerance counts.
    """
    inner, options = on_scale(model, options, scenarios)
    if inner is not model:
        found = total_costs(inner, x / inner.x_units, scenarios, options, strict=strict)
        return found * inner.cost_unit
    costs = np.zeros(len(scenarios))
    if len(scenarios) and (model.n2 or strict):
        _, first, position = np.unique(scenarios, axis=0, return_index=True, return_inverse=True)
        # In the order drawn, so that the first few are typical of the rest.
        places = np.sort(first)
        costs[places] = in_chunks(partial(_warm, x, options), inner, scenarios[places], options)
        left = places[np.isnan(costs[places])]
        stack = 1 if model.second.integer.any() else _STACKED_ROWS // (len(model.second.rows) + 1)
        if not strict and (min(stack, len(left)) > _FEW or not stack):
            # A scenario without a recourse would break up its stack, or cost two large, cold LPs.
            failed = RecourseCheck(Inequalities(model), x, options).failures(scenarios[left])
            costs[left[failed]], left = np.inf, left[~failed]
        for start in range(0, len(left), stack or 1):
            part = left[start : start + (stack or 1)]
            costs[part] = _stacked(inner, x, scenarios[part], options, strict)
        costs = costs[first[position.ravel()]]
    return costs + float(model.first.cost @ x)


def _warm(x: Floats, options: Options, model: Model, scenarios: Floats) -> Floats:
    """The optima that warm starts suit, and NaN for the others."""
    unknown = np.full(len(scenarios), np.nan)
    suited = model.fixed_recourse and not model.second.integer.any()
    height = len(model.second.rows)
    if not suited or height < (_WARM_ROWS if len(scenarios) > 1 else _STACKED_ROWS):
        return unknown
    family = family_of(model, x, scenarios, options.solver_tol)
    # Without perturbed costs, the simplex method can stall on a large, degenerate network.
    tuning = Tuning.BASIS_POOL if height < _STACKED_ROWS else Tuning.RESOLVES
    try:
        return optimal_values(family, options, tuning) if len(family.problem.cost) else unknown
    except TimeLimitError:
        raise
    except SolverError:
        return unknown


def _stacked(
    model: ScaledModel, x: Floats, scenarios: Floats, options: Options, strict: bool
) -> Floats:
    problem = recourse_problem(model, x, scenarios)
    outcome = _solved(problem, options)
    if outcome.status is not Status.OPTIMAL and len(scenarios) > 1:
        return np.concatenate([_stacked(model, x, one[None], options, strict) for one in scenarios])
    if outcome.status is Status.INFEASIBLE and not strict:
        outcome = _solved(within_tolerance(problem, model, options), options)
    if outcome.status is not Status.OPTIMAL:
        return np.array([np.inf if outcome.status is Status.INFEASIBLE else -np.inf])
    paid = problem.cost * np.clip(outcome.values, problem.lower, problem.upper)
    return np.asarray(paid.reshape(len(scenarios), model.n2).sum(axis=1))


def _solved(problem: Problem, options: Options) -> Outcome:
    if not len(problem.cost):
        missed = np.maximum(problem.row_lower, -problem.row_upper).max(initial=0)
        return Outcome(Status.INFEASIBLE if missed > options.solver_tol else Status.OPTIMAL)
    session = Session(problem, options)
    status = session.solve()
    return whole_outcome(session) if status is Status.OPTIMAL else Outcome(status)
