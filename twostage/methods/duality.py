"""Lower bounds that follow from row prices by weak duality, whatever the solver reported.

For any prices π, min cost·v over lower ≤ v ≤ upper and row_lower ≤ A·v ≤ row_upper is at least

    Σ_i π_i·(the end of row i that π_i favours) + Σ_j min over v_j of (cost − Aᵀπ)_j·v_j.

A solver's objective is only as exact as its tolerances, and a cut levelled by it can remove the
optimum. Poor prices make this bound weak, not wrong.
"""

import copy

import numpy as np
from scipy import sparse

from twostage.base.arrays import Floats, Sparse
from twostage.base.tolerances import DUAL_MARGIN, SOLVE_ROUNDING, SUM_ROUNDING
from twostage.solver.problem import Problem

# Where prices prove too little, costs this much larger take their errors out of HiGHS's tolerance.
COST_SCALING = 2.0**14


def magnitudes(matrix: Sparse) -> Sparse:
    """abs(matrix), without the sorting and the checks that take most of its time."""
    sizes = copy.copy(matrix)
    sizes.data = np.abs(matrix.data)
    return sizes


class Lagrangian:
    """The dual function of `copies` problems of one shape, stacked down a diagonal."""

    def __init__(self, problem: Problem, copies: int = 1) -> None:
        self._problem, self._copies = problem, copies
        self._transposed = sparse.csr_array(problem.matrix.T)
        self._sizes = magnitudes(self._transposed)
        lengths = np.bincount(self._sizes.indices, self._sizes.data, len(problem.row_lower))
        self._row_sizes = np.where(lengths > 0, lengths, 1.0)

    def of(self, problem: Problem) -> "Lagrangian":
        """That of another problem with the same matrix."""
        twin = copy.copy(self)
        twin._problem = problem
        return twin

    def cleaned(self, prices: Floats) -> Floats:
        """Without the prices that favour an infinite end, or are noise beside the others."""
        ends = np.where(prices > 0, self._problem.row_lower, self._problem.row_upper)
        effects = self._by_copy(np.abs(prices) * self._row_sizes)
        significant = effects > SOLVE_ROUNDING * effects.max(axis=1, initial=0, keepdims=True)
        return np.where(np.isfinite(ends) & significant.ravel(), prices, 0.0)

    def bounds(self, prices: Floats, values: Floats) -> Floats:
        """Each copy's bound, rounded down, from cleaned prices; −∞ where they prove nothing.

        No basic variable has a reduced cost of exactly zero in floating point. Such a remainder
        is charged over twice the variable's size in `values`, in place of its whole range.
        """
        problem = self._problem
        ends = np.where(prices > 0, problem.row_lower, np.where(prices < 0, problem.row_upper, 0))
        reduced = problem.cost - self._transposed @ prices
        sizes = np.abs(problem.cost) + self._sizes @ np.abs(prices)
        point = np.where(reduced > 0, problem.lower, problem.upper)
        level = np.flatnonzero(np.abs(reduced) <= DUAL_MARGIN * sizes)
        reach = 2 * np.abs(values[level])
        point[level] = np.clip(point[level], -reach, reach)
        rows = prices * ends
        rows -= SUM_ROUNDING * np.abs(rows)
        columns = reduced * point - SUM_ROUNDING * sizes * np.abs(point)
        return np.asarray(self._by_copy(rows).sum(axis=1) + self._by_copy(columns).sum(axis=1))

    def _by_copy(self, numbers: Floats) -> Floats:
        return numbers.reshape(self._copies, len(numbers) // self._copies)


class Slopes:
    """Tᵀπ, with zeros where the terms cancel and only their rounding is left."""

    def __init__(self, technology: Sparse) -> None:
        self.matrix = technology
        self._transposed = sparse.csr_array(technology.T)
        self._sizes = magnitudes(self._transposed)

    def at(self, prices: Floats) -> Floats:
        slopes = self._transposed @ prices
        return np.where(
            np.abs(slopes) > SOLVE_ROUNDING * (self._sizes @ np.abs(prices)), slopes, 0.0
        )
