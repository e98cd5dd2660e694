"""A decision with a guarantee, from a sample that people can afford."""

import math
from contextlib import suppress
from dataclasses import asdict, replace

import bounds
from planner import defaults
from planner.certification.certificate import Certificate
from planner.certification.dependence import assumptions_of
from planner.certification.evidence import Evidence
from planner.certification.request import ONE_RUN
from planner.certification.request import Request as Request
from planner.certification.running import PROOF, run, run_backtest, run_to_gap
from planner.certification.split import split_assumption, split_bound
from twostage.base.errors import InputError
from twostage.base.signatures import checked
from twostage.models.decisions import named, provenance
from twostage.models.model import Model
from twostage.optimality.gap import Gap
from twostage.optimality.goal import Goal
from twostage.optimality.infeasibility import Infeasibility, explain_infeasible
from twostage.recourse.completeness import complete_recourse
from twostage.recourse.tolerance import tolerance, tolerance_text
from twostage.scenarios.history.findings import Independence
from twostage.scenarios.laws.latin import require_independent
from twostage.scenarios.streams import Stream
from twostage.solver.problem import Options, Status


@checked
def certify(
    model: Model,
    *,
    eps: defaults.Probability = defaults.EPS,
    beta: defaults.Probability = defaults.BETA,
    method: str = "auto",
    objective_samples: int | None = None,
    max_scenarios: int | None = None,
    gap: str | float | None = None,
    every: int | None = None,
    cycle: int | None = None,
    assume_independent: bool = False,
    sampling: str = "iid",
    seed: int = 0,
    tol: float | None = None,
    time_limit: float | None = None,
    mip_gap: float = defaults.SEQUENTIAL_MIP_GAP,
) -> Certificate:
    """A decision such that P(it is certified and lacks a recourse more often than eps) ≤ beta.

    The guarantee is for one run: trying seeds, caps or methods until one is certified spends beta
    each time. Rows of history are first tested for independence, in time order, and the
    certificate is withheld if they fail.

    Parameters
    ----------
    model : Model
        As `load_model`, `build_model` or an adapter gives it.
    eps : str, float or Fraction
        The risk of no recourse that you accept, as 0.01, "1%" or "1/100".
    beta : str, float or Fraction
        The risk that the guarantee itself is wrong.
    method : {"auto", "sequential", "split", "cheapest"}
        "auto" usually draws the fewest scenarios, and "split" a number known in advance. Both
        give a decision far safer than asked. "cheapest" draws more, and uses nearly all of eps.
    objective_samples : int, optional
        Scenarios that estimate the cost: 100, or half of all there are if that is less.
    max_scenarios : int, optional
        A cap on all that are drawn. "cheapest" draws this many, and 200 / eps by default.
    gap : str or float, optional
        Also show that the cost is within this of the optimum: "1%", or 250 in units of cost.
        That statement is asymptotic, and has its own confidence 1 − beta.
    every : int, optional
        Keep one row of history in this many, so that memory fades between them.
    cycle : int, optional
        The law of the rows repeats after this many. The risk is then the average over a cycle.
    assume_independent : bool
        Certify even if the rows fail the test. The certificate records it.
    sampling : str
        Only "iid": a guarantee needs independent scenarios.
    seed : int
        Fixes the result.
    tol : float, optional
        How far a recourse may miss a row.
    time_limit : float, optional
        Seconds after which to stop and claim nothing.
    mip_gap : float
        The relative gap at which a MILP is solved.

    Returns
    -------
    Certificate
        Look at `certified` before you use `x`.

    Examples
    --------
    >>> import saaplan
    >>> made = saaplan.certify(saaplan.load_model("trp:n=2,m=2"), eps="5%")
    >>> made.certified, made.eps
    (True, 0.05)
    """
    require_independent(sampling, "a certificate")
    risks = bounds.probability(eps, "eps"), bounds.probability(beta, "beta")
    request = Request(
        *risks, method, objective_samples, max_scenarios, every, cycle, assume_independent, gap
    )
    options = Options(tolerance(model, tol), time_limit, mip_gap)
    made = certify_on(model, Stream(seed), request, options)
    asked = {**asdict(request), "eps": eps, "beta": beta, "seed": seed, "tol": tol}
    return replace(made, arguments={**asked, "mip_gap": mip_gap})


