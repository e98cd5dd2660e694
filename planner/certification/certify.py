"""A decision with a guarantee, from a sample that people can afford."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from fractions import Fraction

import bounds
from planner import defaults
from planner.certification.advice import way_out
from planner.certification.certificate import Certificate
from planner.certification.dependence import try_thinned
from planner.certification.issuing import issue
from planner.certification.request import Request as Request
from planner.certification.running import PROOF, run, run_backtest, run_to_gap
from planner.certification.split import split_bound
from planner.certification.unmet_limit import UnmetLimit
from planner.periods.request import Periodicity
from twostage.adapters.probing.confirmation import confirm_on
from twostage.base.errors import InputError
from twostage.base.parallel import Reporter, Workers
from twostage.base.signatures import checked
from twostage.models.model import Model
from twostage.optimality.gap import Gap
from twostage.optimality.goal import Goal
from twostage.recourse.completeness import complete_recourse
from twostage.recourse.penalty_variables import unmet_advice
from twostage.recourse.tolerance import tolerance
from twostage.scenarios.laws.latin import require_independent
from twostage.scenarios.streams import Stream
from twostage.solver.problem import Options


@checked
def certify(
    model: Model,
    *,
    eps: defaults.Probability | None = None,
    beta: defaults.Probability = defaults.BETA,
    method: str = "auto",
    objective_samples: int | None = None,
    max_scenarios: int | None = None,
    gap: str | float | None = None,
    max_unmet: str | float | None = None,
    period: str | int | None = None,
    dispersion: str | float | None = None,
    year_starts: str | int | None = None,
    every: int | None = None,
    cycle: int | None = None,
    assume_independent: bool = False,
    sampling: str = "iid",
    seed: int = 0,
    tol: float | None = None,
    time_limit: float | None = None,
    mip_gap: float = defaults.SEQUENTIAL_MIP_GAP,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Certificate:
    """A decision such that P(it is certified and lacks a recourse more often than eps) ≤ beta.

    The guarantee is for one run: trying seeds, caps or methods until one is certified spends beta
    each time. For a dated history, give `period="year"`. Without it the rows are tested for
    independence, in time order, and the certificate is withheld if they fail.

    Parameters
    ----------
    model : Model
        As `load_model`, `build_model` or an adapter gives it.
    eps : str, float or Fraction, optional
        The risk of no recourse that you accept, as 0.01, "1%" or "1/100". It is 1% by default.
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
    max_unmet : str or float, optional
        In place of eps, a limit on the mean amount that a scenario leaves unmet. The model must
        have been made with `unmet=`.
    period : {"year", "quarter", "month", "week"} or int, optional
        These periods of a history, or runs of so many rows, are independent. Its rows need not be.
    dispersion : str or float, optional
        The variance over the mean of a period's failures, or "none" to assume nothing of it. By
        default it is read from the history.
    year_starts : str or int, optional
        The month in which years are cut. By default one in which little is at stake.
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
    jobs : int
        Processes to use; -1 for one a core. The result does not depend on it.
    scheduler : str, optional
        The address of a Dask scheduler to use instead.
    progress : callable, optional
        Is given a line of text at each step of the work.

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
    periodicity = Periodicity.of(period, dispersion, year_starts, assume_independent)
    limit = None if max_unmet is None else amount_limit(model, max_unmet, eps)
    eps = defaults.EPS if eps is None else eps
    risks = bounds.probability(eps, "eps"), bounds.probability(beta, "beta")
    request = Request(
        *risks, method, objective_samples, max_scenarios, every, cycle, assume_independent, gap
    )
    workers, reporter = Workers(jobs, scheduler), Reporter(progress)
    options = Options(
        tolerance(model, tol), time_limit, mip_gap, workers=workers, progress=reporter
    )
    asked = {**asdict(request), "eps": eps, "beta": beta, "seed": seed, "tol": tol}
    if periodicity is None and limit is None:
        made = certify_on(model, Stream(seed), request, options)
    else:
        made = _along_a_path(model, periodicity, limit, Stream(seed), request, options)
        asked |= periodicity.arguments() if periodicity else {}
        asked |= {} if limit is None else {"eps": None, "max_unmet": max_unmet}
    return replace(made, arguments={**asked, "mip_gap": mip_gap})


def amount_limit(
    model: Model, max_unmet: str | float, eps: defaults.Probability | None
) -> Fraction:
    if eps is not None:
        raise InputError("`max_unmet=` stands in place of `eps=`. Give one of them.")
    if model.unmet is None:
        raise InputError(
            "`max_unmet=` needs the variables that hold what is not served. "
            + (unmet_advice(model, never_failed=True) or "Name them with `unmet=`.")
        )
    limit = bounds.exact(max_unmet, "`max_unmet=`")
    if not 1e-100 < limit < 1e100:
        raise InputError(
            f"`max_unmet=` is a positive amount; got {max_unmet}. No sample shows a mean of zero: "
            "`eps=` limits how often anything is unmet."
        )
    return limit


