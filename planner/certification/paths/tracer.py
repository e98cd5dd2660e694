"""Decisions that each give up a chosen number of the design scenarios, at the least cost found."""

from dataclasses import replace

import numpy as np

from planner.certification.paths.cuts import TOUCHING, CostCuts, FailureCuts
from planner.certification.paths.integer_steps import stepped
from planner.certification.paths.master import Master, tidied
from twostage.base.arrays import Flags, Floats
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.recourse.check import RecourseCheck
from twostage.scenarios.streams import distinct
from twostage.solver.problem import Options

_MOST_ROUNDS = 30
_COST_GAP = 1e-4
# A decision may fail this share more scenarios than it was meant to.
_OVERSHOOT = 0.05
_FIRST_REACH, _MOST_REACH = 0.25, 16.0
_FEWEST_NEW_CUTS = 40
_PROBE_FAILURES, _HALVINGS = 10, 7


class Tracer:
    """Cutting planes in a trust region. The cuts are kept from one decision to the next.

    Integer recourse is relaxed, so a decision may fail more often than it is meant to.
    """

    def __init__(
        self, model: Model, design: Floats, objective: Floats, start: Floats, options: Options
    ) -> None:
        if model.second.integer.any():
            continuous = np.zeros_like(model.second.integer)
            model = replace(model, second=replace(model.second, integer=continuous))
        self._first, self._rows, self._options = model.first, Inequalities(model), options
        self._scenarios, self._counts = distinct(design, np.ones(len(design)))
        self._failures = FailureCuts(self._rows, self._scenarios, options)
        self._costs = CostCuts(model, objective, options)
        self._cuts = self._failures, self._costs
        self._start = self._x = start = tidied(start, model.first)
        self._start_failures = self._look(start, 0, everywhere=True)
        self.price(start)

    def price(self, x: Floats) -> float:
        """The mean cost on the objective sample, which the cuts then know at x."""
        self._costs.learn(x, ~self._fails(x, self._costs.scenarios))
        return self._costs.cost(x)

    def support(self, x: Floats) -> float:
        """How many scenarios x only just serves, or fails, not counting those that repeat."""
        return float(((self._failures.depths(x) > -10 * TOUCHING) & (self._counts == 1)).sum())

    def decide(self, allowed: int) -> Floats | None:
        """The cheapest decision found that gives up `allowed` scenarios, or as few as it can."""
        x, reach, decided = self._x, _FIRST_REACH, None
        for _ in range(_MOST_ROUNDS):
            found, radius = self._proposed(x, reach, allowed)
            if found is None:
                break
            if (step := self._sober_step(x, found, allowed)) < 1:
                x, reach = x + step * (found - x), reach * max(step, 0.1)
                self._look(x, allowed, everywhere=True)
                continue
            hemmed_in = bool((np.abs(found - x) >= 0.999 * radius).any())
            x = decided = found
            expected = self._costs.cost(x)
            error = (self.price(x) - expected) / (self._costs.steepness() @ np.abs(x) or 1.0)
            surprises = self._look(x, allowed, everywhere=False)
            if not hemmed_in and error <= _COST_GAP and surprises <= _OVERSHOOT * allowed:
                surprises += self._look(x, allowed, everywhere=True)
                if surprises <= _OVERSHOOT * allowed:
                    break
            if hemmed_in and error <= 10 * _COST_GAP:
                reach = min(2 * reach, _MOST_REACH)
            elif error > 10 * _COST_GAP and not surprises:
                reach /= 2
        self._x = x
        # Cuts approach an optimum slowly in many dimensions, and the start is one.
        if self._start_failures <= allowed and (
            decided is None or self.price(self._start) <= self.price(decided)
        ):
            return self._start
        return decided

    def padded(self, margin: float) -> Floats | None:
        """A decision that serves every scenario with a margin, as far as the cuts know them."""
        around = self._x, self._radius(self._x, _MOST_REACH)
        return Master(self._first, self._cuts, self._counts, around, self._options).padded(margin)

    def _radius(self, x: Floats, reach: float) -> Floats:
        size = max(np.abs(x).max(), np.abs(self._start).max()) or 1.0
        return np.asarray(np.maximum(reach * np.maximum(np.abs(x), size / 4), self._first.integer))

    def _proposed(self, x: Floats, reach: float, allowed: int) -> tuple[Floats | None, Floats]:
        """The master's decision and its trust region, which grows while it is too small."""
        while True:
            radius = self._radius(x, reach)
            master = Master(self._first, self._cuts, self._counts, (x, radius), self._options)
            found = master.solve(allowed)
            if reach > _MOST_REACH or (found is not None and self._lost(found) <= allowed):
                break
            reach *= 8
        if found is not None and allowed and self._first.integer.any():
            found = stepped(found, self._first, self._cuts, self._counts, allowed)
        return found, radius

    def _lost(self, x: Floats) -> float:
        return float(self._counts[self._failures.depths(x) > TOUCHING].sum())

    def _sober_step(self, x: Floats, found: Floats, allowed: int) -> float:
        """The share of the step after which no more scenarios fail than can be given cuts.

        Those that fail there are the ones that matter, where a longer step would fail nearly all.
        """
        count = len(self._scenarios) * _PROBE_FAILURES // _new_cuts(allowed)
        probe = self._scenarios[:count]

        def is_wild(step: float) -> bool:
            return bool(self._fails(x + step * (found - x), probe).sum() > 2 * _PROBE_FAILURES)

        if self._lost(found) > allowed or not is_wild(1.0) or is_wild(0.0):
            return 1.0
        low, high = 0.0, 1.0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if is_wild(middle) else (middle, high)
        return min(high, 1 - 2.0**-_HALVINGS)

    def _fails(self, x: Floats, scenarios: Floats) -> Flags:
        return RecourseCheck(self._rows, x, self._options).failures(scenarios)

    def _look(self, x: Floats, allowed: int, *, everywhere: bool) -> float:
        """How many scenarios fail that the cuts let pass. They then get cuts.

        Those that have failed before are the likeliest, so the others are tried only at the end.
        """
        depths = self._failures.depths(x)
        tried = np.flatnonzero((depths <= TOUCHING) & (np.isfinite(depths) | everywhere))
        failed = tried[self._fails(x, self._scenarios[tried])]
        before = len(self._failures.owner)
        self._failures.learn(x, failed[: 3 * _new_cuts(allowed)])
        return float(self._counts[failed].sum()) if len(self._failures.owner) > before else 0.0


def _new_cuts(allowed: int) -> int:
    return allowed + _FEWEST_NEW_CUTS
