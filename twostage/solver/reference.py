"""One cold solve through `scipy.optimize.linprog` or `milp`."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize, sparse

from twostage.base.arrays import Flags, Floats, Indices
from twostage.base.errors import SolverError
from twostage.solver.problem import (
    SMALLEST_COEFFICIENT,
    Options,
    Outcome,
    Problem,
    Status,
    Stopped,
    suits_mip_presolve,
)

_OPTIMAL, _LIMIT, _INFEASIBLE, _UNBOUNDED = range(4)


def solve_once(
    problem: Problem, options: Options, force_presolve: bool = False, interior: bool = False
) -> Outcome:
    """An LP's solution is basic, also by the `interior` point method, which ends in crossover."""
    result = _call(problem, options, force_presolve, interior)
    if result.status == _LIMIT and options.time_limit is not None:
        found = Outcome(Status.TIME_LIMIT)
        if problem.integer.any() and result.x is not None:
            found = Outcome(found.status, result.fun, result.x, bound=result.mip_dual_bound)
        raise Stopped.at(options, found)
    if result.status == _OPTIMAL and problem.integer.any():
        return Outcome(Status.OPTIMAL, result.fun, result.x)
    if result.status == _OPTIMAL:
        prices = _prices(problem, result)
        return Outcome(Status.OPTIMAL, result.fun, result.x, basic=True, prices=prices)
    unbounded = result.status == _UNBOUNDED or "unbounded or infeasible" in result.message
    # SciPy gives a rejected model the status of an infeasible one; only the message differs.
    infeasible = result.status == _INFEASIBLE and "infeasible" in result.message
    if not (unbounded or infeasible):
        raise SolverError(f"HiGHS failed: {result.message}")
    if not problem.cost.any():
        return Outcome(Status.INFEASIBLE)
    # Presolve can confuse the two, which cannot happen once the objective is gone.
    feasible = solve_once(replace(problem, cost=0 * problem.cost), options).status is Status.OPTIMAL
    return Outcome(Status.UNBOUNDED if feasible else Status.INFEASIBLE)


def _call(problem: Problem, options: Options, force_presolve: bool, interior: bool) -> Any:
    settings = {
        "time_limit": options.seconds_left(),
        "primal_feasibility_tolerance": options.solver_tol,
    }
    if np.abs(problem.matrix.data).min(initial=1) <= 1e-9:
        settings["small_matrix_value"] = SMALLEST_COEFFICIENT
    with warnings.catch_warnings():
        # SciPy warns of the options that it hands to HiGHS unread.
        warnings.filterwarnings("ignore", "Unrecognized options")
        if problem.integer.any():
            gaps = {"mip_rel_gap": options.mip_gap, "mip_abs_gap": 1e-9}
            settings["presolve"] = force_presolve or suits_mip_presolve(problem)
            result = optimize.milp(
                problem.cost,
                constraints=(problem.matrix, problem.row_lower, problem.row_upper),
                integrality=problem.integer,
                bounds=(problem.lower, problem.upper),
                options={**settings, **gaps, "mip_feasibility_tolerance": options.mip_tol},
            )
        else:
            method = "highs-ipm" if interior else "highs"
            result = optimize.linprog(**linprog_arguments(problem), method=method, options=settings)
    return result


def _row_kinds(problem: Problem) -> tuple[Flags, Indices, Indices]:
    """The equalities, and the other rows that are limited from above and from below."""
    equal = problem.row_lower == problem.row_upper
    above = np.flatnonzero(np.isfinite(problem.row_upper) & ~equal)
    return equal, above, np.flatnonzero(np.isfinite(problem.row_lower) & ~equal)


def _prices(problem: Problem, result: Any) -> Floats:
    equal, above, below = _row_kinds(problem)
    prices = np.zeros(len(equal))
    prices[equal], prices[above] = result.eqlin.marginals, result.ineqlin.marginals[: len(above)]
    prices[below] -= result.ineqlin.marginals[len(above) :]
    return prices


def linprog_arguments(problem: Problem) -> dict[str, Any]:
    matrix = sparse.csr_array(problem.matrix)
    equal, above, below = _row_kinds(problem)
    sided = matrix[np.concatenate([above, below])]
    sided.data[sided.indptr[len(above)] :] *= -1
    arguments = {
        "c": problem.cost,
        "A_ub": sided,
        "b_ub": np.concatenate([problem.row_upper[above], -problem.row_lower[below]]),
        "bounds": np.column_stack([problem.lower, problem.upper]),
    }
    if equal.any():
        arguments |= {"A_eq": matrix[equal], "b_eq": problem.row_lower[equal]}
    return arguments