def _along_a_path(
    model: Model,
    periodicity: Periodicity | None,
    limit: Fraction | None,
    stream: Stream,
    request: Request,
    options: Options,
) -> Certificate:
    """Periods and amounts are tested along a path, as by the method "cheapest"."""
    from planner.certification import by_amount, by_period
    from planner.periods.calendar import cut_history

    asked = "`period=`" if periodicity else "`max_unmet=`"
    if request.method not in ("auto", "cheapest"):
        raise InputError(f'{asked} tests a path, as `method="cheapest"` does. Leave `method=` out.')
    if request.gap is not None:
        raise InputError(f"`gap=` is not offered with {asked}. Leave one of them out.")
    if periodicity:
        spacing = request.spacing
        periodicity.refuse(
            every=spacing.every > 1 or None,
            cycle=spacing.cycle > 1 or None,
            max_scenarios=request.max_scenarios,
        )
    calendar = cut_history(model, periodicity, options) if periodicity else None
    if request.method == "auto" and complete_recourse(model.strict):
        made = certify_on(model, stream, request, options)
        return replace(made, unmet=None if limit is None else UnmetLimit(float(limit), 0.0))
    if limit is None:
        assert calendar is not None
        return by_period.certify_by_period(model, calendar, stream, request, options)
    if calendar is None:
        return by_amount.certify_amount(model, limit, stream, request, options)
    return by_amount.certify_amount_by_period(model, calendar, limit, stream, request, options)


def certify_on(model: Model, stream: Stream, request: Request, options: Options) -> Certificate:
    """For independent scenarios."""
    goal = None if request.gap is None else Goal.of(request.gap, request.beta)
    proved = request.method == "auto" and complete_recourse(model.strict)
    method = PROOF if proved else request.method
    on_demand = request.numbered_supply(model, stream)
    supply, independence = (on_demand, None) if on_demand else request.supply(model, stream)
    task = request.task(model, supply, options, defaults.CHEAPEST_EVENTS)
    dependent = independence is not None and independence.withholds

    made = run_to_gap(task, method, goal) if goal and not dependent else run(task, method)
    if on_demand:
        # The test can only withhold, so it may come after the run, on the scenarios built.
        _, independence = replace(request, max_scenarios=supply.drawn).supply(model, stream)
        dependent = independence is not None and independence.withholds
    if goal and dependent:
        remark = "The rows are not independent, so no gap is claimed."
        made = replace(made, gap=Gap(goal, remark=remark))
    evidence, thinned = made.evidence, None
    shown = evidence.solved and not evidence.more_needed
    if evidence.solved and not (proved or dependent):
        confirm_on(model, supply.latest)
        claimed = float(request.eps) if shown else evidence.eps
        thinned = try_thinned(model, independence, evidence.outcome.values, options, claimed)
    withheld = bool(thinned) or (dependent and not proved)

    tried, numbered = None, independence is not None and independence.order == "numbers"
    if independence is not None and withheld:
        tried = None if thinned else run_backtest(task, method, independence.kept)
        x = evidence.outcome.values if evidence.solved else None
        advice = way_out(model, independence, request.eps, request.beta, options, x)
    elif shown:
        advice = unmet_advice(model) or ""
    else:
        advice = _size_advice(model, request, supply.drawn, evidence.more_needed)
        advice += " `max_scenarios=` sets how many are built." if numbered else ""
    return issue(
        model,
        evidence,
        stream,
        request,
        options,
        method=method,
        rows=supply.rows_used,
        certified=shown and not withheld,
        supported=evidence.eps if evidence.solved and not withheld else None,
        advice=advice.strip(),
        scenarios_used=supply.drawn,
        objective_samples=made.objective_samples,
        out_of_data=supply.out_of_data and not numbered,
        independence=independence,
        backtest=tried,
        thinned=thinned,
        gap=made.gap,
    )


def _size_advice(model: Model, request: Request, drawn: int, more_needed: int) -> str:
    """A sequential run may need more again, so say what a split sample needs if that is near."""
    if not more_needed or request.method in ("split", "cheapest"):
        return ""
    advice = "Each one that fails adds to that."
    if request.spacing.cycle > 1 or request.gap is not None:
        return advice
    with suppress(InputError, bounds.BoundError):
        name, parameters = split_bound(model.strict)
        total = bounds.evaluate(name, eps=request.eps, beta=request.beta, **parameters).samples
        total += request.objective_samples or defaults.OBJECTIVE_SAMPLES
        if total <= 2 * (drawn + more_needed):
            advice += f' `method="split"` needs {total:,} in all, whatever they are.'
    return advice
