"""Making a path from design scenarios alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planner.certification.design import Design
from planner.certification.paths.path import Path
from planner.certification.paths.tracer import AmountTracer, Tracer
from twostage.base.arrays import Floats
from twostage.methods.choice import equal_weights, make_solver, rough_decision
from twostage.models.model import Model
from twostage.models.scaling.scaled import ScaledModel
from twostage.recourse.completeness import complete_recourse
from twostage.recourse.tolerance import on_scale
from twostage.scenarios.history.observed import History
from twostage.solver.problem import Options, Outcome, Status

# In standard deviations of each conflict. Integer decisions cannot be mixed, and so get more.
_MARGINS, _SMALL_MARGINS = (0.1, 0.3, 1.0, 3.0), (0.2, 0.5, 1.0)
_INTEGER_MARGINS = tuple(np.geomspace(0.05, 3, 14))
# The mean amounts of a path's corners, as multiples of the limit.
_AMOUNTS = (0.2, 0.5, 0.9, 1.5, 3.0)
_INTEGER_AMOUNTS = tuple(np.geomspace(0.1, 3, 12))
# If the cheapest decision uses less than this share of its allowance, the others shrink with it.
_UNUSED = 0.6
_SAME_COST = 1e-7
_A_LITTLE = 0.02
# With this many rows in a scenario, the first decision is solved for only to this gap.
_ROUGH_ROWS, _ROUGH_GAP = 600, 1e-2


def trace(
    model: Model,
    design: Floats,
    objective_samples: int,
    risks: Sequence[float],
    options: Options,
    *,
    safest: float = 1.0,
    margins: bool | Sequence[float] = False,
    past_cheapest: bool = False,
) -> Path | Outcome:
    """Decisions that fail about these shares of the design scenarios, after one that fails none.

    With `margins`, decisions with margins of three standard deviations and less come before it,
    or with those that are listed, in rising order. Without, small ones do if it is likely to fail
    more than the share `safest` of new scenarios.
    Failures are those of `model.strict`, and costs are at the model's own prices. The path ends at
    the cheapest decision, unless `past_cheapest`. Without any decision, the outcome says why.
    """
    begun = _begin(model, design, objective_samples, options, Tracer)
    if not isinstance(begun, _Tracing):
        return begun
    found = begun.decisions([int(risk * len(design)) for risk in risks], whole=True)
    if not past_cheapest:
        found = found[: begun.tracer.cheapest_of(found) + 1]
    if margins:
        return begun.path(found, _margins(model) if margins is True else margins)
    doubtful = (begun.tracer.support(found[0]) + 1) / len(design) > safest
    return begun.path(found, _SMALL_MARGINS if doubtful else ())


def trace_amounts(
    model: Model,
    design: Floats,
    objective_samples: int,
    limit: float | None,
    options: Options,
    *,
    multiples: Sequence[float] | None = None,
    margins: Sequence[float] | None = None,
    past_cheapest: bool = False,
) -> Path | Outcome:
    """Margins, then no unmet demand, then mean amounts of these `multiples` of `limit`.

    Each decision is the cheapest at the model's own prices with a surcharge on unmet demand, which
    falls along the path. So the path ends early if it reaches the model's own optimum, unless
    `past_cheapest` lets the price fall below the model's. Without a `limit`, it is what a little
    less capacity leaves unmet.
    """
    assert model.unmet is not None
    begun = _begin(model, design, objective_samples, options, AmountTracer, past_cheapest)
    if not isinstance(begun, _Tracing):
        return begun
    multiples = multiples or (_INTEGER_AMOUNTS if model.first.integer.any() else _AMOUNTS)
    if limit is None:
        total = begun.tracer.used_when_weakened(_A_LITTLE)
    else:
        total = limit * len(design) / _amount_unit(model, begun.inner)
    found = begun.decisions([total * multiple for multiple in multiples], whole=False)
    return begun.path(found, _margins(model) if margins is None else margins)


def _margins(model: Model) -> Sequence[float]:
    return _INTEGER_MARGINS if model.first.integer.any() else _MARGINS


class _Tracing(NamedTuple):
    """`inner` is the model on its scale, and the tracer's decisions are on that scale too."""

    model: Model
    inner: ScaledModel
    tracer: Tracer
    start: Floats
    exact: Floats | None
    options: Options

    def decisions(self, allowances: Sequence[float], *, whole: bool) -> list[Floats]:
        """One for each allowance and one for none, the safest first."""
        # The riskiest decision meets most of the scenarios that will ever matter, so it is first.
        waiting, found = sorted({0, *allowances}, reverse=True), list[Floats]()
        while waiting:
            self.options.progress.note(f"decision {len(found) + 1} of {len(found) + len(waiting)}")
            allowed, *waiting = waiting
            if (x := self.tracer.decide(allowed)) is None:
                continue
            if not found and (used := self.tracer.used(x)) < _UNUSED * allowed:
                shrunk = np.array(waiting) * used / allowed
                waiting = sorted({*(np.floor(shrunk) if whole else shrunk)}, reverse=True)
            found.insert(0, x)
        found = found or [self.start]
        return found if self.exact is None else [self.exact, *found]

    def path(self, found: list[Floats], margins: Sequence[float]) -> Path:
        """With decisions that have these margins in front, and without any that saves nothing."""
        priced = [(self.tracer.price(x), x) for x in found]
        if margins:
            self.options.progress.note("margins")
            # The widest margin meets the most conflicts, and the others then know them.
            self.tracer.padded(found[0], margins[-1], explore=True)
        for margin in margins:
            cost, x = priced[0]
            safer = self.tracer.padded(x, margin, explore=False)
            if safer is not None and not np.allclose(safer, x, rtol=_SAME_COST, atol=_SAME_COST):
                priced.insert(0, (max(self.tracer.estimate(safer), _above(cost)), safer))
        kept = priced[:1]
        for cost, x in priced[1:]:
            if _above(cost) <= kept[-1][0]:
                kept.append((cost, x))
        return Path(self.model, np.array([x for _, x in kept]) * self.inner.x_units, {})


