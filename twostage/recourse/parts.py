"""Verdicts on one independent part of a scaled second stage."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from twostage.base.arrays import Flags, Floats, Indices
from twostage.base.tolerances import DUAL_TOL, GREATEST_TOL, PROOF_MARGIN
from twostage.models.rows import Inequalities
from twostage.models.scaling.scaled import ScaledModel
from twostage.recourse.feasibility import Shortfall, without_open_rows
from twostage.recourse.filters.allocation import Form
from twostage.recourse.filters.bounded_form import BoundedForm
from twostage.recourse.filters.elastic import Elastic
from twostage.recourse.filters.farkas import FixedRays, RepairedRays
from twostage.recourse.filters.feasible_points import MOST_ROWS, RecourseRule
from twostage.recourse.filters.projections import Projections
from twostage.recourse.filters.sinkhorn import Allocation
from twostage.recourse.near_misses import NearMisses
from twostage.solver.problem import Options

_PILOT, _WORTH_A_RULE = 20, 200
_HANDFUL = 64
_OUTLIER = 1e4
_MOST_SPREADS = 5.0
_BATCH_ENTRIES, _POOLED_BATCHES = 2**18, 4
_CACHE_ENTRIES = 2**22
# With fixed recourse and more rows than this, projections beat dense Newton steps.
_MANY_ROWS = 90
# Rows times scenarios, from which the bounded form repays its building.
_WORTH_A_FORM = 4000


def _usual(recourses: Floats, round_off: float) -> Floats:
    """Without the solver's round-off, which would miss a shut row, and without any outlier's
    recourse, whose size would swamp a usual scenario's needs."""
    recourses = np.where(np.abs(recourses) > round_off, recourses, 0.0)
    sizes = np.abs(recourses).max(axis=1)
    small = np.quantile(sizes[sizes > 0], 0.1) if sizes.any() else 0.0
    return recourses.compress(sizes <= _OUTLIER * small, axis=0)


