"""The cheapest decision of a path whose mean amount not served is shown to be within a limit.

docs/theory/periods.md has the procedure and its proof.
"""

import bisect
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from planner.certification.advice import way_out
from planner.certification.by_period import design_of, priced
from planner.certification.certificate import Certificate
from planner.certification.dependence import try_thinned
from planner.certification.evidence import Evidence
from planner.certification.issuing import issue
from planner.certification.paths.path import Path
from planner.certification.paths.tracing import trace_amounts
from planner.certification.request import Request, Task
from planner.certification.unmet_limit import UnmetLimit
from planner.periods.amounts import FEWEST_EVENTS, Shortages, Spread, amount_passes, spread_at
from planner.periods.calendar import Calendar
from planner.periods.counts import MULTIPLES, Succession, succession_of
from planner.periods.holdout import ClusteredTest, rounded_up
from planner.periods.summary import Periods
from twostage.adapters.probing.confirmation import confirm_on
from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.base.limits import TABLE_ENTRIES
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.recourse.check import RecourseCheck
from twostage.scenarios.history.selection import spread_order
from twostage.scenarios.streams import Stream
from twostage.solver.problem import Options, Outcome

# From a law, the design grows until it holds this many events, and the test is to hold this many.
_DESIGN_EVENTS, _TEST_EVENTS = 30, 1000
_FIRST_DESIGN, _MOST_SCENARIOS, _MOST_NUMBERS = 2000, 10**6, 5 * 10**7
_DESIGN_SHARE = 4
_MOST_RAISES = 40


@dataclass(frozen=True, eq=False)
class _Finding:
    evidence: Evidence
    unmet: UnmetLimit
    passed: bool
    test: ClusteredTest


def certify_amount_by_period(
    model: Model,
    calendar: Calendar,
    limit: Fraction,
    stream: Stream,
    request: Request,
    options: Options,
) -> Certificate:
    stated = calendar.request.dispersion
    if isinstance(stated, str):
        raise InputError('an amount has no upper end, so `dispersion="none"` shows no limit on it.')
    design, size = design_of(calendar, request)
    issued = partial(issue, method="cheapest", objective_samples=size, rows=calendar.rows)
    path = _path(model, design, size, limit, options)
    if isinstance(path, Outcome):
        evidence, unmet = Evidence(path, sample=design[:size]), UnmetLimit(float(limit))
        return issued(model, evidence, stream, request, options, unmet=unmet)

    def spread(shortages: Shortages, limit: Fraction) -> Spread:
        hard = shortages.at(MULTIPLES[-1] * float(limit))
        succession = succession_of(calendar, hard if np.isfinite(hard).all() else None)
        blank = ClusteredTest.on(calendar, stated, None, succession)
        return spread_at(shortages, limit, blank, calendar.comparable)

    found = _tested(path, calendar.rows, calendar.test, spread, limit, request, options)
    check = RecourseCheck(Inequalities(model.strict), found.evidence.outcome.values, options)
    periods = Periods(calendar, found.test, check.failures(calendar.rows), None, amounts=True)
    certified = found.passed and not periods.withholds
    advice = "" if certified else _advice(found.unmet, f"More {periods.unit}s")
    return issued(
        model,
        found.evidence,
        stream,
        request,
        options,
        certified=certified,
        periods=periods,
        unmet=found.unmet,
        advice=periods.way_out() if periods.withholds else advice,
    )


def certify_amount(
    model: Model, limit: Fraction, stream: Stream, request: Request, options: Options
) -> Certificate:
    """For independent scenarios, each of which is a period."""
    supply, independence = request.supply(model, stream)
    task = request.task(model, supply, options, 0)
    design, path, testing = _designed(task, limit)
    if isinstance(path, Outcome):
        evidence = Evidence(path, sample=design[: task.objective_samples])
        unmet, passed = UnmetLimit(float(limit)), False
    else:
        test = task.take(testing)
        blank = ClusteredTest(len(test), len(test), 1, None, None, Succession())

        def spread(shortages: Shortages, limit: Fraction) -> Spread:
            return spread_at(shortages, limit, blank, lambda amounts: amounts)

        found = _tested(path, np.vstack([design, test]), test, spread, limit, request, options)
        evidence, unmet, passed = found.evidence, found.unmet, found.passed
    thinned = None
    if passed:
        x = evidence.outcome.values
        thinned = try_thinned(model, independence, x, options, unmet.limit, amounts=True)
    withheld = bool(thinned) or (independence is not None and independence.withholds)
    advice = ""
    if withheld and independence is not None:
        advice = way_out(model, independence, None, request.beta, options)
    elif not passed:
        more = "More rows" if supply.out_of_data else "A higher `max_scenarios=`"
        advice = _advice(unmet, more)
    return issue(
        model,
        evidence,
        stream,
        request,
        options,
        method="cheapest",
        rows=supply.rows_used,
        certified=passed and not withheld,
        advice=advice,
        objective_samples=task.objective_samples,
        scenarios_used=supply.drawn,
        out_of_data=supply.out_of_data,
        independence=independence,
        thinned=thinned,
        unmet=unmet,
    )


