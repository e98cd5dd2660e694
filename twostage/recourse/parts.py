"""Verdicts on one independent part of a scaled second stage."""

from dataclasses import replace

import numpy as np

from twostage.base.arrays import Flags, Floats, Indices
from twostage.models.rows import Inequalities
from twostage.models.scaling.scaled import ScaledModel
from twostage.recourse.feasibility import Shortfall
from twostage.recourse.filters.allocation import Form
from twostage.recourse.filters.farkas import FixedRays, RepairedRays
from twostage.recourse.filters.feasible_points import MOST_ROWS, RecourseRule
from twostage.recourse.filters.sinkhorn import Allocation
from twostage.recourse.near_misses import NearMisses
from twostage.solver.problem import Options

_PILOT, _WORTH_A_RULE = 20, 200
_HANDFUL = 64
_FAR, _GIANT = 1e9, 1e4
_MOST_SPREADS = 5.0
_BATCH_CELLS, _POOLED_BATCHES = 2**18, 4
_CACHE_CELLS = 2**22


def _within_reach(need: Floats) -> Floats:
    """An open big-M row upsets HiGHS. It is left out, and the recourse is tested against it."""
    return np.where(need < -_FAR, -np.inf, need)


def _usual(recourses: Floats, round_off: float) -> Floats:
    """Without the solver's dust, which would miss a shut row, and without any outlier's recourse,
    whose rounding would swamp a usual scenario's needs."""
    recourses = np.where(np.abs(recourses) > round_off, recourses, 0.0)
    sizes = np.abs(recourses).max(axis=1)
    small = np.quantile(sizes[sizes > 0], 0.1) if sizes.any() else 0.0
    return recourses.compress(sizes <= _GIANT * small, axis=0)


