"""What a decision costs in scenarios that have a recourse."""

import numpy as np

from twostage.model import Model
from twostage.program import Floats
from twostage.rows import blocks
from twostage.solver.problem import Options, Problem, Status
from twostage.solver.session import Session

_STACKED_ROWS = 1000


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


def total_costs(model: Model, x: Floats, scenarios: Floats, options: Options) -> Floats:
    """c·x + Q(x, ξ) for each scenario, as minimised: −∞ if unbounded, +∞ without a recourse."""
    costs = np.zeros(len(scenarios))
    if model.n2 and len(scenarios):
        unique, position = np.unique(scenarios, axis=0, return_inverse=True)
        size = 1 if model.second.integer.any() else _STACKED_ROWS // (len(model.second.rows) + 1)
        starts = range(0, len(unique), size or 1)
        parts = [_stacked(model, x, unique[at : at + (size or 1)], options) for at in starts]
        costs = np.concatenate(parts)[position.ravel()]
    return costs + float(model.first.cost @ x)


def _stacked(model: Model, x: Floats, scenarios: Floats, options: Options) -> Floats:
    problem = recourse_problem(model, x, scenarios)
    session = Session(problem, options)
    status = session.solve()
    if status is not Status.OPTIMAL and len(scenarios) > 1:
        return np.concatenate([_stacked(model, x, one[None], options) for one in scenarios])
    if status is Status.INFEASIBLE:
        # The scenario has a recourse only within the tolerance.
        slack = 2 * options.tol
        session.set_row_bounds(problem.row_lower - slack, problem.row_upper + slack)
        status = session.solve()
    if status is not Status.OPTIMAL:
        return np.array([np.inf if status is Status.INFEASIBLE else -np.inf])
    return np.asarray((problem.cost * session.values()).reshape(len(scenarios), -1).sum(axis=1))
