"""A decision's expected cost, and how far that may be from the optimum."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from planner.checking.requests import Means, OptimumRequest
from twostage.base.arrays import Flags, Floats
from twostage.base.parallel import Workers
from twostage.base.report import number, number_down, number_up, span
from twostage.methods.choice import equal_weights, make_solver
from twostage.models.model import Model
from twostage.models.scaling.scaled import scaled
from twostage.optimality.latin_cost import latin_cost
from twostage.optimality.stress import Extremes, stress
from twostage.recourse.violation import Tally, Trial
from twostage.scenarios.history.observed import History
from twostage.scenarios.intervals import Interval, Moments
from twostage.scenarios.laws.latin import sampled_as
from twostage.scenarios.streams import Purpose
from twostage.solver.problem import Options, Outcome, Status

_COST_NOISE = 1e-6


@dataclass(frozen=True)
class OptimumBound:
    """Mak, Morton and Wood's bound: the mean of several SAA values, less its margin.

    It is a lower bound on the optimal value, or an upper bound for a model that maximises.
    """

    value: float
    mean: float
    samples: int
    replications: int
    side: str


@dataclass(frozen=True)
class Cost:
    """`given_recourse` is the mean over the scenarios that have one. Intervals are asymptotic.

    `unconditional` and `gap` are None unless every scenario is known to have a recourse.
    """

    given_recourse: float | None
    interval: Interval | None
    unconditional: float | None
    optimum: OptimumBound | None = None
    gap: Interval | None = None
    remark: str = ""
    sampling: str = "iid"
    _estimated: bool = False
    _all_priced: bool = False

    def remarked(self, remark: str) -> "Cost":
        return replace(self, remark=f"{self.remark} {remark}".strip())

    def to_dict(self) -> dict[str, Any]:
        return {
            "given_recourse": self.given_recourse,
            "interval": self.interval.to_list() if self.interval else None,
            "unconditional": self.unconditional,
            "optimum_bound": {**vars(self.optimum), "asymptotic": True} if self.optimum else None,
            "gap": self.gap.to_list() if self.gap else None,
            "sampling": self.sampling,
        }

    def facts(self) -> list[tuple[str, str]]:
        facts = []
        if self.given_recourse is not None:
            label = "mean cost" if self._all_priced else "cost given a recourse"
            label = label if self.unconditional is None else "expected cost"
            facts.append(
                (label, number(self.given_recourse) + (" (estimate)" if self._estimated else ""))
            )
        if self.interval and self.interval.low < self.interval.high:
            ends = span(self.interval.low, self.interval.high)
            how = "Latin hypercube, " if self.sampling == "lhs" else ""
            facts.append(("cost interval", f"{ends} ({how}asymptotic)"))
        if self.optimum:
            label = f"optimum, {self.optimum.side} bound"
            outward = number_down if self.optimum.side == "lower" else number_up
            facts.append((label, f"{outward(self.optimum.value)} (asymptotic)"))
        if self.gap:
            facts.append(("optimality gap", f"0 to {number_up(self.gap.high)} (asymptotic)"))
        return facts


@dataclass(frozen=True)
class Estimate:
    """The mean cost of the scenarios that have a recourse. `failed` says that some had none."""

    mean: float | None
    interval: Interval | None
    failed: bool
    exact: bool = False
    sampling: str = "iid"

    @classmethod
    def of(cls, tally: Tally, exact: bool, beta: float) -> "Estimate":
        mean = tally.cost.mean if tally.cost.weight else None
        interval = Interval(mean, mean) if exact and mean is not None else tally.cost.interval(beta)
        return cls(mean, interval, bool(tally.unpriced), exact)

    @classmethod
    def latin(cls, trial: Trial, beta: float, workers: Workers) -> "Estimate":
        """From as many scenarios as the trial has, drawn apart from its own."""
        size = trial.samples or 0
        found = latin_cost(trial.model, trial.x, size, trial.stream, trial.options, beta, workers)
        return cls(found.mean, found.interval, bool(found.failures), sampling="lhs")

    def stressed(self, trial: Trial, extremes: Extremes) -> "Estimate":
        """With the dear end moved out by what stress scenarios would add to the mean."""
        if (interval := self.interval) is None:
            return self
        rise = trial.model.sign * stress(trial.model, trial.x, extremes, trial.options).mean_rise
        widened = Interval(interval.low + min(rise, 0), interval.high + max(rise, 0))
        return replace(self, interval=widened)


def extremes_of(scenarios: Floats, _: Floats, __: Flags, costs: Floats | None) -> Extremes:
    """What a trial measures of each block, for `Estimate.stressed`."""
    return Extremes.of(scenarios, costs)


def cost_of(model: Model, estimate: Estimate, reliable: bool | None) -> Cost:
    """`reliable` is whether every scenario has a recourse, or None if that is not known."""
    mean, interval, exact = estimate.mean, estimate.interval, estimate.exact
    estimated = not exact and bool(model.cost.base.any() or model.cost.loading.nnz)
    cost = Cost(
        mean, interval, mean if reliable else None, sampling=estimate.sampling, _estimated=estimated
    )
    if estimated and interval and math.isclose(interval.low, interval.high, rel_tol=1e-12):
        cost = cost.remarked(
            "Every scenario drawn cost the same, so a rare, costly one is not allowed for.",
        )
    if model.unmet is not None and not estimate.failed:
        return replace(cost, _all_priced=True)
    if reliable:
        return cost
    remark = (
        "Seeing no failure does not make its expected cost finite, so there is no gap; prove it "
        "with `worst_case=True`, or vouch for it with `assume_recourse=True`."
        if reliable is None
        else "It can fail, so its unconditional cost is infinite and there is no gap."
    )
    return cost.remarked(remark)


def with_optimum(cost: Cost, model: Model, bound: OptimumBound | Status) -> Cost:
    if isinstance(bound, Status):
        return cost.remarked(f"An SAA was {bound.value}, so there is no bound on the optimum.")
    if cost.unconditional is None and cost._all_priced:
        cost = cost.remarked(
            "A gap needs a recourse in every scenario, with demand unmet or not. That is not "
            "proved: vouch for it with `assume_recourse=True`."
        )
    if cost.unconditional is None or cost.interval is None:
        return replace(cost, optimum=bound)
    worst = cost.interval.high if model.sign > 0 else cost.interval.low
    excess = model.sign * (worst - bound.value)
    if excess < -_COST_NOISE * max(abs(worst), scaled(model).cost_unit):
        remark = "Its cost seems to beat the optimum, so one of the two is off and there is no gap."
        return replace(cost, optimum=bound).remarked(remark)
    return replace(cost, optimum=bound, gap=Interval(0.0, max(excess, 0.0)))


def bound_optimum(
    model: Model, request: OptimumRequest, sampling: str, beta: float, means: Means
) -> OptimumBound | Status:
    """The bound at risk β/2, which leaves the other half to the decision's cost."""
    law, samples, replications = model.distribution, request.samples, request.replications
    draw = partial(means.stream.draw, sampled_as(law, sampling), Purpose.LOWER_BOUND)
    if sampling == "iid":
        # One draw keeps rows of data from serving two replications.
        parts = np.split(draw(samples * replications), replications)
    else:
        parts = [draw(samples, number + 1) for number in range(replications)]
    light = model if law.observed is None else replace(model, distribution=History(parts[0][:1]))
    outcomes = dict(means.workers.run(partial(_solved, light, means.options), parts))
    ordered = [outcomes[k] for k in range(replications)]
    for outcome in ordered:
        if outcome.status is not Status.OPTIMAL:
            return outcome.status
    moments = Moments.of(np.array([outcome.objective for outcome in ordered]))
    interval = moments.interval(beta)
    assert interval is not None
    side = "lower" if model.sign > 0 else "upper"
    value, mean = model.reported(interval.low), model.reported(moments.mean)
    return OptimumBound(value, mean, samples, replications, side)


def _solved(model: Model, options: Options, scenarios: Floats) -> Outcome:
    return make_solver(model, scenarios, equal_weights(scenarios), options).solve()