def _above(cost: float) -> float:
    """The least cost that counts as higher."""
    return cost + _SAME_COST * abs(cost) + 1e-300


def _begin(
    model: Model,
    design: Floats,
    objective_samples: int,
    options: Options,
    kind: type[Tracer],
    discounted: bool = False,
) -> _Tracing | Path | Outcome:
    objective = design[:objective_samples]
    # A history's scale is read off all its rows, and the test rows must not steer the path.
    observed = model.distribution.observed is not None
    seen = replace(model, distribution=History(design)) if observed else model
    riskless = complete_recourse(model.strict)
    start = _start(seen, objective, options, rough=not riskless)
    if start.status is not Status.OPTIMAL:
        return start
    if riskless:
        return Path(model, start.values[None], {})
    inner, inner_options = on_scale(seen, options, design)
    if (unmet := model.unmet) is not None:
        weights = unmet.weights * inner.y_units[unmet.columns] / _amount_unit(model, inner)
        inner = replace(inner, unmet=replace(unmet, weights=weights))
    if discounted:
        inner = _with_unmet_discounted(inner)
    exact = None
    if model.second.integer.any():
        # The tracer relaxes integer recourse, so the safest decision is solved for exactly.
        whole = Design(seen.strict, objective, options, real=design).solve()
        exact = whole.values / inner.x_units if whole.status is Status.OPTIMAL else None
    x = start.values / inner.x_units
    tracer = kind(inner, design, len(objective), x, inner_options)
    return _Tracing(model, inner, tracer, x, exact, options)


def _with_unmet_discounted(model: ScaledModel) -> ScaledModel:
    """Unmet demand at just above the dearest other cost, if that is less: still a last resort."""
    assert model.unmet is not None
    columns, prices = model.unmet.columns, model.cost.base / model.y_units
    dearest = np.abs(np.delete(prices, columns)).max(initial=0)
    prices[columns] = np.minimum(prices[columns], 1.1 * dearest)
    cost = prices * model.y_units
    second = replace(model.second, cost=cost)
    return replace(model, second=second, cost=replace(model.cost, base=cost))


def _amount_unit(model: Model, inner: ScaledModel) -> float:
    assert model.unmet is not None
    return float(np.median(model.unmet.weights * inner.y_units[model.unmet.columns]))


def _start(model: Model, objective: Floats, options: Options, *, rough: bool) -> Outcome:
    """The SAA, on fewer scenarios if need be: those that contradict the rest may be given up."""
    if rough and len(model.second.rows) > _ROUGH_ROWS and not model.first.integer.any():
        x = rough_decision(model, objective, equal_weights(objective), options, _ROUGH_GAP)
        if x is not None:
            return Outcome(Status.OPTIMAL, values=x)
    count = len(objective)
    while True:
        sample = objective[-count:]
        outcome = make_solver(model, sample, equal_weights(sample), options).solve()
        if outcome.status is not Status.INFEASIBLE or not (count := count // 2):
            return outcome
