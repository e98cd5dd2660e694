"""Bayraksan and Pierre-Louis's fixed-width sequential rule. docs/theory/gap.md states it."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Protocol

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.base.limits import TABLE_ENTRIES, count_text
from twostage.methods.extensive import require_room
from twostage.models.model import Model
from twostage.optimality.assessment import Assessment, Assessor
from twostage.optimality.gap import Gap
from twostage.optimality.goal import Goal
from twostage.optimality.stress import unseen_events
from twostage.recourse.completeness import complete_recourse
from twostage.solver.problem import Options, Outcome

FIRST_SAMPLES = 200
# Student's t on fewer than this is not worth stating.
FEWEST_SAMPLES = 30
_MOST_SAMPLES = 2 * 10**6
# A finite distribution of up to this many times a round's sample is used whole.
_WHOLE, _WHOLE_WITH_INTEGERS = 10, 2


class Source(Protocol):
    """Fresh scenarios, as a `Supply` deals them."""

    def available(self, count: int) -> int: ...

    def take(self, count: int) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Round:
    """A request for a decision, from about `samples` scenarios.

    It may use `earlier`, which assessed the rounds before. If `whole`, every scenario of a finite
    distribution will assess it.
    """

    number: int
    samples: int
    earlier: Floats
    whole: bool

    @property
    def share(self) -> Fraction:
        """The share of a risk that this round may spend on another claim. They add up to 1."""
        return Fraction(1, self.number * (self.number + 1))


@dataclass(frozen=True, eq=False)
class Candidate:
    """A decision, and its objective as it will be reported.

    `optimum` is the solve that made it, if that was of the whole distribution.
    """

    x: Floats
    objective: float
    optimum: Outcome | None = None


def close_gap(
    model: Model,
    goal: Goal,
    supply: Source,
    options: Options,
    propose: Callable[[Round], Candidate | None],
    *,
    method: str = "auto",
    insist: bool = False,
) -> Gap:
    """Ask for decisions from ever more scenarios, until fresh ones show one to be within the goal.

    The answer is about the decision of round `Gap.rounds`, and about no other. It ends early if
    `propose` gives None, or the scenarios run out. If it is to `insist` on a finite gap, it also
    ends at the first scenario without a recourse.
    """
    assessor, gap = Assessor(model, options, method), Gap(goal)
    earlier, sizes = np.empty((0, model.distribution.dim)), list(_sizes(model))
    proved = complete_recourse(model) is not None
    for number, size in enumerate(sizes, 1):
        whole = _is_small(model, size, supply)
        if number > 1 and not whole and supply.available(size) < size:
            return _remarked(gap, _ran_out(model))
        candidate = propose(Round(number, size, earlier, whole))
        if candidate is None:
            return _remarked(gap, "The next round gave no decision." if gap.rounds else "")
        if whole:
            found = assessor.on_every_scenario(candidate.x, candidate.optimum)
        elif len(halves := _halves(supply, size, gap.samples)):
            found = assessor.on_halves(candidate.x, halves, goal.beta)
            earlier = np.vstack([earlier, *halves])
        else:
            return _remarked(gap, _ran_out(model))

        allowed = goal.allowed(min(found.least_size, abs(candidate.objective)))
        gap = _gap(model, goal, found, allowed, number, proved)
        if found.width <= allowed or (insist and len(found.failed)):
            return gap
        if supply.available(2 * sizes[-1]) == 2 * sizes[-1] and not _is_small(model, sizes[-1]):
            needed = _least_needed(goal, found)
            if needed > 4 * sizes[-1]:
                return _remarked(gap, _out_of_reach(goal, found, needed, sizes[-1]))
        slack = assessor.inexactness * abs(found.cost - model.constant)
        if candidate.optimum or slack >= goal.allowed(abs(found.cost) + found.cost_margin):
            return _remarked(gap, "The solves are no more exact than that: see `mip_gap=`.")
    return _remarked(gap, f"A larger sample than {sizes[-1]:,} is past the limits for this model.")


def _sizes(model: Model) -> Iterator[int]:
    yield FIRST_SAMPLES
    for doublings in itertools.count(1):
        size = FIRST_SAMPLES << doublings
        if size > _MOST_SAMPLES or 2 * size * model.distribution.dim > TABLE_ENTRIES.most:
            return
        try:
            require_room(model, size)
        except InputError:
            return
        yield size


def _is_small(model: Model, size: int, supply: Source | None = None) -> bool:
    count = model.distribution.scenario_count
    most = size * (_WHOLE_WITH_INTEGERS if model.second.integer.any() else _WHOLE)
    if count is None or count > most or (supply and supply.available(count) < count):
        return False
    try:
        require_room(model, count)
    except InputError:
        return False
    return True


def _halves(supply: Source, size: int, before: int) -> list[Floats]:
    """Two independent samples; none if they could show no more than the round `before` did."""
    # What would be too little for another round goes to this one.
    left = supply.available(3 * size)
    count = size if left == 3 * size else left
    if count < max(FEWEST_SAMPLES, before):
        return []
    return [_taken(supply, count // 2), _taken(supply, count // 2)]


def _taken(supply: Source, count: int) -> Floats:
    # Scenarios that were put back come as a batch of their own.
    taken = supply.take(count)
    while len(taken) < count and len(more := supply.take(count - len(taken))):
        taken = np.vstack([taken, more])
    return taken


def _gap(
    model: Model, goal: Goal, found: Assessment, allowed: float, number: int, proved: bool
) -> Gap:
    failures = len(found.failed)
    gap = Gap(goal, None, False, not found.exact, samples=found.samples, rounds=number)
    if math.isinf(found.width):
        remark = "" if failures else "The SAA of a part of the sample was unbounded."
        return replace(gap, failed=found.failed, remark=remark)
    # The rule's claim is the width asked for. One that it stopped at would err on the low side.
    upper = found.width if found.exact else max(found.width, allowed)
    gap = replace(gap, assumptions=_assumptions(model, found, proved or bool(failures)))
    if found.constant_cost:
        gap = replace(gap, remark="Every scenario drawn cost the same.")
    if failures:
        return replace(gap, failed=found.failed, upper_given_recourse=upper)
    if not (proved or found.exact):
        gap = replace(
            gap, remark=f"That assumes that it always has a recourse. {gap.remark}".strip()
        )
    reached = found.width <= allowed
    return replace(gap, upper=upper, reached=reached, estimate=found.estimate, cost=found.cost)


def _assumptions(model: Model, found: Assessment, settled: bool) -> tuple[str, ...]:
    if found.exact:
        return model.assumptions
    scenarios = "scenarios" if model.distribution.observed is None else "rows of data"
    assumptions = [
        f"The {scenarios} are independent and identically distributed.",
        "Costs have a finite variance, and good decisions lie in a bounded set.",
        unseen_events(found.samples),
        *model.assumptions,
    ]
    if not settled:
        assumptions.append(
            "The decision has a recourse in every scenario: complete recourse is not proved. "
            "Otherwise its expected cost is infinite, and the gap is only that over the scenarios "
            "that it serves, against the best decision that serves those too."
        )
    return tuple(assumptions)


def _least_needed(goal: Goal, found: Assessment) -> float:
    """The sample at which the inflation alone would fit within the goal."""
    if not found.inflation:
        return 0.0
    allowed = goal.allowed(abs(found.cost) + found.cost_margin)
    return found.samples * min(found.inflation / allowed, 1e100) ** 2 if allowed else math.inf


def _out_of_reach(goal: Goal, found: Assessment, needed: float, most: int) -> str:
    if goal.relative and abs(found.cost) < 2 * found.cost_margin:
        return "The cost is too near zero to take a percentage of. Give `gap=` in units of cost."
    way_out = "Ask for a wider one" + ("" if goal.relative else ", or write % for a share")
    return (
        f"It would take over {count_text(int(float(f'{needed / 2:.1g}')))} scenarios, and the "
        f"limit for this model is {most:,}. {way_out}."
    )


def _ran_out(model: Model) -> str:
    if model.distribution.observed is not None:
        return "It needs more rows of data than could be used."
    return "It needs more scenarios than `max_scenarios=` allows."


def _remarked(gap: Gap, remark: str) -> Gap:
    return replace(gap, remark=f"{gap.remark} {remark}".strip())