def _path(
    model: Model, design: Floats, size: int, limit: Fraction, options: Options
) -> Path | Outcome:
    options.progress.stage("Making a path of decisions from safe to cheap")
    path = trace_amounts(model, design, size, float(limit), options)
    return path if isinstance(path, Outcome) else path.filled()


def _designed(task: Task, limit: Fraction) -> tuple[Floats, Path | Outcome, int]:
    """The design, its path and the size of the test, before any test scenario is drawn."""
    model, supply, size = task.model, task.supply, task.objective_samples
    width = max(model.distribution.dim, 1)
    if supply.cap is not None:
        TABLE_ENTRIES.enforce(supply.cap * width, "the test", "Lower `max_scenarios=`.")
        testing = supply.whole_cycles(supply.cap - max(supply.cap // _DESIGN_SHARE, size))
        design = task.take(supply.cap - testing)
        return design, _path(model, design, size, limit, task.options), testing
    most = min(_MOST_SCENARIOS, _MOST_NUMBERS // width)
    design = task.take(max(min(_FIRST_DESIGN, most // _DESIGN_SHARE), size))
    while not isinstance(path := _path(model, design, size, limit, task.options), Outcome):
        shortages = Shortages(model, design, path.points[0], path.points[-1], task.options)
        events = max(int(np.count_nonzero(shortages.at(float(limit)))), 1)
        if events >= _DESIGN_EVENTS or 4 * len(design) > most // _DESIGN_SHARE:
            return design, path, min(math.ceil(len(design) * _TEST_EVENTS / events), most)
        design = np.vstack([design, task.take(3 * len(design))])
    return design, path, 0


def _tested(
    path: Path,
    rows: Floats,
    test: Floats,
    spread: Callable[[Shortages, Fraction], Spread],
    limit: Fraction,
    request: Request,
    options: Options,
) -> _Finding:
    """The fixed-sequence test. `rows` are those of the design and of the `test` together."""
    model, beta = path.model, request.beta
    confirm_on(model, test[spread_order(len(test))])
    options.progress.stage("Testing the path")
    totals: list[float] = []
    for amounts in path.amounts(test, options) if len(test) else ():
        totals.append(float(amounts.sum()))
        options.progress.count(len(totals), len(path))
        if not totals[-1] < limit * len(test):
            break
    options.progress.stage("Measuring how the amounts spread")
    shortages = Shortages(model, rows, path.points[0], path.points[len(totals) - 1], options)
    found = spread(shortages, limit)
    # A point is reached only if the worst total up to it passes.
    worst = list(itertools.accumulate(totals, max))
    passed = bisect.bisect(
        worst, False, key=lambda t: not amount_passes(found.test, t, limit, beta)
    )
    enough = found.events >= FEWEST_EVENTS
    chosen = max(passed - 1, 0) if enough else 0
    shown = enough and passed > 0
    total = totals[chosen] if totals else math.inf
    reachable = None
    if not shown and total < math.inf and len(rows) >= FEWEST_EVENTS:
        reachable = _reachable(lambda each: spread(shortages, each), total, limit, beta)
    unmet = UnmetLimit(
        limit=float(limit),
        mean=total / len(test) if total < math.inf else None,
        dispersion=None if found.test.dispersion is None else float(found.test.dispersion),
        events=found.events,
        scenarios=len(rows),
        reachable=reachable,
    )
    options.progress.stage("Estimating the cost")
    sample = test if len(test) else rows
    check = RecourseCheck(Inequalities(path.model.strict), path.points[chosen], options)
    evidence = priced(path, chosen, sample, check.failures(sample), options)
    return _Finding(evidence, unmet, shown, found.test)


def _reachable(
    spread: Callable[[Fraction], Spread], total: float, limit: Fraction, beta: Fraction
) -> float | None:
    """A higher limit that the same test would show, with room for another path's differences."""
    for _ in range(_MOST_RAISES):
        limit *= 2
        if spread(limit).supports(total, limit * Fraction(4, 5), beta):
            return float(rounded_up(float(limit) * 1.25))
    return None


def _advice(unmet: UnmetLimit, more: str) -> str:
    if unmet.reachable is None:
        return f"{more} may show it." if unmet.mean is not None else ""
    return f"{more} may show it. These scenarios could show `max_unmet={unmet.reachable:g}`."