class PartCheck:
    """Witnesses and rays settle the clear cases, and HiGHS the rest."""

    def __init__(
        self, model: ScaledModel, rows: Inequalities, x: Floats, options: Options, gamma: float
    ) -> None:
        self._rows, self._x, self._options, self._gamma = rows, x, options, gamma
        self._leeway = model.leeway[rows.source]
        needs = rows.needs(x)
        self._needs = replace(needs, base=needs.base + gamma * rows.random)
        self._shortfall: Shortfall | None = None
        self._near = NearMisses(model, rows, x, options)
        self._unseen = self._near.always_harmless
        continuous = not model.second.integer.any()
        self._rays = FixedRays(rows) if continuous and model.fixed_recourse else None
        self._repair = RepairedRays(rows, self._leeway)
        self._rule: RecourseRule | None = None
        self._wants_rule = continuous and model.n2 > 0 and len(model.second.rows) <= MOST_ROWS
        self._allocation: Allocation | None = None
        self._may_allocate = not model.fixed_recourse
        self._known: dict[bytes, bool] = {}
        self._components = np.union1d(self._needs.components, rows.recourse.components)
        self._batch = max(_BATCH_CELLS // (model.distribution.dim + rows.height + 1), 3 * _PILOT)
        self.solved = 0

    def failures(self, scenarios: Floats) -> Flags:
        if not len(self._components):
            return np.repeat(np.array(self._solved(scenarios[:1]), dtype=bool), len(scenarios))
        if self._may_allocate and len(scenarios) >= _PILOT:
            self._may_allocate, pilot = False, scenarios[:_PILOT]
            form = Form.of(self._rows, self._needs, self._leeway, pilot.mean(axis=0))
            self._allocation = Allocation(form, pilot) if form else None
        if self._allocation is None or not len(scenarios):
            return self._of_any_form(scenarios)
        self._options.seconds_left()
        failed, left = self._allocation.settle(scenarios, 2 * self._options.tol)
        failed[left] = self._of_any_form(scenarios[left])
        return failed

    def _of_any_form(self, scenarios: Floats) -> Flags:
        failed = np.zeros(len(scenarios), dtype=bool)
        if self._wants_rule and len(scenarios) >= 3 * _PILOT:
            self._rule, self._wants_rule = self._rule_from(scenarios[:_PILOT]), False
        settle = self._settle if self._rows.model.n2 else self._compare
        # Newton steps thin out fast, and on a few scenarios their overhead is all that counts.
        size = self._batch * (1 if self._rule is None else _POOLED_BATCHES)
        for start in range(0, len(scenarios), size):
            self._options.seconds_left()
            batch = slice(start, start + size)
            failed[batch] = settle(scenarios[batch])
        return failed

    def shortfalls(self, scenarios: Floats) -> Floats:
        """By how much the worst row must be missed in each scenario."""
        needs = self._needs.at(scenarios)
        if not self._rows.model.n2:
            return np.asarray((needs / self._leeway).max(axis=1, initial=0))
        if not len(self._components) and len(scenarios) > 1:
            return np.repeat(self.shortfalls(scenarios[:1]), len(scenarios))
        pairs = zip(needs, self._rows.recourse.at(scenarios), strict=True)
        return np.array([self._solver().at(_within_reach(need), w) for need, w in pairs])

    def _solver(self) -> Shortfall:
        self._shortfall = self._shortfall or Shortfall(self._rows, self._options, self._leeway)
        return self._shortfall

    def _compare(self, scenarios: Floats) -> Flags:
        """Rows without a variable need no solver."""
        shortfalls = self.shortfalls(scenarios)
        failed = ~(shortfalls <= self._options.tol)
        near = np.flatnonzero((shortfalls > 0) & ~failed)
        failed[near] = self._solved(scenarios[near])
        return failed

    def _rule_from(self, pilot: Floats) -> RecourseRule | None:
        """Average recourses that leave the most slack, which lie well inside most scenarios."""
        rows, second = self._rows, self._rows.model.second
        needs = self._needs.at(pilot)
        inequality = (second.row_lower < second.row_upper)[rows.source]
        spread = needs.std(axis=0) + 0.03 * np.abs(needs).mean(axis=0)
        relief = np.where(inequality & (spread > 1e-9), np.minimum(spread, 1e9), 0.0)
        roomy = Shortfall(rows, self._options, relief, floor=-_MOST_SPREADS)
        recourses = [
            roomy.recourse()
            for need, recourse in zip(needs, rows.recourse.at(pilot), strict=True)
            if np.isfinite(roomy.at(_within_reach(need), recourse))
        ]
        if not recourses:
            return None
        found = _usual(np.array(recourses), self._options.solver_tol)
        return RecourseRule(rows.model, self._x, self._gamma, pilot, found, self._unseen)

    def _settle(self, scenarios: Floats) -> Flags:
        failed = np.zeros(len(scenarios), dtype=bool)
        unsettled = np.arange(len(scenarios))
        if self._rule is not None:
            # A step that overflows yields no witness, and the scenario goes on to the solver.
            with np.errstate(all="ignore"):
                failed, unsettled = self._witnessed(self._rule, scenarios)
                unsettled = self._left_by_further_rules(scenarios, unsettled)
        # Rays learnt from one handful may spare the solver the next.
        for start in range(0, len(unsettled), _HANDFUL):
            handful = unsettled[start : start + _HANDFUL]
            failed[handful] = self._refuted(scenarios[handful])
            handful = handful[~failed[handful]]
            failed[handful] = self._solved(scenarios[handful])
        return failed

    def _left_by_further_rules(self, scenarios: Floats, left: Indices) -> Indices:
        """What one rule leaves often has a typical recourse of its own. Go on while that pays."""
        before = len(scenarios)
        while min(len(left), before - len(left)) >= _WORTH_A_RULE:
            if (rule := self._rule_from(scenarios[left[:_PILOT]])) is None:
                break
            before, left = len(left), left[~rule.shared_step(scenarios[left])]
        return left

    def _witnessed(self, rule: RecourseRule, scenarios: Floats) -> tuple[Flags, Indices]:
        """The scenarios proved to fail, and those proved neither way."""
        rows, tol = self._rows, self._options.tol
        failed = np.zeros(len(scenarios), dtype=bool)
        unsettled = np.flatnonzero(~rule.shared_step(scenarios))
        failed[unsettled] = self._refuted(scenarios[unsettled])
        unsettled = unsettled[~failed[unsettled]]
        found, prices = rule.newton_steps(scenarios[unsettled])
        unsettled = unsettled[~found]
        if not prices.any():
            return failed, unsettled
        rays = np.maximum(rows.sign * prices[~found][:, rows.source], 0)
        left = scenarios[unsettled]
        proved = self._repair.refute(rays, self._needs.at(left), rows.recourse.at(left), 2 * tol)
        failed[unsettled] = proved
        return failed, unsettled[~proved]

    def _refuted(self, scenarios: Floats) -> Flags:
        if self._rays is None:
            return np.zeros(len(scenarios), dtype=bool)
        return self._rays.refute(self._needs.at(scenarios), 2 * self._options.tol)

    def _solved(self, scenarios: Floats) -> list[bool]:
        if not len(scenarios):
            return []
        needs, recourses = self._needs.at(scenarios), self._rows.recourse.at(scenarios)
        verdicts = []
        for scenario, need, recourse in zip(scenarios, needs, recourses, strict=True):
            key = scenario[self._components].tobytes()
            if (failed := self._known.get(key)) is None:
                failed = self._fails(scenario, need, recourse)
                if len(self._known) * (len(self._components) + 16) < _CACHE_CELLS:
                    self._known[key] = failed
            verdicts.append(failed)
        return verdicts

    def _fails(self, scenario: Floats, need: Floats, recourse: Floats) -> bool:
        solver = self._solver()
        shortfall = solver.at(_within_reach(need), recourse)
        self.solved += 1
        if shortfall <= self._options.tol:
            return not self._near.passes(scenario, need, recourse, solver.recourse())
        if self._rays is not None and np.isfinite(shortfall):
            self._rays.add(solver.multipliers(), need, shortfall)
        return True
