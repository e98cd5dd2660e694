"""Feasibility cuts: scenarios in which the decision must have a recourse, perhaps padded."""

from dataclasses import dataclass

import numpy as np

from twostage.base.arrays import Floats
from twostage.methods.benders.duality import Lagrangian, Slopes
from twostage.methods.benders.subproblems import second_stage
from twostage.models.rows import ROUNDING, Inequalities, blocks
from twostage.models.scaling.scaled import ScaledModel
from twostage.recourse.feasibility import Shortfall
from twostage.solver.problem import SMALLEST_COEFFICIENT, Options

# A scenario that keeps giving cuts has many facets, and is cheaper to hold whole.
_CUTS_BEFORE_BLOCK = 3


@dataclass(frozen=True, eq=False)
class Cut:
    """slope·x ≥ level."""

    slope: Floats
    level: float


class Requirement:
    """H(x, ξ) + gamma ≤ 0 in one scenario, with its own warm LP.

    The master is to hold its `cuts`, or, once it is `whole`, the scenario's rows themselves.
    """

    def __init__(
        self, rows: Inequalities, scenario: Floats, gamma: float, options: Options
    ) -> None:
        self.scenario, self.gamma = scenario, gamma
        self.block = blocks(rows.model, scenario[None], gamma)
        self.cuts: list[Cut] = []
        self.whole = False
        self.depth = 0.0
        self._rows, self._tol = rows, options.tol
        self._negligible = max(options.tol / 20, 3 * options.solver_tol)
        self._level = rows.level.at(scenario[None])[0] + gamma * rows.random
        self._recourse: Floats | None = rows.recourse.at(scenario[None])[0]
        leeway = rows.model.leeway[rows.source] if isinstance(rows.model, ScaledModel) else None
        self._shortfall = Shortfall(rows, options, leeway)

    @property
    def binds(self) -> bool:
        return self.whole or bool(self.cuts)

    def refuses(self, x: Floats) -> bool:
        """Whether x falls short. If so, there is a new cut, or the requirement is now whole."""
        rows = self._rows
        used = rows.sign * (self.block.technology @ x)[rows.source]
        need = self._level - used - ROUNDING * np.maximum(np.abs(self._level), np.abs(used)) / 2
        self.depth = self._shortfall.at(need, self._recourse)
        self._recourse = None
        if self.depth <= self._negligible:
            return False
        cut = self._proved_cut(x) if np.isfinite(self.depth) else None
        if cut is None and self.depth <= self._tol / 2:
            return False
        if cut is not None:
            self.cuts.append(cut)
        self.whole = cut is None or len(self.cuts) > _CUTS_BEFORE_BLOCK
        return True

    def _proved_cut(self, x: Floats) -> Cut | None:
        """The cut that the ray itself proves, if that bears out the depth that HiGHS reported.

        The two sides of an equality form a ray of depth zero and slope zero. HiGHS may report a
        depth of 1e-8 for it, and a slope of 1e-11: a row that the master would scale up and obey.
        """
        rows, block = self._rows, self.block
        weights = rows.sign * self._shortfall.multipliers()
        dual = Lagrangian(second_stage(rows.model, block, np.zeros((1, rows.model.n2))))
        prices = dual.cleaned(np.bincount(rows.source, weights, len(block.lower)).astype(float))
        level = float(dual.bounds(prices, self._shortfall.recourse())[0])
        slope = Slopes(block.technology).at(prices)
        held = np.abs(slope[slope != 0]).min(initial=1) > SMALLEST_COEFFICIENT
        return Cut(slope, level) if held and level - slope @ x >= self.depth / 2 else None
