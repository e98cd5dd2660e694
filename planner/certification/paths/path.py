"""A path of decisions from safe to cheap, made from design scenarios alone."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from planner.certification.design import Design
from planner.certification.paths.tracer import Tracer
from planner.certification.request import Task
from twostage.base.arrays import Flags, Floats
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.recourse.check import RecourseCheck
from twostage.recourse.completeness import complete_recourse
from twostage.recourse.tolerance import on_scale
from twostage.scenarios.history.observed import History
from twostage.solver.problem import Options, Outcome, Status

# In standard deviations of each conflict, the safest first.
_MARGINS = (1.0, 0.5, 0.2)
_STEPS, _STEPS_WITHOUT_CONVEXITY = 12, 3
# A path overfits by about one scenario a variable, so ε of the design should be several times that.
_EVENTS, _EVENTS_A_VARIABLE, _MOST_GIVEN_UP = 30, 7, 600
_SAME_COST = 1e-7


@dataclass(frozen=True, eq=False)
class Path:
    """Decisions, one a row, each cheaper than the last on the objective sample.

    Point k lies between the two points `between[k]`, if it has that key. The recourse is then
    continuous, so it serves every scenario that they both serve.
    """

    model: Model
    points: Floats
    between: dict[int, tuple[int, int]]

    def __len__(self) -> int:
        return len(self.points)

    def failures(self, scenarios: Floats, options: Options) -> Iterator[Flags]:
        """Which scenarios each point fails, point by point."""
        rows, known = Inequalities(self.model), {}

        def of(index: int) -> Flags:
            if index not in known:
                check = RecourseCheck(rows, self.points[index], options)
                failed = np.ones(len(scenarios), bool)
                if ends := self.between.get(index):
                    failed = of(ends[0]) | of(ends[1])
                failed[failed] = check.failures(scenarios[failed])
                known[index] = failed
            return known[index]

        return map(of, range(len(self)))

    def filled(self) -> "Path":
        """With evenly spaced points between neighbours that agree in their integer variables."""
        integer, convex = self.model.first.integer, not self.model.second.integer.any()
        steps = _STEPS if convex else _STEPS_WITHOUT_CONVEXITY
        points = [self.points[0]]
        between: dict[int, tuple[int, int]] = {}
        for safer, cheaper in itertools.pairwise(self.points):
            if (safer == cheaper)[integer].all():
                ends = len(points) - 1, len(points) - 1 + steps
                points += [safer + (cheaper - safer) * step / steps for step in range(1, steps)]
                between |= dict.fromkeys(range(ends[0] + 1, ends[1]), ends) if convex else {}
            points.append(cheaper)
        return Path(self.model, np.array(points), between)


def design_size(task: Task, total: int, riskiest: float) -> int:
    """Half of the scenarios, or fewer where more would cost time and hardly improve the path."""
    events = _EVENTS + _EVENTS_A_VARIABLE * task.model.n1
    enough = int(min(events / float(task.eps), _MOST_GIVEN_UP / riskiest))
    return max(min(total // 2, enough), task.objective_samples)


def trace(
    model: Model,
    design: Floats,
    objective_samples: int,
    risks: Sequence[float],
    options: Options,
    *,
    safest: float = 1.0,
) -> Path | Outcome:
    """Decisions that fail about these shares of the design scenarios, after one that fails none.

    If even that one is likely to fail more than the share `safest` of new scenarios, decisions
    with a margin come before it. Without any decision, the outcome says why.
    """
    objective = design[:objective_samples]
    # A history's scale is read off all its rows, and the test rows must not steer the path.
    observed = model.distribution.observed is not None
    seen = replace(model, distribution=History(design)) if observed else model
    start = _start(seen, objective, options)
    if start.status is not Status.OPTIMAL:
        return start
    if complete_recourse(model):
        return Path(model, start.values[None], {})
    inner, inner_options = on_scale(seen, options, design)
    units = inner.x_units
    tracer = Tracer(inner, design, objective, start.values / units, inner_options)
    # The riskiest decision meets most of the scenarios that will ever matter, so it comes first.
    allowances = sorted({0, *(int(risk * len(design)) for risk in risks)}, reverse=True)
    found = [x for allowed in allowances if (x := tracer.decide(allowed)) is not None][::-1]
    found = found or [start.values / units]
    doubtful = (tracer.support(found[0]) + 1) / len(design) > safest
    if model.second.integer.any():
        whole = Design(seen, objective, options, real=design).solve()
        found = [whole.values / units, *found] if whole.status is Status.OPTIMAL else found
    priced = [(tracer.price(x), x) for x in found]
    for margin in _MARGINS[::-1] if doubtful else ():
        if (x := tracer.padded(margin)) is not None and _dearer(
            cost := tracer.price(x), priced[0][0]
        ):
            priced.insert(0, (cost, x))
    kept = priced[:1]
    for cost, x in priced[1:]:
        if _dearer(kept[-1][0], cost):
            kept.append((cost, x))
    return Path(model, np.array([x for _, x in kept]) * units, {})


def _dearer(cost: float, other: float) -> bool:
    return cost - other > _SAME_COST * abs(other)


def _start(model: Model, objective: Floats, options: Options) -> Outcome:
    """The SAA, on fewer scenarios if need be: those that contradict the rest may be given up."""
    outcome = Design(model, objective, options).solve()
    count = len(objective)
    while outcome.status is Status.INFEASIBLE and (count := count // 2):
        outcome = Design(model, objective[-count:], options).solve()
    return outcome