class PartCheck:
    """Filters settle the clear cases, by a feasible point or a Farkas ray, and HiGHS the rest."""

    def __init__(
        self, model: ScaledModel, rows: Inequalities, x: Floats, options: Options, gamma: float
    ) -> None:
        self._rows, self._x, self._options, self._gamma = rows, x, options, gamma
        self._leeway, self._refuted_at = model.leeway[rows.source], PROOF_MARGIN * options.tol
        needs = rows.needs(x)
        self._needs = replace(needs, base=needs.base + gamma * rows.random)
        self._near = NearMisses(model, rows, x, options)
        height, continuous = len(model.second.rows), not model.second.integer.any()
        self._rays = FixedRays(rows) if continuous and model.fixed_recourse else None
        coupled = np.bincount(model.recourse.row, model.recourse.base != 0).max(initial=0) > 1
        self._large = self._rays is not None and coupled and height > _MANY_ROWS
        self._projections: Projections | None = None
        self._wants_rule = continuous and model.n2 > 0 and height <= MOST_ROWS
        self._rule: RecourseRule | None = None
        self._wants_allocation = not model.fixed_recourse
        self._allocation: Allocation | None = None
        self._known: dict[bytes, bool] = {}
        self._components = np.union1d(self._needs.components, rows.recourse.components)
        self._batch = max(_BATCH_ENTRIES // (model.distribution.dim + rows.height + 1), 3 * _PILOT)
        self._solves = 0

    @property
    def solved(self) -> int:
        """How many LPs the verdicts have taken."""
        return self._solves + (self._elastic.solved if self._projections else 0)

    def failures(self, scenarios: Floats) -> Flags:
        if not len(self._components):
            return np.repeat(np.array(self._solved(scenarios[:1]), dtype=bool), len(scenarios))
        if self._wants_allocation and len(scenarios) >= _PILOT:
            self._wants_allocation, pilot = False, scenarios[:_PILOT]
            form = Form.of(self._rows, self._needs, self._leeway, pilot.mean(axis=0))
            self._allocation = Allocation(form, pilot) if form else None
        if self._allocation is None or not len(scenarios):
            return self._of_any_form(scenarios)
        self._options.seconds_left()
        failed, left = self._allocation.settle(scenarios, self._refuted_at)
        failed[left] = self._of_any_form(scenarios[left])
        return failed

    def shortfalls(self, scenarios: Floats) -> Floats:
        """By how much the worst row must be missed in each scenario. In a large part it is the
        sum over the rows instead, which ranks scenarios much alike and is far quicker to find."""
        if not self._rows.model.n2:
            return np.asarray((self._needs.at(scenarios) / self._leeway).max(axis=1, initial=0))
        if not len(self._components) and len(scenarios) > 1:
            return np.repeat(self.shortfalls(scenarios[:1]), len(scenarios))
        found = self._elastic.sums(scenarios) if self._large else np.full(len(scenarios), np.nan)
        left = np.flatnonzero(np.isnan(found))
        needs, recourses = (part.at(scenarios[left]) for part in (self._needs, self._rows.recourse))
        for k, need, recourse in zip(left, without_open_rows(needs), recourses, strict=True):
            found[k] = self._solver.at(need, recourse)
        return found

    def _of_any_form(self, scenarios: Floats) -> Flags:
        failed, height = np.zeros(len(scenarios), dtype=bool), self._rows.height
        if self._large and not self._projections and len(scenarios) * height >= _WORTH_A_FORM:
            pilot = scenarios[:: len(scenarios) // (2 * _PILOT) + 1]
            self._projections = Projections(self._form, pilot)
        settle = self._settle if self._rows.model.n2 else self._compare
        # The filters thin a batch out fast, and on a few scenarios only their overhead counts.
        filtered = self._wants_rule or self._rule or self._projections
        size = self._batch * (_POOLED_BATCHES if filtered else 1)
        for start in range(0, len(scenarios), size):
            self._options.seconds_left()
            batch = slice(start, start + size)
            failed[batch] = settle(scenarios[batch])
        return failed

    @cached_property
    def _form(self) -> BoundedForm:
        refuted = self._refuted_at * self._leeway
        return BoundedForm(self._rows, self._needs, refuted, self._near.always_harmless)

    @cached_property
    def _elastic(self) -> Elastic:
        return Elastic(self._form, self._options)

    @cached_property
    def _solver(self) -> Shortfall:
        return Shortfall(self._rows, self._options, self._leeway)

    @cached_property
    def _repair(self) -> RepairedRays:
        return RepairedRays(self._rows, self._leeway)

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
            if np.isfinite(roomy.at(without_open_rows(need), recourse))
        ]
        if not recourses:
            return None
        found = _usual(np.array(recourses), self._options.solver_tol)
        harmless = self._near.always_harmless
        return RecourseRule(rows.model, self._x, self._gamma, pilot, found, harmless)

    def _settle(self, scenarios: Floats) -> Flags:
        failed = np.zeros(len(scenarios), dtype=bool)
        unsettled = np.arange(len(scenarios))
        if self._projections is not None:
            failed, unsettled = self._projections.settle(scenarios)
        if self._wants_rule and len(unsettled) >= max(3 * _PILOT, len(scenarios) / 2):
            self._rule, self._wants_rule = self._rule_from(scenarios[unsettled[:_PILOT]]), False
        if self._rule is not None and len(unsettled):
            rest = scenarios if len(unsettled) == len(scenarios) else scenarios[unsettled]
            # A step that overflows finds nothing, and the scenario goes on to the solver.
            with np.errstate(all="ignore"):
                failed[unsettled], left = self._settled_by(self._rule, rest)
                unsettled = unsettled[self._left_by_further_rules(rest, left)]
        # Rays learnt from one handful may spare the solver the next.
        for start in range(0, len(unsettled), _HANDFUL):
            handful = unsettled[start : start + _HANDFUL]
            failed[handful] = self._refuted(scenarios[handful])
            handful = handful[~failed[handful]]
            if self._projections is not None and len(handful):
                failed[handful], left = self._elastic.settle(scenarios[handful])
                handful = handful[left]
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

    def _settled_by(self, rule: RecourseRule, scenarios: Floats) -> tuple[Flags, Indices]:
        """The scenarios proved to fail, and those proved neither way."""
        rows = self._rows
        failed = np.zeros(len(scenarios), dtype=bool)
        unsettled = np.flatnonzero(~rule.shared_step(scenarios))
        failed[unsettled] = self._refuted(scenarios[unsettled])
        unsettled = unsettled[~failed[unsettled]]
        found, prices = rule.newton_steps(scenarios[unsettled])
        unsettled = unsettled[~found]
        if not prices.any():
            return failed, unsettled
        rays = np.maximum(rows.sign * prices[~found][:, rows.source], 0)
        needs, recourses = (part.at(scenarios[unsettled]) for part in (self._needs, rows.recourse))
        failed[unsettled] = self._repair.refute(rays, needs, recourses, self._refuted_at)
        return failed, unsettled[~failed[unsettled]]

    def _refuted(self, scenarios: Floats) -> Flags:
        if self._rays is None:
            return np.zeros(len(scenarios), dtype=bool)
        return self._rays.refute(self._needs.at(scenarios), self._refuted_at)

    def _solved(self, scenarios: Floats) -> list[bool]:
        if not len(scenarios):
            return []
        needs, recourses = self._needs.at(scenarios), self._rows.recourse.at(scenarios)
        verdicts = []
        for scenario, need, recourse in zip(scenarios, needs, recourses, strict=True):
            key = scenario[self._components].tobytes()
            if (failed := self._known.get(key)) is None:
                failed = self._fails(scenario, need, recourse)
                if len(self._known) * (len(self._components) + 16) < _CACHE_ENTRIES:
                    self._known[key] = failed
            verdicts.append(failed)
        return verdicts

    def _fails(self, scenario: Floats, need: Floats, recourse: Floats) -> bool:
        shortfall = self._solver.at(without_open_rows(need), recourse)
        self._solves += 1
        if shortfall == np.inf:
            return True
        y = self._solver.recourse()
        # HiGHS overlooks small reduced costs, so among large values it can stop above the optimum.
        proved = shortfall - min(DUAL_TOL * np.abs(y).sum(), GREATEST_TOL)
        if proved <= self._options.tol:
            return not self._near.passes(scenario, need, recourse, y)
        if self._rays is not None:
            self._rays.add(self._solver.multipliers(), need, proved)
        return True
