"""Decisions that each use up an allowance on the design scenarios, at the least cost found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planner.certification.paths.charging import charged_costs
from planner.certification.paths.conflicts import Conflicts, LeastUnmet, TotalMiss, WorstRow
from planner.certification.paths.cost_cuts import CostCuts
from planner.certification.paths.failure_cuts import TOUCHING, FailureCuts
from planner.certification.paths.integer_steps import stepped
from planner.certification.paths.master import (
    Cuts,
    Region,
    giving_up,
    leaving_unmet,
    tidied,
    with_margin,
)
from planner.certification.paths.monotonicity import free_directions, safe_directions
from twostage.base.arrays import Flags, Floats, Indices
from twostage.models.rows import Inequalities
from twostage.models.scaling.scaled import ScaledModel
from twostage.recourse.check import RecourseCheck
from twostage.recourse.reduction import reduced
from twostage.scenarios.streams import distinct
from twostage.solver.problem import Options

_MOST_ROUNDS, _MARGIN_ROUNDS = 30, 6
# A path overfits with every variable, so with many of them a finer optimum is not worth its time.
_COST_GAP, _FEW_VARIABLES = 1e-4, 10
# A decision may use this share more than it was allowed, or fail that many more for each variable.
_OVERSHOOT = 0.05
# The trust region's radius, as a share of each variable's size.
_FIRST_REACH, _MOST_REACH = 0.1, 16.0
_FEWEST_NEW_CUTS = 40
_MANY_ROWS = 400
_PROBE_FAILURES, _HALVINGS = 10, 7
# Shares of its capacities that a decision is stripped of, to see which scenarios are hard.
_WEAKENINGS = (0.0, 0.02, 0.05, 0.1, 0.2)
_HARD_SHARE, _MOST_HARD = 0.05, 200


class Tracer:
    """Cutting planes in a trust region. The cuts are kept from one decision to the next.

    An allowance is a number of design scenarios without a recourse. The first `objective_samples`
    of them estimate the cost. Integer recourse is relaxed, so a decision may fail more often than
    it is meant to.
    """

    def __init__(
        self,
        model: ScaledModel,
        design: Floats,
        objective_samples: int,
        start: Floats,
        options: Options,
    ) -> None:
        if model.second.integer.any():
            continuous = np.zeros_like(model.second.integer)
            model = replace(model, second=replace(model.second, integer=continuous))
        self._first, self._options = model.first, options
        self._model, self._strict = model, Inequalities(model.strict)
        self._scenarios, self._counts = distinct(design, np.ones(len(design)))
        self._directions = safe_directions(model, design)
        self._failures = FailureCuts(self._conflicts(model), self._scenarios)
        self._start = self._x = start = tidied(start, model.first)
        self._look(start, 0, everywhere=True)
        self._weights = weights = np.zeros(len(self._scenarios))
        objective = distinct(design[:objective_samples], np.ones(objective_samples))[1]
        weights[: len(objective)] = objective / objective_samples
        if model.unmet is not None and len(objective) < len(weights):
            weights = self._stratified(weights)
        self._costs = CostCuts(model, self._scenarios[weights > 0], weights[weights > 0], options)
        self._cuts = Cuts(self._failures, self._costs, self._counts)
        self.price(start)

    def _conflicts(self, model: ScaledModel) -> Conflicts:
        assert isinstance(model.strict, ScaledModel)
        left = reduced(model.strict)
        large = left.fixed_recourse and len(left.second.rows) > _MANY_ROWS
        return (TotalMiss if large else WorstRow)(left, self._options)

    def used(self, x: Floats) -> float:
        """How much of an allowance x is known to use."""
        return self._failures.count(x, self._counts)

    def _cheapest(self, allowed: float, region: Region) -> Floats | None:
        found = giving_up(allowed, self._cuts, region, self._options)
        if found is not None and allowed and self._first.integer.any():
            return stepped(found, self._first, self._cuts, allowed)
        return found

    def _leeway(self, allowed: float) -> float:
        return _OVERSHOOT * max(allowed, len(self._x)) + TOUCHING

    def _new_cuts(self, allowed: float) -> int:
        return int(allowed) + _FEWEST_NEW_CUTS

    def price(self, x: Floats) -> float:
        """The mean cost, which the cuts then know at x."""
        self._costs.learn(x)
        return self.estimate(x)

    def estimate(self, x: Floats) -> float:
        """The mean cost, as far as the cuts know it."""
        return self._costs.cost(x)

    def cheapest_of(self, decisions: Sequence[Floats]) -> int:
        """Which costs least once the scenarios that fail are charged too. The last is the riskiest.

        The cuts know nothing of a steep cost that only those scenarios pay.
        """
        model = self._model
        if model.unmet is not None or not len(self._costs.scenarios) or len(decisions) == 1:
            return len(decisions) - 1
        hard = np.flatnonzero(self._failures.depths(decisions[-1]) > TOUCHING)
        weights = _with_stratum(self._weights, self._counts, hard)
        hard, usual = hard[:_MOST_HARD], weights.copy()
        usual[hard] = 0

        def cost(x: Floats) -> float:
            charged = charged_costs(model, x, self._scenarios[hard], self._options)
            known = self._first.cost @ x + np.nan_to_num(self._costs.recourse(x), neginf=0)
            return float(weights[hard] @ charged + usual[self._weights > 0] @ known)

        index, least = len(decisions) - 1, cost(decisions[-1])
        while index and (safer := cost(decisions[index - 1])) < least:
            index, least = index - 1, safer
        return index

    def support(self, x: Floats) -> float:
        """How many scenarios x only just serves, or fails, not counting those that repeat."""
        return float(((self._failures.depths(x) > -10 * TOUCHING) & (self._counts == 1)).sum())

    def decide(self, allowed: float) -> Floats | None:
        """The cheapest decision found within the allowance, or as near to it as can be."""
        x, reach, decided = self._x, _FIRST_REACH, None
        leeway, gap = self._leeway(allowed), _COST_GAP * max(len(x) / _FEW_VARIABLES, 1)
        for _ in range(_MOST_ROUNDS):
            found, radius = self._proposed(x, reach, allowed)
            if found is None:
                break
            if (step := self._damped_step(x, found, allowed)) < 1:
                x, reach = x + step * (found - x), reach * max(step, 0.1)
                self._look(x, allowed, everywhere=True)
                continue
            at_edge = bool((np.abs(found - x) >= 0.999 * radius).any())
            x = decided = found
            expected = self._costs.cost(x)
            error = (self.price(x) - expected) / self._costs.size(x)
            unforeseen = self._look(x, allowed, everywhere=False)
            if not at_edge and error <= gap and unforeseen <= leeway:
                unforeseen += self._look(x, allowed, everywhere=True)
                if unforeseen <= leeway:
                    break
            if at_edge and error <= 10 * gap:
                reach = min(2 * reach, _MOST_REACH)
            elif error > 10 * gap and not unforeseen:
                reach /= 2
        self._x = x
        return self._start if self._start_is_better(decided, allowed) else decided

    def _start_is_better(self, decided: Floats | None, allowed: float) -> bool:
        """Cuts approach an optimum slowly in many dimensions, and the start is one."""
        start = self._start
        if decided is not None and self.estimate(decided) < self.estimate(start):
            return False
        if self.used(start) <= allowed:
            self._look(start, allowed, everywhere=True)
        return self.used(start) <= allowed

    def padded(self, x: Floats, margin: float, *, explore: bool) -> Floats | None:
        """A decision that meets each conflict with `margin` standard deviations to spare.

        It has no less than x of any capacity, so it fails nothing that x serves, unless variables
        compete. With `explore`, conflicts that no decision has met so far are sought too.
        """
        free, first = free_directions(self._first, self._directions), self._first
        lower, upper = np.where(free > 0, x, first.lower), np.where(free < 0, x, first.upper)
        region = Region(replace(first, lower=lower, upper=upper), x, self._radius(x, _MOST_REACH))
        found = None
        for _ in range(_MARGIN_ROUNDS):
            known = len(self._failures)
            if (found := with_margin(margin, self._cuts, region, self._options)) is None:
                break
            self._failures.recall_worst(found, margin)
            if len(self._failures) == known and (found != x)[free == 0].any():
                self._look(found, 0, everywhere=True)
            if len(self._failures) == known and explore:
                self._look(self._weakened(found, self._spare(found) / 2), 0, everywhere=True)
            if len(self._failures) == known:
                break
        return found

    def used_when_weakened(self, share: float) -> float:
        """The allowance that the first decision would use with this share less of each capacity,
        or with still less if that uses none."""
        while True:
            self._look(x := self._weakened(self._start, share), 0, everywhere=True)
            if (used := self.used(x)) > TOUCHING or (share := 2 * share) > 1:
                return used

    def _capacities(self, x: Floats) -> Floats:
        """The direction in which x gets safer, in proportion to each variable's size."""
        return np.asarray(self._directions * (np.abs(x) if x.any() else 1.0))

    def _weakened(self, x: Floats, share: float) -> Floats:
        return x - share * self._capacities(x)

    def _spare(self, x: Floats) -> float:
        """The share of every capacity that x could lose and still meet the cuts that it meets."""
        cuts = self._failures
        slack, loss = cuts.slope @ x - cuts.level, cuts.slope @ self._capacities(x)
        counted = (slack > TOUCHING) & (loss > 0)
        return float((slack[counted] / loss[counted]).min(initial=1.0))

    def _stratified(self, weights: Floats) -> Floats:
        """Unmet demand is dear and rare, so the hardest scenarios each get their own weight."""
        wanted = min(int(np.count_nonzero(weights)), int(_HARD_SHARE * len(weights)) + 1)
        for share in _WEAKENINGS:
            x = self._weakened(self._start, share)
            if share:
                self._look(x, wanted, everywhere=True)
            if ((depths := self._failures.depths(x)) > TOUCHING).sum() >= wanted:
                break
        hard = np.argsort(-depths, kind="stable")[: min(wanted, (depths > TOUCHING).sum())]
        return _with_stratum(weights, self._counts, hard)

    def _radius(self, x: Floats, reach: float) -> Floats:
        # Where unmet demand is cheap, the first decision may be far from serving anything.
        size = max(np.abs(x).max(), np.abs(self._start).max(), self._failures.distance(x)) or 1.0
        return np.asarray(np.maximum(reach * np.maximum(np.abs(x), size / 4), self._first.integer))

    def _proposed(self, x: Floats, reach: float, allowed: float) -> tuple[Floats | None, Floats]:
        """The master's decision and its trust region, which grows while it is too small."""
        while True:
            radius = self._radius(x, reach)
            found = self._cheapest(allowed, Region(self._first, x, radius))
            if reach > _MOST_REACH or (found is not None and self._within(found, allowed)):
                return found, radius
            reach *= 8

    def _within(self, x: Floats, allowed: float) -> bool:
        return self.used(x) <= allowed * (1 + 1e-6) + 100 * TOUCHING

    def _damped_step(self, x: Floats, found: Floats, allowed: float) -> float:
        """The share of the step after which no more scenarios fail than can be given cuts.

        Those that fail there are the ones that matter, where a longer step would fail nearly all.
        Shared prices find them without this.
        """
        if self._failures.shares:
            return 1.0
        probe = self._scenarios[: len(self._counts) * _PROBE_FAILURES // self._new_cuts(allowed)]

        def is_too_long(step: float) -> bool:
            return bool(self._fails(x + step * (found - x), probe).sum() > 2 * _PROBE_FAILURES)

        if not self._within(found, allowed) or not is_too_long(1.0) or is_too_long(0.0):
            return 1.0
        low, high = 0.0, 1.0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if is_too_long(middle) else (middle, high)
        return min(high, 1 - 2.0**-_HALVINGS)

    def _fails(self, x: Floats, scenarios: Floats) -> Flags:
        return RecourseCheck(self._strict, x, self._options).failures(scenarios)

    def _look(self, x: Floats, allowed: float, *, everywhere: bool) -> float:
        """Give cuts to scenarios that fail though the cuts let them pass, and say how much of an
        allowance they use."""
        before, most = self.used(x), 3 * self._new_cuts(allowed)
        self._failures.recall(x, most)
        if self.used(x) - before < most:
            tried = self._likeliest(x, None if everywhere else most)
            self._failures.learn(x, tried[self._fails(x, self._scenarios[tried])], most)
            self._failures.recall(x, most)
        return self.used(x) - before

    def _likeliest(self, x: Floats, most: int | None) -> Indices:
        """The scenarios that are not known to fail: all, or those that the cuts show nearest."""
        depths = np.maximum(self._failures.depths(x), self._failures.foreseen(x)[0])
        order = np.argsort(-depths, kind="stable")
        order = order[depths[order] <= TOUCHING]
        if most is None:
            return order
        return order[:most] if self._failures.shares else order[np.isfinite(depths[order])]


class AmountTracer(Tracer):
    """An allowance is the weighted amount that the design scenarios leave unmet in all."""

    def _conflicts(self, model: ScaledModel) -> Conflicts:
        return LeastUnmet(model.least_unmet, self._options)

    def used(self, x: Floats) -> float:
        return float(self._counts @ self._failures.misses(x))

    def _cheapest(self, allowed: float, region: Region) -> Floats | None:
        return leaving_unmet(allowed, self._cuts, region, self._options)

    def _leeway(self, allowed: float) -> float:
        return _OVERSHOOT * allowed + TOUCHING

    def _new_cuts(self, allowed: float) -> int:
        return _FEWEST_NEW_CUTS + int((self._failures.misses(self._x) > TOUCHING).sum())

    def _look(self, x: Floats, allowed: float, *, everywhere: bool) -> float:
        """The cuts must also know by how much each scenario misses."""
        cuts, before = self._failures, self.used(x)
        cuts.recall_misses(x)
        failed = np.flatnonzero(cuts.misses(x) > TOUCHING)
        tried = self._likeliest(x, None if everywhere else 3 * _FEWEST_NEW_CUTS)
        # A few scenarios, which may be whole years, are solved from their own bases.
        if len(self._scenarios) > _FEWEST_NEW_CUTS:
            tried = tried[self._fails(x, self._scenarios[tried])]
        cuts.learn(x, tried, len(tried))
        stride = 1 + len(failed) // (3 * _FEWEST_NEW_CUTS) if cuts.shares else 1
        cuts.learn(x, failed[len(cuts) % stride :: stride], len(failed), each=True)
        cuts.recall_misses(x)
        return self.used(x) - before


def _with_stratum(weights: Floats, counts: Floats, hard: Indices) -> Floats:
    """The `hard` scenarios get their share of the design, and the others share what is left."""
    share = counts[hard].sum() / counts.sum()
    stratified = weights.copy()
    stratified[hard] = 0
    stratified *= (1 - share) / (stratified.sum() or 1.0)
    sampled = hard[:_MOST_HARD]
    stratified[sampled] = share * counts[sampled] / (counts[sampled].sum() or 1.0)
    return stratified
