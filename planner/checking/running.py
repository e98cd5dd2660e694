"""The steps of a check: try the decision, then put limits on its risk, its shortfall and cost."""

import sys
import warnings
from dataclasses import replace
from fractions import Fraction

import numpy as np

from experiments.replication import violation_limits
from planner.certification.advice import way_out
from planner.certification.dependence import try_thinned
from planner.checking.by_period import mean_interval, risk_limits
from planner.checking.costing import (
    Cost,
    Estimate,
    bound_optimum,
    cost_of,
    extremes_of,
    with_optimum,
)
from planner.checking.failures import Failures, tested_places
from planner.checking.given import Given
from planner.checking.loss_of_load import LossOfLoad
from planner.checking.requests import CostRequest, Means, Request
from planner.checking.rows import TestRows
from planner.checking.scenario_unit import scenario_unit
from planner.checking.unmet import NO_LIMITS, UnmetDemand
from planner.checking.verdict import Verdict
from twostage.adapters.probing.confirmation import confirm_on
from twostage.base.errors import InputWarning
from twostage.models import decisions
from twostage.models.model import Model
from twostage.padding.worst_case import WorstCase, worst_case
from twostage.recourse.completeness import complete_recourse
from twostage.recourse.conflicts import MOST_EXPLAINED
from twostage.recourse.penalty_variables import unmet_advice
from twostage.recourse.violation import Tally, Trial
from twostage.scenarios.intervals import Interval
from twostage.scenarios.streams import Purpose


def run_check(
    model: Model, given: Given, request: Request, beta: Fraction, means: Means
) -> Verdict:
    stream, options = means.stream, means.options
    x = decisions.as_vector(model, given.stored.get("x"), options.tol, given.place)
    decisions.warn_if_changed(model, given.stored, given.place)
    rows = TestRows.of(model, given, request, means)
    trial = Trial(rows.model, x, request.samples, stream, options)
    trial = _equipped(trial, rows, request)
    if request.cost and request.cost.optimum and not rows.calendar:
        request.cost.optimum.require_rows(rows.model)
    if request.file:
        request.file.reserve(trial, rows.selection)

    asked = {"beta": float(beta), "seed": stream.seed, "tol": options.tol}
    verdict = Verdict(
        model,
        decisions.named(model, x),
        float(beta),
        stream.seed,
        options.tol,
        worst_case=worst_case(model, x, options) if request.worst_case else None,
        independence=rows.independence,
        arguments=request.arguments() | asked,
        set_aside=rows.set_aside,
    )
    if request.tests:
        verdict = replace(verdict, reused_rows=given.reused_in(trial))
        verdict = _tested(verdict, trial, rows, request, beta, means)
    worst = verdict.worst_case
    never_failed = not verdict.failures and (worst is None or worst.reliable is not False)
    hint = unmet_advice(model, never_failed=True) if never_failed else None
    return replace(verdict, _advice=_advice(verdict, trial, beta), _unmet_hint=hint or "")


def _equipped(trial: Trial, rows: TestRows, request: Request) -> Trial:
    """The trial, set to keep and to measure what the request needs."""
    # The failures among rows of data are few enough to be kept and named.
    everything = request.file or request.exhaustive or rows.selection is not None
    amounts = trial.model.unmet is not None
    sampled_cost = request.cost is not None and not (trial.exact or rows.calendar)
    return replace(
        trial,
        cost=request.cost is not None and not request.cost.latin,
        keep=sys.maxsize if everything else MOST_EXPLAINED,
        amounts=amounts,
        per_row=bool(rows.calendar) or (amounts and _whole_dated_history(rows, request)),
        measure=extremes_of if sampled_cost else None,
    )


def _whole_dated_history(rows: TestRows, request: Request) -> bool:
    dated = rows.selection is not None and rows.selection.history.times is not None
    return dated and request.exhaustive and request.spacing.every == 1


def _tested(
    verdict: Verdict, trial: Trial, rows: TestRows, request: Request, beta: Fraction, means: Means
) -> Verdict:
    latin = request.cost is not None and request.cost.latin
    stratified = Estimate.latin(trial, verdict.beta, means.workers) if latin else None
    _confirm(verdict.model, trial)
    tally = trial.run(means.workers, means.progress)
    failed = Failures.of(trial, tally, rows.selection)
    if request.file:
        request.file.write(failed)
    verdict = replace(
        _limited(verdict, trial, tally, rows, beta),
        conflicts=failed.conflicts(trial),
        failed=failed,
    )
    estimate = stratified or Estimate.of(tally, trial.exact, verdict.beta)
    verdict = replace(verdict, worst_case=_settled(verdict, estimate.failed or tally.failures > 0))
    if trial.amounts:
        verdict = replace(verdict, unmet=_unmet(verdict, trial, tally, rows, request))
    if request.cost:
        estimate = replace(estimate, failed=estimate.failed or tally.unpriced > 0)
        estimate = _with_interval(estimate, verdict, trial, tally)
        verdict = replace(verdict, cost=_cost(verdict, rows.model, estimate, request.cost, means))
    return verdict


def _confirm(model: Model, trial: Trial) -> None:
    """A map that was found by probing is held to the user's own model, on the first scenarios."""
    if not model.probed:
        return
    law = trial.model.distribution
    if trial.exact:
        confirm_on(model, law.table()[0])
    else:
        count = trial.samples or len(law.table()[0])
        confirm_on(model, trial.stream.draw(law, Purpose.TEST, min(count, trial.block)))


