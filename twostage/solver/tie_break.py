"""The lexicographic rule that picks one solution from an optimal set."""

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import SolverError
from twostage.solver.problem import Problem, Status
from twostage.solver.session import Session

_NONZERO_DUAL = 1e-9
# A MILP's optimum may lean on the solver's tolerance, and then the least slack cuts it off.
_OBJECTIVE_SLACKS = (1e-9, 3e-8, 1e-6)


def break_ties(solved: Session, directions: Floats) -> Floats | None:
    """Among a solved problem's optima, minimise directions[0]·v[0], then directions[1]·v[1], ...

    None means that the optimal set has no end in one of those directions.
    """
    for slack in _OBJECTIVE_SLACKS:
        status, values = _descend(solved, directions, slack)
        if status is not Status.INFEASIBLE:
            return values
    raise SolverError('the tie-break lost the optimal set to rounding. Use `method="sequential"`.')


def _descend(solved: Session, directions: Floats, slack: float) -> tuple[Status, Floats | None]:
    session, problem = solved.copy(), solved.problem()
    latest, cost = solved, problem.cost
    for column, direction in enumerate(directions):
        if problem.integer.any():
            limit = latest.objective + slack * max(1, abs(latest.objective))
            session.add_rows(cost[None, :], np.array([-np.inf]), np.array([limit]))
        else:
            _keep_to_optimal_face(latest, session, problem)
        cost = np.zeros(len(cost))
        cost[column] = direction
        session.set_cost(cost)
        if (status := session.solve()) is not Status.OPTIMAL:
            return status, None
        latest = session
    return Status.OPTIMAL, latest.values()


def _keep_to_optimal_face(solved: Session, target: Session, problem: Problem) -> None:
    """By complementary slackness the optima are the points where every priced bound is tight."""
    values = solved.values()
    columns = np.flatnonzero(np.abs(solved.column_duals()) > _NONZERO_DUAL)
    rows = np.flatnonzero(np.abs(solved.row_duals()) > _NONZERO_DUAL)
    activity = (problem.matrix @ values)[rows]
    target.set_bounds(values[columns], values[columns], columns)
    target.set_row_bounds(activity, activity, rows)
