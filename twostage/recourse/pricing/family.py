"""The second stages at one decision, made smaller once: LPs that differ in bounds and costs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Indices, Sparse
from twostage.models.model import Model
from twostage.models.rows import moved_by
from twostage.solver.problem import Problem


@dataclass(frozen=True, eq=False)
class Ends:
    """The lower and upper ends of some rows or variables, with one row for each scenario."""

    places: Indices
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Family:
    """`problem`, with each scenario's `rows` and `bounds` written over it, and its `costs` if they
    vary. It holds the `free` variables. The decision fixes the others at their values in `fixed`,
    and `constants` is their cost."""

    problem: Problem
    rows: Ends
    bounds: Ends
    costs: Floats | None
    constants: Floats
    free: Flags
    fixed: Floats

    def member(self, k: int) -> Problem:
        """Scenario k's LP."""
        ends = {}
        for prefix, varying in (("row_", self.rows), ("", self.bounds)):
            for side in ("lower", "upper"):
                ends[prefix + side] = getattr(self.problem, prefix + side).copy()
                ends[prefix + side][varying.places] = getattr(varying, side)[k]
        cost = self.problem.cost if self.costs is None else self.costs[k]
        return replace(self.problem, cost=cost, **ends)

    @cached_property
    def points(self) -> Floats:
        """The numbers that vary, one scenario a row. Both ends of a row move alike."""
        sides = np.where(np.isfinite(self.rows.lower), self.rows.lower, self.rows.upper)
        points = np.hstack([sides, self.bounds.lower, self.bounds.upper])
        return np.where(np.isinf(points), 0.0, points)


class _Presolve:
    """Rows that are the same in every scenario become bounds, fix variables, or fall away."""

    def __init__(self, model: Model, shift: Floats, varies: Flags, slack: float) -> None:
        second, numbers = model.second, model.recourse
        present = numbers.base != 0
        self.row, self.column = numbers.row[present], numbers.column[present]
        self.value = numbers.base[present]
        self.lower, self.upper = second.lower.copy(), second.upper.copy()
        self.row_lower, self.row_upper = second.row_lower + shift, second.row_upper + shift
        self.rows, self._varies, self._slack = np.ones(len(shift), dtype=bool), varies, slack
        while self._step():
            pass

    def _sums(self, terms: Floats) -> Floats:
        return np.asarray(np.bincount(self.row, terms, len(self.rows)), dtype=float)

    def _step(self) -> bool:
        fixed = (self.lower == self.upper)[self.column]
        used = self._sums(self.value * np.where(fixed, self.lower[self.column], 0))
        self.row_lower, self.row_upper = self.row_lower - used, self.row_upper - used
        kept = ~fixed & self.rows[self.row]
        self.row, self.column, self.value = self.row[kept], self.column[kept], self.value[kept]

        ends = self.value * np.array([self.lower[self.column], self.upper[self.column]])
        least, most = self._sums(ends.min(axis=0)), self._sums(ends.max(axis=0))
        steady = self.rows & ~self._varies
        idle = steady & (least >= self.row_lower) & (most <= self.row_upper)
        # A row that its variables can only just meet holds each of them at one of its bounds.
        down = steady & (least >= self.row_upper) & (least <= self.row_upper + self._slack)
        up = steady & (most <= self.row_lower) & (most >= self.row_lower - self._slack)
        lower, upper = self.lower.copy(), self.upper.copy()
        forced, falls = (down | up)[self.row], down[self.row] == (self.value > 0)
        upper[self.column[forced & falls]] = self.lower[self.column[forced & falls]]
        lower[self.column[forced & ~falls]] = self.upper[self.column[forced & ~falls]]

        alone = (steady & ~(down | up) & self.single)[self.row]
        limits = np.array([self.row_lower, self.row_upper])[:, self.row[alone]] / self.value[alone]
        np.maximum.at(lower, self.column[alone], limits.min(axis=0))
        np.minimum.at(upper, self.column[alone], limits.max(axis=0))
        # Where bounds would cross, the rows stay, for the solver to judge.
        fits = lower <= upper
        self.lower[fits], self.upper[fits] = lower[fits], upper[fits]
        gone = idle | down | up
        gone[self.row[alone]] = True
        gone &= self._sums(~fits[self.column] * 1.0) == 0
        self.rows &= ~gone
        return bool(gone.any() or fixed.any())

    @property
    def single(self) -> Flags:
        return np.asarray(np.bincount(self.row, minlength=len(self.rows)) == 1)


def family_of(model: Model, x: Floats, scenarios: Floats, slack: float) -> Family:
    """For continuous, fixed recourse. `slack` is what the solver would overlook in a row."""
    shift = moved_by(model.shift, model.technology, x)
    varies = np.asarray(abs(shift.loading).sum(axis=1)).ravel() > 0
    stage = _Presolve(model, shift.base, varies, slack)
    free = stage.lower < stage.upper
    moves = (shift.loading[varies] @ scenarios.T).T
    lower, upper = stage.row_lower[varies] + moves, stage.row_upper[varies] + moves

    # A varying row of one variable, such as the wind's limit, is a varying bound.
    entries = np.flatnonzero((varies & stage.single)[stage.row])
    place = np.cumsum(varies)[stage.row[entries]] - 1
    limits = np.array([lower[:, place], upper[:, place]]) / stage.value[entries]
    limited, position = np.unique(stage.column[entries], return_inverse=True)
    least, most = (np.tile(e[limited], (len(scenarios), 1)) for e in (stage.lower, stage.upper))
    np.maximum.at(least.T, position, limits.min(axis=0).T)
    np.minimum.at(most.T, position, limits.max(axis=0).T)
    rows = stage.rows & ~(varies & stage.single)

    shape = (len(rows), model.n2)
    matrix: Sparse = sparse.csr_array((stage.value, (stage.row, stage.column)), shape=shape)
    costs = model.cost.at(scenarios) if model.cost.loading.nnz else model.cost.base[None]
    problem = Problem(
        costs[0, free],
        matrix[rows][:, free],
        stage.row_lower[rows],
        stage.row_upper[rows],
        stage.lower[free],
        stage.upper[free],
        np.zeros(int(free.sum()), dtype=bool),
    )
    return Family(
        problem,
        Ends(np.flatnonzero(varies[rows]), lower[:, rows[varies]], upper[:, rows[varies]]),
        Ends(np.cumsum(free)[limited] - 1, least, most),
        costs[:, free] if model.cost.loading.nnz else None,
        costs[:, ~free] @ stage.lower[~free] + np.zeros(len(scenarios)),
        free,
        np.where(free, 0, stage.lower),
    )
