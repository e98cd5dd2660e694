"""Rows of one recourse variable, such as output ≤ capacity, held as that variable's bounds.

They are most of a network's rows. The LP is solved without them, and their prices follow from the
reduced costs.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from twostage.base.arrays import Floats, Indices, Sparse
from twostage.base.tolerances import SOLVE_ROUNDING, SUM_ROUNDING
from twostage.methods.duality import magnitudes
from twostage.models.model import Model
from twostage.models.rows import stacked
from twostage.solver.problem import Problem

# Dividing by a coefficient further from 1 would change what the solver's tolerance means.
_COEFFICIENTS = 1e-3, 1e3


@dataclass(frozen=True, eq=False)
class _Side:
    """The rows that bound a variable from one side, as sign·y ≥ (end − used) · factor."""

    rows: Indices
    columns: Indices
    factors: Floats

    def tightest(self, own: Floats, ends: Floats) -> tuple[Floats, Indices]:
        """Each variable's bound, and the places here of the rows that set one, at most one each."""
        # `at` is 25 times slower on the type that a pickled array has, as on a cluster.
        limits, bound = (ends * self.factors).view(float), own.astype(float)
        np.maximum.at(bound, self.columns, limits)
        setter = np.full(len(own), -1)
        tight = np.flatnonzero(limits == bound[self.columns])
        setter[self.columns[tight]] = tight
        return bound, setter[setter >= 0]


@dataclass(frozen=True, eq=False)
class Limits:
    """The variables' bounds at one decision. They cross where the decision has no recourse."""

    lower: Floats
    upper: Floats
    setters: tuple[Indices, Indices]


class VariableBounds:
    """Splits a problem's rows into bounds and the `coupling` rows, which make up `matrix`."""

    def __init__(self, problem: Problem) -> None:
        whole = sparse.csr_array(problem.matrix)
        rows = np.flatnonzero(np.diff(whole.indptr) == 1)
        sizes = np.abs(whole.data[whole.indptr[rows]])
        rows = rows[(sizes >= _COEFFICIENTS[0]) & (sizes <= _COEFFICIENTS[1])]
        columns = whole.indices[whole.indptr[rows]].astype(np.intp)
        values = whole.data[whole.indptr[rows]]
        self._height, self._own = whole.shape[0], (problem.lower, -problem.upper)
        self.coupling: Indices = np.delete(np.arange(self._height), rows)
        self.matrix = whole[self.coupling] if len(rows) else whole
        ends = np.array([problem.row_lower[rows], problem.row_upper[rows]])
        self._sides = []
        for factors in (1 / values, -1 / values):
            finite = np.isfinite(np.where(factors > 0, *ends))
            self._sides.append(_Side(rows[finite], columns[finite], factors[finite]))

    @cached_property
    def _transposes(self) -> tuple[Sparse, Sparse]:
        transposed = sparse.csr_array(self.matrix.T)
        return transposed, magnitudes(transposed)

    def coupled(self, problem: Problem) -> Problem:
        """With the coupling rows alone. The `limits` must then be put on its variables."""
        lower, upper = problem.row_lower[self.coupling], problem.row_upper[self.coupling]
        return replace(problem, matrix=self.matrix, row_lower=lower, row_upper=upper)

    def limits(self, row_lower: Floats, row_upper: Floats) -> Limits:
        if len(self.coupling) == self._height:
            return Limits(self._own[0], -self._own[1], (self.coupling[:0],) * 2)
        (lower, below), (upper, above) = (
            side.tightest(
                own, np.where(side.factors > 0, row_lower[side.rows], row_upper[side.rows])
            )
            for side, own in zip(self._sides, self._own, strict=True)
        )
        return Limits(lower, -upper, (below, above))

    def priced(self, prices: Floats, cost: Floats, limits: Limits, crossing: Floats) -> Floats:
        """The prices of the coupling rows, with those of the other rows filled in.

        `crossing` is the penalty on each variable whose bounds cross, which both of them share.
        """
        if len(self.coupling) == self._height:
            return prices
        coupling, (transposed, absolute) = prices[self.coupling], self._transposes
        reduced = cost - transposed @ coupling
        sizes = np.abs(cost) + absolute @ np.abs(coupling)
        reduced[np.abs(reduced) <= SOLVE_ROUNDING * sizes] = 0
        shared = np.maximum(crossing - np.abs(reduced), 0)
        for sign, side, setters in zip((1, -1), self._sides, limits.setters, strict=True):
            pull = np.maximum(sign * reduced, 0) + shared
            prices[side.rows[setters]] += pull[side.columns[setters]] * side.factors[setters]
        return prices


def least_costs(model: Model, scenarios: Floats) -> Floats:
    """What each scenario costs at least, by the bounds that depend on neither x nor ξ; or −∞."""
    second, shape = model.second, (len(model.second.rows), model.n2)
    moving = model.random_rows.copy()
    moving[model.technology.row] = True
    lower = np.where(moving, -np.inf, second.row_lower + model.shift.base)
    upper = np.where(moving, np.inf, second.row_upper + model.shift.base)
    matrix = stacked(model.recourse, scenarios[:1], shape, diagonal=True)
    problem = Problem(
        model.cost.base, matrix, lower, upper, second.lower, second.upper, second.integer
    )
    limits = VariableBounds(problem).limits(lower, upper)
    costs = model.cost.at(scenarios if model.cost.loading.nnz else scenarios[:1])
    terms = costs * np.where(costs > 0, limits.lower, np.where(costs < 0, limits.upper, 0))
    return np.asarray((terms - SUM_ROUNDING * np.abs(terms)).sum(axis=1) + np.zeros(len(scenarios)))
