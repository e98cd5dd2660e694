"""A frontier on independent scenarios, or on independent periods. Each limit has a share of β."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import bounds
from planner import defaults
from planner.certification.advice import way_out
from planner.certification.by_period import design_of
from planner.certification.conditions import model_assumptions
from planner.certification.dependence import assumptions_of, try_thinned
from planner.certification.paths.path import Path
from planner.certification.paths.testing import Trial, design_size, try_path, upper_limit
from planner.certification.request import ONE_RUN, Request, Task
from planner.frontiers.measuring import Aim, measured
from planner.frontiers.points import Frontier
from planner.periods.calendar import Calendar
from planner.periods.clustering import Clustering
from planner.periods.summary import Periods
from twostage.base.arrays import Flags, Floats
from twostage.base.errors import InputError
from twostage.base.limits import CHECK_SCENARIOS
from twostage.models.model import Model
from twostage.optimality.infeasibility import explain_infeasible
from twostage.recourse.completeness import complete_recourse
from twostage.recourse.penalty_variables import unmet_advice
from twostage.recourse.tolerance import tolerance_text
from twostage.scenarios.history.selection import spread_order
from twostage.scenarios.streams import Stream
from twostage.solver.problem import Options, Outcome, Status


@dataclass(frozen=True, eq=False)
class Question:
    model: Model
    stream: Stream
    request: Request
    aim: Aim
    cost_samples: int
    options: Options


def on_scenarios(asked: Question) -> Frontier:
    model, request, options = asked.model, asked.request, asked.options
    supply, independence = request.supply(model, asked.stream)
    task = request.task(model, supply, options, defaults.FRONTIER_EVENTS)
    designing, testing = _sizes(task, asked.aim.riskiest)
    design, size = task.take(designing), task.objective_samples
    path = asked.aim.path(model, design, size, options, margins=False)
    found = _untested(asked, path, design, size, assumptions_of(independence))
    found = replace(found, independence=independence)
    if independence and independence.withholds:
        found = replace(found, _advice=way_out(model, independence, None, request.beta, options))
    if isinstance(path, Outcome):
        return found
    priced = task.whole_cycles(asked.cost_samples, up=True)
    trial = try_path(path, task, testing, priced, amounts=model.unmet is not None)
    risk = float(task.beta / len(path))
    limits = [upper_limit(int(count), testing, risk, task.cycle) for count in trial.failures]
    if found.withheld:
        return _with_points(found, trial, [None] * len(path))
    pairs = zip(path.points, limits, strict=True)
    if independence and any(try_thinned(model, independence, x, options, up) for x, up in pairs):
        doubt = "the rows that `every=` left out fail more often than a limit would allow"
        advice = way_out(model, independence, None, request.beta, options)
        return _with_points(replace(found, _doubt=doubt, _advice=advice), trial, [None] * len(path))
    return _with_points(found, trial, limits)


def on_periods(asked: Question, calendar: Calendar) -> Frontier:
    model, request, options = asked.model, asked.request, asked.options
    if not calendar.tested.any():
        raise InputError(
            "the history is too short for a frontier with `period=`: it takes two years, or two "
            "periods, to make the decisions on one and test them on another."
        )
    design, size = design_of(calendar, request)
    path = asked.aim.path(model, design, size, options, margins=True)
    if isinstance(path, Outcome):
        return _untested(asked, path, design, size, [])
    trial, failed = _tried_on_every_row(path, calendar, asked)
    if complete_recourse(model.strict):
        return _with_points(_untested(asked, path, design, size, []), trial, [0.0])

    options.progress.stage("Measuring how failures cluster")
    clustering = Clustering(model, calendar, path.points[-1], options)
    share = request.beta / len(path)
    limits, tests = zip(
        *(clustering.limit(int(k), share) for k in trial.failures[::-1]), strict=True
    )
    limits, tests = limits[::-1], tests[::-1]
    each = [Periods.of(calendar, *pair, share) for pair in zip(tests, failed, strict=True)]
    # A trend is looked for at ε, as `certify` does, and again at each point's own risk.
    overall = Periods.of(calendar, clustering.at(request.eps), failed[0], share)
    doubts = [periods for periods in (overall, *each) if periods.withholds]
    kept = [
        None if overall.withholds or periods.withholds else limit
        for limit, periods in zip(limits, each, strict=True)
    ]
    # The assumptions are worded for the largest dispersion that any limit rests on.
    limited = [periods for periods, limit in zip(each, kept, strict=True) if limit is not None]
    widest = max(limited, key=lambda periods: periods.dispersion or 0.0, default=overall)
    found = _with_points(_untested(asked, path, design, size, widest.assumptions()), trial, kept)
    points = tuple(replace(p, periods=own) for p, own in zip(found.points, each, strict=True))
    found = replace(found, points=points, periods=widest if limited else doubts[0])
    if doubts:
        return replace(found, _doubt=doubts[0].clause(), _advice=doubts[0].way_out())
    return found


def _tried_on_every_row(
    path: Path, calendar: Calendar, asked: Question
) -> tuple[Trial, list[Flags]]:
    """The trial on the test rows, and the rows of the whole history that each point fails."""
    places = np.flatnonzero(calendar.tested)
    places = places[spread_order(len(places))]
    trial = Trial(path, asked.cost_samples, asked.options, amounts=path.model.unmet is not None)
    verdicts = trial.add(calendar.rows[places])
    failed = np.zeros((len(path), len(calendar.rows)), bool)
    failed[:, places] = [verdicts.failed(index) for index in range(len(path))]
    failed[:, ~calendar.tested] = [*path.failures(calendar.design, asked.options)]
    return trial, list(failed)


def _sizes(task: Task, riskiest: float) -> tuple[int, int]:
    total = task.supply.available(task.budget)
    CHECK_SCENARIOS.enforce(total, "the test", "Raise `eps=`, or lower `max_scenarios=`.")
    testing = task.whole_cycles(total - design_size(task, total, riskiest))
    if not testing and task.objective_samples + task.cycle <= total:
        testing = task.cycle
    if not testing:
        raise InputError(
            f"of {total:,} scenarios, none is left to test on once {task.objective_samples:,} have "
            "made the decisions. Give more, or lower `objective_samples=`."
        )
    return total - testing, testing


def _untested(
    asked: Question, path: Path | Outcome, design: Floats, size: int, sampled: list[str]
) -> Frontier:
    """A frontier without points. `sampled` is what it assumes of its scenarios."""
    model, request, options = asked.model, asked.request, asked.options
    echo = bounds.evaluate("holdout", failures=0, eps=request.eps, beta=request.beta)
    assert echo.eps is not None
    status = path.status if isinstance(path, Outcome) else Status.OPTIMAL
    extra: dict[str, Any] = {}
    if status is Status.INFEASIBLE:
        extra["infeasibility"] = explain_infeasible(model, design[:size], options)
    if proof := complete_recourse(model.strict):
        extra |= {"complete_recourse": proof, "_hint": unmet_advice(model) or ""}
    return Frontier(
        model=model,
        status=status,
        points=(),
        eps=echo.eps,
        beta=echo.beta,
        design_samples=len(design),
        test_samples=0,
        objective_samples=size,
        cost_samples=0,
        common_samples=0,
        assumptions=(*sampled, *model_assumptions(model), tolerance_text(options.tol), ONE_RUN),
        seed=asked.stream.seed,
        tol=options.tol,
        by_amount=asked.aim.by_amount(model, len(design)),
        max_unmet=asked.aim.max_unmet,
        **extra,
    )


def _with_points(found: Frontier, trial: Trial, limits: Sequence[float | None]) -> Frontier:
    points, common = measured(trial, limits, found.beta)
    found = replace(found, test_samples=trial.sample.given, cost_samples=len(trial.sample))
    if not found.complete_recourse and not trial.failures.any():
        found = replace(found, _hint=unmet_advice(found.model, never_failed=True) or "")
    return replace(found, points=points, common_samples=common)
