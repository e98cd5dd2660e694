"""The sequential procedure: test the decision, and let each failure constrain the next."""

import itertools
import time
import warnings
from dataclasses import replace
from datetime import timedelta
from fractions import Fraction

import numpy as np

import bounds
from planner.certification.design import Design
from planner.certification.evidence import Evidence, supported_eps
from planner.certification.request import Task
from planner.certification.synthetic_scenarios import synthetic_scenarios
from twostage.base.arrays import Floats
from twostage.base.errors import InputWarning
from twostage.base.limits import CHECK_SCENARIOS
from twostage.base.parallel import Workers
from twostage.models.rows import Inequalities
from twostage.recourse.check import RecourseCheck
from twostage.scenarios.streams import Purpose, Stream
from twostage.scenarios.supply import Supply
from twostage.solver.problem import Outcome, Status

_BATCH, _LONG_RUN = 8192, 10**7
_REMEMBERED_NUMBERS = 2 * 10**7
# Synthetic scenarios that raise the objective by more than this share are dropped.
_MOST_PREMIUM = 0.1


def round_risk(beta: Fraction, round_number: int) -> Fraction:
    """The share of β that a round spends. The shares add up to 1."""
    return beta / (round_number * (round_number + 1))


def run_length(eps: Fraction, risk: Fraction) -> int:
    return bounds.evaluate("holdout", failures=0, eps=eps, beta=risk).samples


def sequential(task: Task, *, synthetic: bool) -> Evidence:
    supply, eps, beta = task.supply, task.eps, task.beta
    first_run = task.whole_cycles(run_length(eps, round_risk(beta, 1)), up=True)
    CHECK_SCENARIOS.enforce(supply.available(first_run), "the first round", "Raise `eps=`.")
    if supply.available(first_run) > _LONG_RUN:
        warnings.warn(
            f"this ε takes at least {first_run:,} scenarios in a row that are served, and as many "
            "again after each that is not. Progress shows the time that a round needs.",
            InputWarning,
            stacklevel=1,
        )
    task.options.progress.stage("Solving on the objective sample")
    design = Design(task.model, task.take(task.objective_samples), task.options)
    outcome = design.solve()
    if synthetic and outcome.status is Status.OPTIMAL:
        outcome = _with_synthetic(design, outcome, first_run, supply.stream)
    for round_number in itertools.count(1):
        if outcome.status is not Status.OPTIMAL:
            break
        risk = round_risk(beta, round_number)
        needed = task.whole_cycles(run_length(eps, risk), up=True)
        task.options.progress.stage(f"Round {round_number:,}")
        passed, failure = _test(design, outcome.values, supply, needed)
        if failure is None:
            supported = supported_eps("holdout", task.whole_cycles(passed), risk, {"failures": 0})
            counts = needed - passed, round_number, len(design.synthetic)
            return Evidence(outcome, supported, *counts, sample=design.objective)
        design.add(failure)
        outcome = design.solve()
    return Evidence(outcome, rounds=round_number, sample=design.sample)


def _test(design: Design, x: Floats, supply: Supply, needed: int) -> tuple[int, Floats | None]:
    """How many fresh scenarios pass in a row, and the one that ends the run, if any does."""
    check, passed, started = design.check(x), 0, time.monotonic()
    while len(batch := supply.take(min(needed - passed, _BATCH))):
        failed = check.failures(batch)
        good = int(failed.argmax()) if failed.any() else len(batch)
        passed += good
        if design.real.size < _REMEMBERED_NUMBERS:
            design.real = np.vstack([design.real, batch[:good]])
        if failed.any():
            # Nothing has been learnt from the scenarios beyond the failure, so they are fresh.
            supply.put_back(batch[good + 1 :])
            return passed, batch[good : good + 1]
        seconds = min((time.monotonic() - started) * (needed / passed - 1), 1e12)
        left = timedelta(seconds=round(seconds))
        design.options.progress.note(f"{passed:,} of {needed:,} scenarios passed, {left} to go")
    return passed, None


def _with_synthetic(design: Design, plain: Outcome, run: int, stream: Stream) -> Outcome:
    """Constrain the decision by synthetic scenarios first, so that fewer real rounds are lost."""
    # The choice rests on a count of LPs, which must not depend on how the work is spread.
    alone, rng = replace(design.options, workers=Workers()), stream.generator(Purpose.SYNTHETIC)
    check = RecourseCheck(Inequalities(design.model), plain.values, alone)
    design.synthetic = synthetic_scenarios(design.model, design.objective, check, run, rng)
    if not len(design.synthetic):
        return plain
    outcome = design.solve()
    if outcome.objective - plain.objective > _MOST_PREMIUM * abs(plain.objective):
        return design.without_synthetic()
    return outcome
