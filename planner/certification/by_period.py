"""The cheapest decision of a path that passes a test on whole periods.

docs/theory/periods.md has the procedure and its proof.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from planner import defaults
from planner.certification.certificate import Certificate
from planner.certification.evidence import Evidence, PathTest
from planner.certification.issuing import issue
from planner.certification.paths.charging import charged_costs
from planner.certification.paths.cost_sample import CostSample
from planner.certification.paths.path import Path, Verdicts
from planner.certification.paths.tracing import trace
from planner.certification.request import Request
from planner.periods.calendar import Calendar
from planner.periods.clustering import Clustering
from planner.periods.summary import Periods
from twostage.adapters.probing.confirmation import confirm_on
from twostage.base.arrays import Flags, Floats
from twostage.base.errors import InputError
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.recourse.check import RecourseCheck
from twostage.scenarios.history.selection import spread_order
from twostage.scenarios.streams import Stream
from twostage.solver.problem import Options, Outcome, Status

# The shares of the design that the path's corners fail, as multiples of ε. The design's few years
# may be much harder or easier than the rest, and the dispersion must not steer the path.
_CORNERS = (0.3, 0.7, 1.5, 3.0)
_RISKIEST = 0.6


def design_of(calendar: Calendar, request: Request) -> tuple[Floats, int]:
    """The design rows, and how many of the first estimate the cost. Those hold every season."""
    rows = calendar.design
    size = request.objective_samples or min(defaults.OBJECTIVE_SAMPLES, len(rows))
    if size > len(rows):
        raise InputError(
            f"`objective_samples={size}` is more than the {len(rows):,} rows of the design "
            f"{calendar.request.unit}s."
        )
    return rows[spread_order(len(rows))], size


def certify_by_period(
    model: Model, calendar: Calendar, stream: Stream, request: Request, options: Options
) -> Certificate:
    eps, beta = request.eps, request.beta
    design, size = design_of(calendar, request)
    issued = partial(issue, method="cheapest", objective_samples=size, rows=calendar.rows)
    options.progress.stage("Making a path of decisions from safe to cheap")
    risks = [min(float(eps) * corner, _RISKIEST) for corner in _CORNERS]
    path = trace(model, design, size, risks, options, margins=True)
    if isinstance(path, Outcome):
        evidence = Evidence(path, sample=design[:size])
        return issued(model, evidence, stream, request, options)
    # The path is now fixed, and no test row has had a part in it.
    path, test_rows = path.filled(), calendar.test
    confirm_on(model, test_rows[spread_order(len(test_rows))])

    options.progress.stage("Measuring how failures cluster")
    clustering = Clustering(model, calendar, path.points[-1], options)
    test = clustering.at(eps)
    most = test.most_failures(eps, beta)
    options.progress.stage("Testing the path")
    # Where even no failure would show ε, the path is tested at the least risk that it would show.
    passed, failed_in_test = _last_to_pass(path, test_rows, max(most, 0), options)
    chosen, failures = max(passed - 1, 0), int(failed_in_test.sum())

    failed = np.zeros(len(calendar.rows), bool)
    failed[calendar.tested] = failed_in_test
    check = RecourseCheck(Inequalities(model.strict), path.points[chosen], options)
    failed[~calendar.tested] = check.failures(calendar.design)
    credited = max(clustering.most_failures_ever(eps, beta), 0)
    periods = Periods.of(calendar, test, failed, beta, credited)
    certified = most >= 0 and passed > 0 and not periods.withholds
    supported = None
    if not certified and not periods.withholds:
        lacking = periods.lacking(eps, beta)
        supported, test = clustering.limit(failures, beta, eps)
        periods = replace(Periods.of(calendar, test, failed, beta, credited), missing=lacking)

    options.progress.stage("Estimating the cost")
    counts = PathTest(len(path), passed * (most >= 0), len(design), len(test_rows), failures, most)
    rows, hard = (test_rows, failed_in_test) if len(test_rows) else (calendar.design, failed)
    evidence = priced(path, chosen, rows, hard, options)
    return issued(
        model,
        replace(evidence, path=counts),
        stream,
        request,
        options,
        certified=certified,
        supported=None if periods.withholds else supported,
        periods=periods,
        advice=periods.way_out() if periods.withholds else "",
    )


def _last_to_pass(path: Path, rows: Floats, allowed: int, options: Options) -> tuple[int, Flags]:
    """How many points pass in a row, and the failures of the last; if none does, of the first."""
    if not len(rows):
        return 0, np.zeros(0, bool)
    verdicts = Verdicts(path, rows, options)
    passed = verdicts.passing(allowed)
    return passed, verdicts.failed(max(passed - 1, 0))


def priced(path: Path, chosen: int, rows: Floats, failed: Flags, options: Options) -> Evidence:
    """The point's mean cost. The rows that it fails may be rare and dear, so more are priced."""
    model, x, order = path.model, path.points[chosen], spread_order(len(rows))
    sample = CostSample.of(rows[order], failed[order], defaults.COST_SAMPLES)
    cost = sample.mean(charged_costs(model, x, sample.scenarios, options))
    return Evidence(Outcome(Status.OPTIMAL, np.nan if cost is None else cost, x))
