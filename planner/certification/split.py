"""The split-sample procedure: one sample for the cost, and one of a known size to constrain."""

from dataclasses import replace

import bounds
from planner.certification.design import Design
from planner.certification.evidence import Evidence, supported_eps
from planner.certification.request import Task
from twostage.base.errors import InputError
from twostage.base.limits import SOLVE_SCENARIOS
from twostage.models.contradiction import may_contradict
from twostage.models.model import Model
from twostage.solver.problem import DEFAULT_TOL, Status


def split_bound(model: Model) -> tuple[str, dict[str, int]]:
    """The bound that covers the split procedure on this model, with its parameters.

    The scenario approach assumes that every sample leaves some decision. Where scenarios may
    contradict each other, a solution can rest on one scenario more.
    """
    if name := model.second.first_integer:
        raise InputError(
            f"`method=\"split\"` needs continuous recourse, and '{name}' is integer. "
            '`method="sequential"` applies.'
        )
    integers = int(model.first.integer.sum())
    if may_contradict(model):
        return "scenario-exact", {"n1": (model.n1 - integers + 1) * 2**integers}
    if integers:
        return "scenario-integer", {"n1": model.n1, "integers": integers}
    return "scenario-exact", {"n1": model.n1}


def split(task: Task) -> Evidence:
    model, supply, options, eps, beta = task.model, task.supply, task.options, task.eps, task.beta
    name, parameters = split_bound(model)
    way_out = '`method="sequential"` needs far fewer.'
    try:
        needed = bounds.evaluate(name, eps=eps, beta=beta, **parameters).samples
    except bounds.BoundError as error:
        raise InputError(f'`method="split"`: {error} {way_out}') from error
    SOLVE_SCENARIOS.enforce(supply.available(needed), f'`method="split"`, by {name}', way_out)
    # The proof is about the exact optimum, which a loose tolerance would let drift.
    exact = replace(options, mip_gap=0.0, tol=min(options.tol, DEFAULT_TOL))
    design = Design(model, task.take(task.objective_samples), exact, real=task.take(needed))
    # The tie-break is costly, so the scenarios that bind are found without it.
    outcome = design.solve()
    if outcome.status is Status.OPTIMAL:
        outcome = design.solve(model.first.tie_break)
    if outcome.status is Status.UNBOUNDED and len(design.real) and not model.rhs_only:
        # With random T or W, a scenario that was never added might close the unbounded direction.
        design.solver.constrain(design.real)
        outcome = design.solve(model.first.tie_break)
    tested = len(design.real)
    supported = supported_eps(name, tested, beta, parameters)
    return Evidence(outcome, supported, needed - tested, sample=design.sample)


def split_assumption(model: Model) -> str:
    return f"The solve is exact, with ties broken lexicographically ({split_bound(model)[0]})."
