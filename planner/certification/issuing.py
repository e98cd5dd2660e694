"""From what a procedure found to its certificate."""

import math
from typing import Any

import bounds
from planner.certification.certificate import Certificate
from planner.certification.conditions import model_assumptions
from planner.certification.dependence import assumptions_of
from planner.certification.evidence import Evidence
from planner.certification.request import ONE_RUN, Request
from planner.certification.running import PROOF
from planner.certification.split import split_assumption
from twostage.base.arrays import Floats
from twostage.models.decisions import named, provenance
from twostage.models.model import Model
from twostage.optimality.infeasibility import explain_infeasible
from twostage.recourse.completeness import complete_recourse
from twostage.recourse.tolerance import tolerance_text
from twostage.scenarios.streams import Stream
from twostage.solver.problem import Options, Status


def issue(
    model: Model,
    evidence: Evidence,
    stream: Stream,
    request: Request,
    options: Options,
    *,
    method: str,
    rows: Floats,
    certified: bool = False,
    supported: float | None = None,
    advice: str = "",
    **parts: Any,
) -> Certificate:
    """`rows` are the rows of data that were used, and `parts` further fields of the certificate.

    `supported` is the limit on the risk that holds if the one asked for does not.
    """
    outcome = evidence.outcome
    echo = bounds.evaluate("holdout", failures=0, eps=request.eps, beta=request.beta)
    asked = None if parts.get("unmet") else echo.eps
    priced = evidence.solved and math.isfinite(outcome.objective)
    cause = None
    if outcome.status is Status.INFEASIBLE and evidence.sample is not None:
        cause = explain_infeasible(model.strict, evidence.sample, options)
    return Certificate(
        model=model,
        certified=certified,
        status=outcome.status,
        x=named(model, outcome.values) if evidence.solved else {},
        objective=model.reported(outcome.objective) if priced else None,
        eps=asked if certified else supported,
        requested_eps=asked,
        beta=echo.beta,
        method="sequential" if method == "auto" else method,
        max_scenarios=request.max_scenarios,
        rounds=evidence.rounds,
        look_alikes=evidence.synthetic_scenarios,
        assumptions=_assumptions(model, method, options, parts),
        seed=stream.seed,
        tol=options.tol,
        origin=provenance(model, rows),
        path=evidence.path,
        saving=evidence.saving,
        infeasibility=cause,
        complete_recourse=complete_recourse(model.strict),
        more_needed=evidence.more_needed,
        _advice=advice,
        **{"scenarios_used": len(rows), "out_of_data": True, **parts},
    )


def _assumptions(
    model: Model, method: str, options: Options, parts: dict[str, Any]
) -> tuple[str, ...]:
    missed = tolerance_text(options.tol)
    if method == PROOF:
        return (missed, "The model holds as it was read, also for values that were never drawn.")
    periods, unmet = parts.get("periods"), parts.get("unmet")
    sampled = periods.assumptions() if periods else assumptions_of(parts.get("independence"))
    spread = unmet.assumptions() if unmet and not periods else []
    exact = [split_assumption(model.strict)] if method == "split" else []
    return (*sampled, *spread, *model_assumptions(model), missed, ONE_RUN, *exact)
