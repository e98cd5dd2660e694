"""The cheapest decision of a path that passes a test. docs/theory/procedures.md has the proof."""

import math

import numpy as np

import bounds
from planner import defaults
from planner.certification.evidence import Evidence, PathTest
from planner.certification.paths.savings import saving_of
from planner.certification.paths.testing import design_size, most_failures, try_path, upper_limit
from planner.certification.paths.tracing import trace
from planner.certification.request import Task
from twostage.base.limits import CHECK_SCENARIOS
from twostage.solver.problem import Outcome, Status

# The path's corners, as multiples of the share of failures that the test lets pass. Integer
# decisions cannot be mixed, and so get more corners.
_CORNERS = (0.25, 0.55, 0.85, 1.2, 1.7)
_INTEGER_CORNERS = (0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 1.0, 1.2, 1.6)
_SAFEST = 0.25


def cheapest(task: Task) -> Evidence:
    model, options = task.model, task.options
    eps, beta = float(task.eps), float(task.beta)
    designing, testing = _sizes(task)
    most = most_failures(testing, eps, beta, task.cycle)
    passing = (max(most, 0) + 0.5) / max(testing, 1)
    corners = _INTEGER_CORNERS if model.first.integer.any() else _CORNERS
    risks = [min(passing * corner, (1 + passing) / 2) for corner in corners]
    design = task.take(designing)
    options.progress.stage("Making a path of decisions from safe to cheap")
    path = trace(model, design, task.objective_samples, risks, options, safest=_SAFEST * passing)
    if isinstance(path, Outcome):
        return Evidence(path, sample=design[: task.objective_samples])
    # The path and the size of the test are now fixed, and no test scenario has been drawn.
    path = path.filled()
    priced = task.whole_cycles(defaults.COST_SAMPLES, up=True)
    trial = try_path(path, task, testing, priced, most=most)
    passed = int((trial.failures <= most).sum())
    chosen = max(passed - 1, 0)
    failures = int(trial.failures[chosen])
    if not testing:
        trial.sample.add(design, np.zeros(len(design), bool))
    costs = trial.costs(chosen)
    cost, saving = trial.sample.mean(costs), None
    if passed:
        saving = saving_of(model, trial.sample, trial.costs(0) if chosen else costs, costs, beta)
    return Evidence(
        Outcome(Status.OPTIMAL, math.nan if cost is None else cost, path.points[chosen]),
        eps=upper_limit(failures, testing, beta, task.cycle),
        more_needed=0 if passed else max(_test_size(task, failures) - testing, 1),
        path=PathTest(len(path), passed, designing, testing, failures, most),
        saving=saving,
    )


def _sizes(task: Task) -> tuple[int, int]:
    """About half to design the path and half to test it, but no more tests than buy a failure."""
    least, total = _test_size(task, 0), task.supply.available(task.budget)
    CHECK_SCENARIOS.enforce(total, "the test", "Raise `eps=`, or lower `max_scenarios=`.")
    designing = design_size(task, total, float(task.eps) * _CORNERS[-1])
    room = task.whole_cycles(total - task.objective_samples)
    if total - designing < least:
        return total - min(least, room), min(least, room)
    most = most_failures(total - designing, float(task.eps), float(task.beta), task.cycle)
    testing = min(_test_size(task, max(most, 0)), room)
    return total - testing, testing


def _test_size(task: Task, failures: int) -> int:
    size = bounds.evaluate("holdout", failures=failures, eps=task.eps, beta=task.beta).samples
    if task.cycle > 1 and failures:
        size = max(size, math.floor((failures + 1) / task.eps) + 1)
    return task.whole_cycles(size, up=True)