def certify_on(model: Model, stream: Stream, request: Request, options: Options) -> Certificate:
    goal = None if request.gap is None else Goal.of(request.gap, request.beta)
    supply, independence = request.supply(model, stream)
    task = request.task(model, supply, options, defaults.CHEAPEST_EVENTS)
    complete = complete_recourse(model)
    method = PROOF if complete and request.method == "auto" else request.method
    dependent = independence is not None and independence.withholds
    withheld = dependent and method != PROOF

    made = run_to_gap(task, method, goal) if goal and not dependent else run(task, method)
    if goal and dependent:
        remark = "The rows are not independent, so no gap is claimed."
        made = replace(made, gap=Gap(goal, remark=remark))
    evidence, outcome = made.evidence, made.evidence.outcome
    certified = evidence.solved and not evidence.more_needed and not withheld
    supported = evidence.eps if evidence.solved and not withheld else None
    tried = run_backtest(task, method, independence.kept) if independence and withheld else None
    echo = bounds.evaluate("holdout", failures=0, eps=request.eps, beta=request.beta)
    assert echo.eps is not None
    numbered = independence is not None and independence.order == "numbers"
    return Certificate(
        model=model,
        certified=certified,
        status=outcome.status,
        x=named(model, outcome.values) if evidence.solved else {},
        objective=model.reported(outcome.objective) if _priced(evidence) else None,
        eps=echo.eps if certified else supported,
        requested_eps=echo.eps,
        beta=echo.beta,
        method="sequential" if method == "auto" else method,
        scenarios_used=supply.drawn,
        objective_samples=made.objective_samples,
        max_scenarios=request.max_scenarios,
        more_needed=evidence.more_needed,
        rounds=evidence.rounds,
        look_alikes=evidence.look_alikes,
        assumptions=_assumptions(model, method, options, independence),
        seed=stream.seed,
        tol=options.tol,
        out_of_data=supply.out_of_data and not numbered,
        origin=provenance(model, supply.rows_used),
        independence=independence,
        backtest=tried,
        path=evidence.path,
        saving=evidence.saving,
        gap=made.gap,
        infeasibility=_cause(model, evidence, options),
        complete_recourse=complete,
        _advice=_advice(model, request, supply.drawn, evidence.more_needed),
    )


def _priced(evidence: Evidence) -> bool:
    return evidence.solved and math.isfinite(evidence.outcome.objective)


def _cause(model: Model, evidence: Evidence, options: Options) -> Infeasibility | None:
    if evidence.outcome.status is not Status.INFEASIBLE or evidence.sample is None:
        return None
    return explain_infeasible(model, evidence.sample, options)


def _advice(model: Model, request: Request, drawn: int, more_needed: int) -> str:
    """A sequential run may need more again, so say what a split sample needs if that is near."""
    if not more_needed or request.method in ("split", "cheapest"):
        return ""
    advice = " Each one that fails adds to that."
    if request.spacing.cycle > 1 or request.gap is not None:
        return advice
    with suppress(InputError, bounds.BoundError):
        name, parameters = split_bound(model)
        total = bounds.evaluate(name, eps=request.eps, beta=request.beta, **parameters).samples
        total += request.objective_samples or defaults.OBJECTIVE_SAMPLES
        if total <= 2 * (drawn + more_needed):
            advice += f' `method="split"` needs {total:,} in all, whatever they are.'
    return advice


def _assumptions(
    model: Model, method: str, options: Options, independence: Independence | None
) -> tuple[str, ...]:
    missed = tolerance_text(options.tol)
    if method == PROOF:
        return (missed, "The model holds as it was read, also for values that were never drawn.")
    exact = [split_assumption(model)] if method == "split" else []
    return (*assumptions_of(independence), missed, ONE_RUN, *exact)
