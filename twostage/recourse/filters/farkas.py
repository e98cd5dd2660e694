"""Proofs that scenarios have no recourse, checked in batches.

For row weights π ≥ 0, no y within its bounds gets the worst row closer than
(π·need − max_y πᵀWy) / Σπ.
"""

import numpy as np

from twostage.base.arrays import Flags, Floats
from twostage.base.tolerances import DUAL_MARGIN
from twostage.models.rows import Inequalities, row_sums


class FixedRays:
    """With fixed recourse max_y πᵀWy is one number, so a ray serves every scenario as it is."""

    _MOST = 500

    def __init__(self, rows: Inequalities) -> None:
        self._multipliers = np.empty((0, rows.height))
        self._offsets = np.empty(0)

    def add(self, multipliers: Floats, need: Floats, shortfall: float) -> None:
        self._multipliers = np.vstack([self._multipliers, multipliers])[-self._MOST :]
        self._offsets = np.append(self._offsets, shortfall - multipliers @ need)[-self._MOST :]

    def refute(self, needs: Floats, tol: float) -> Flags:
        """Which scenarios, one a row, are proved to fall short by more than the tolerance."""
        margin = DUAL_MARGIN * (np.abs(needs) @ self._multipliers.T + np.abs(self._offsets))
        return np.asarray((needs @ self._multipliers.T + self._offsets - margin > tol).any(axis=1))


class RepairedRays:
    """Turns a rough ray into an exact one for its scenario.

    A row that only limits its variables, such as a capacity, can take just enough weight to
    cancel whatever the other rows would gain from them.
    """

    def __init__(self, rows: Inequalities, leeway: Floats) -> None:
        self._leeway = leeway
        numbers, second = rows.recourse, rows.model.second
        self._row, self._column = numbers.row, numbers.column
        self._lower, self._upper = second.lower[:, None], second.upper[:, None]
        self._by_column = row_sums(numbers.column, rows.model.n2)
        limiting = np.ones(rows.height, dtype=bool)
        limiting[numbers.row[(numbers.base > 0) | numbers.random]] = False
        candidates = np.flatnonzero(limiting[numbers.row] & np.isinf(second.upper[numbers.column]))
        _, first = np.unique(numbers.column[candidates], return_index=True)
        self._absorbing = np.sort(candidates[first])
        self._absorbers, self._starts = np.unique(self._row[self._absorbing], return_index=True)

    def refute(self, rays: Floats, needs: Floats, recourses: Floats, tol: float) -> Flags:
        """Which scenarios, one a row, their own rough ray proves to fall short."""
        columns = (np.array(part.T, order="C") for part in (rays, needs, recourses))
        return np.asarray(self._least_shortfall(*columns) > tol)

    def _least_shortfall(self, weights: Floats, needs: Floats, coefficients: Floats) -> Floats:
        if len(self._absorbers):
            weights[self._absorbers] = 0
            gains = self._by_column @ (coefficients * weights[self._row])
            ratios = gains[self._column[self._absorbing]] / -coefficients[self._absorbing]
            needed = np.maximum.reduceat(ratios, self._starts)
            weights[self._absorbers] = np.maximum(needed, 0) * (1 + DUAL_MARGIN)
        gains = self._by_column @ (coefficients * weights[self._row])
        best = np.where(gains > 0, self._upper, np.where(gains < 0, self._lower, 0.0)) * gains
        priced = weights * needs
        margin = DUAL_MARGIN * (np.abs(priced).sum(axis=0) + np.abs(best).sum(axis=0))
        return np.asarray(
            (priced.sum(axis=0) - best.sum(axis=0) - margin) / (self._leeway @ weights)
        )
