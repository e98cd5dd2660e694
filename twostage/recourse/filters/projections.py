"""Verdicts on a batch of scenarios with fixed recourse, by the Douglas–Rachford method.

It projects in turn onto the equations, with one factorisation for all scenarios, and onto each
scenario's box. Where the two meet, it ends on a recourse. Where they do not, the gap between them
tends to a Farkas ray. Both are checked against the rows, so the search affects only speed.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Indices, Sparse
from twostage.base.parallel.turns import stepping_aside
from twostage.recourse.filters.bounded_form import BoundedForm, ends

_BATCH_ENTRIES = 2**17
# Verdicts are sought after each of these numbers of steps.
_ROUNDS = (8, 10, 16, 32, 64)
_OVERRELAXATION = 1.5
# Aiming this share of its width inside each range ends the search in finitely many steps. The
# share shrinks in each round, for the scenarios that have little room.
_INSET, _INSET_KEPT = 0.03, 0.45
# A variable moves only if it has room in all but this share of the scenarios.
_NARROW_SHARE = 0.1
_RIDGE = 1e-11
# Once this many scenarios have been tried, the search goes on only if it settles this share.
_TRIED, _WORTHWHILE = 8, 0.4


class Projections:
    def __init__(self, form: BoundedForm, pilot: Floats) -> None:
        """The `pilot` scenarios show how much room each variable usually has."""
        self._form = form
        floors = form.floors(pilot)[0]
        known = np.abs(floors[np.isfinite(floors) & (floors != 0)])
        # It stands in for the width of a range that has no end, or an end that means no limit.
        self._widest = 2 * float(np.quantile(known, 0.9)) if len(known) else 1.0
        weights = np.quantile(self._widths(*ends(floors)), _NARROW_SHARE, axis=1, method="lower")
        self._moves = sparse.csr_array(sparse.diags_array(weights) @ form.equations.T)
        self._solve = _solver(form.equations @ self._moves)
        self._batch = max(_BATCH_ENTRIES // len(weights), 1)
        self._tried = self._settled = 0

    def settle(self, scenarios: Floats) -> tuple[Flags, Indices]:
        """The scenarios proved to fail, and those proved neither way."""
        served, failed = np.zeros((2, len(scenarios)), dtype=bool)
        for start in range(0, len(scenarios), self._batch):
            if self._tried >= _TRIED and self._settled < _WORTHWHILE * self._tried:
                break
            part = slice(start, start + self._batch)
            # A number that overflows proves nothing, and its scenario goes on to the solver.
            with np.errstate(all="ignore"), stepping_aside():
                served[part], failed[part] = self._search(scenarios[part])
            self._tried += len(served[part])
            self._settled += int((served[part] | failed[part]).sum())
        return failed, np.flatnonzero(~(served | failed))

    def _widths(self, lower: Floats, upper: Floats) -> Floats:
        return np.clip(upper - lower, 0, self._widest)

    def _search(self, scenarios: Floats) -> tuple[Flags, Flags]:
        served, failed = np.zeros((2, len(scenarios)), dtype=bool)
        floors, not_empty = self._form.floors(scenarios)
        left, floors = np.flatnonzero(not_empty), floors.compress(not_empty, axis=1)
        lower, upper = ends(floors)
        half = self._widths(lower, upper) / 2
        point = np.clip(0, lower + half, upper - half)
        for number, steps in enumerate(_ROUNDS):
            if not len(left):
                break
            lower, upper = ends(floors)
            inset = _INSET * _INSET_KEPT**number * self._widths(lower, upper)
            low, high = lower + inset, upper - inset
            for _ in range(steps):
                projected = self._projected(point)
                boxed = np.minimum(np.maximum(2 * projected - point, low), high)
                point += _OVERRELAXATION * (boxed - projected)
            prices = self._prices(boxed)
            served[left] = self._are_recourses(boxed - self._moves @ prices, floors)
            failed[left] = self._form.refutes(prices, floors)
            going = ~(served | failed)[left]
            left, point, floors = left[going], point.compress(going, 1), floors.compress(going, 1)
        return served, failed

    def _prices(self, point: Floats) -> Floats:
        return self._solve(self._form.equations @ point)

    def _projected(self, point: Floats) -> Floats:
        """The nearest points that meet the equations."""
        return np.asarray(point - self._moves @ self._prices(point))

    def _are_recourses(self, point: Floats, floors: Floats) -> Flags:
        form, (lower, upper) = self._form, ends(floors)
        near = np.maximum(lower - point, point - upper).max(axis=0) <= form.always_harmless
        if near.any():
            # Projecting once more removes what the ridge left over.
            y = self._projected(point.compress(near, axis=1))[: form.matrix.shape[1]]
            near[near] = form.holds(y, floors.compress(near, axis=1))
        return np.asarray(near)


def _solver(normal: Sparse) -> Callable[[Floats], Floats]:
    """Solves the normal equations, which a ridge keeps regular where rows are dependent."""
    from scipy.sparse.linalg import splu  # only now, as it is slow to import

    diagonal = normal.diagonal()
    normal = normal + sparse.diags_array(np.where(diagonal > 0, _RIDGE * diagonal, 1))
    factors = splu(sparse.csc_matrix(normal), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    return lambda sides: np.ascontiguousarray(factors.solve(sides))