def _limited(
    verdict: Verdict, trial: Trial, tally: Tally, rows: TestRows, beta: Fraction
) -> Verdict:
    """With the count of failures and the limits on the risk, which are 0 and 1 if withheld."""
    failures, samples, exact = tally.failures, tally.samples, trial.exact
    share = min(tally.mass, 1.0) if exact else failures / samples
    verdict = replace(verdict, samples=samples, failures=failures, exact=exact, violation=share)
    if exact:
        upper, interval = share, Interval(share, share)
    elif (calendar := rows.calendar) is not None:
        failed = tally.rows.failed[calendar.places]
        periods, upper, interval = risk_limits(
            trial.model, calendar, trial.x, failed, beta, trial.options
        )
        verdict = replace(verdict, periods=periods)
    else:
        cyclic = verdict.independence is not None and verdict.independence.spacing.cycle > 1
        upper, interval = violation_limits(failures, samples, verdict.beta, cyclic=cyclic)
        thinned = try_thinned(verdict.model, verdict.independence, trial.x, trial.options, upper)
        verdict = replace(verdict, thinned=thinned)
    if verdict.dependent:
        upper, interval = 1.0, Interval(0.0, 1.0)
    return replace(verdict, upper=upper, interval=interval)


def _settled(verdict: Verdict, failed: bool) -> WorstCase | None:
    """The test may settle what the search did not.

    One failure does. So does none, in the whole distribution or under complete recourse.
    """
    worst = verdict.worst_case
    if worst is None or worst.reliable is False:
        return worst
    if failed:
        reason = worst.reason or "the distribution draws outside its stated support."
        return WorstCase(False, reason=reason)
    proved = worst.reliable or verdict.exact or complete_recourse(verdict.model.strict)
    return WorstCase(True) if proved else worst


def _unmet(
    verdict: Verdict, trial: Trial, tally: Tally, rows: TestRows, request: Request
) -> UnmetDemand:
    unmet = UnmetDemand.of(trial, tally, verdict.beta, scenario_unit(verdict.model))
    if verdict.dependent or tally.unpriced:
        unmet = replace(unmet, interval=NO_LIMITS)
    elif (periods := verdict.periods) is not None:
        totals = tally.rows.total[periods.calendar.places]
        unmet = replace(unmet, interval=mean_interval(periods, totals, verdict.beta, floor=True))
    if not _whole_dated_history(rows, request):
        return unmet
    assert rows.selection is not None
    history, places = rows.selection.history, tested_places(trial, rows.selection)
    loss = LossOfLoad.of(trial.model, history, places, tally.rows, rows.calendar)
    return replace(unmet, loss_of_load=loss)


def _with_interval(estimate: Estimate, verdict: Verdict, trial: Trial, tally: Tally) -> Estimate:
    """Student's interval for the cost, mended for periods or for a rare, steep cost."""
    if estimate.mean is None or trial.exact or verdict.dependent:
        return estimate
    if (periods := verdict.periods) is None:
        return estimate.stressed(trial, tally.measured)
    sign = trial.model.sign
    costs = sign * tally.row_costs[periods.calendar.places]
    ends = sign * np.array(mean_interval(periods, costs, verdict.beta, floor=False).to_list())
    known = np.isfinite(ends).all()
    return replace(estimate, interval=Interval(*sorted(ends.tolist())) if known else None)


def _cost(
    verdict: Verdict, model: Model, estimate: Estimate, request: CostRequest, means: Means
) -> Cost:
    cost = cost_of(model, estimate, _reliable(verdict, estimate.failed, request.vouched))
    if verdict.dependent:
        remark = "Its cost is the mean over these rows, with no interval and no gap."
        return replace(cost, interval=None, unconditional=None, remark=remark)
    if request.optimum is None:
        return cost
    if verdict.periods:
        return cost.remarked("A bound on the optimum needs independent rows, so there is no gap.")
    bound = bound_optimum(model, request.optimum, request.sampling, verdict.beta, means)
    return with_optimum(cost, model, bound)


def _reliable(verdict: Verdict, failed: bool, vouched: bool) -> bool | None:
    """Whether every scenario has a cost. One that only leaves demand unmet has."""
    proved = verdict.worst_case.reliable if verdict.worst_case else None
    if failed or (proved is False and verdict.model.unmet is None):
        if vouched:
            warnings.warn(
                "`assume_recourse=True` is contradicted: a scenario has no recourse.",
                InputWarning,
                stacklevel=7,
            )
        return False
    return True if proved or verdict.exact or vouched or complete_recourse(verdict.model) else None


def _advice(verdict: Verdict, trial: Trial, beta: Fraction) -> str:
    """The one thing to do next, if the answer is of no use as it stands."""
    if not (verdict.samples and verdict.dependent) or complete_recourse(verdict.model.strict):
        return ""
    if verdict.periods:
        if verdict.periods.fault == "short":
            return "Give a longer history: the limit is an average over whole years."
        return verdict.periods.way_out()
    assert verdict.independence is not None
    return way_out(
        verdict.model, verdict.independence, None, beta, trial.options, trial.x, design=False
    )
