"""Optimality cuts: the recourse problems, in stacks that each keep their basis."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from twostage.base.arrays import Floats, Indices
from twostage.base.errors import SolverError
from twostage.methods.benders.duality import Lagrangian, Slopes
from twostage.models.model import Model
from twostage.models.rows import Blocks, blocks, stacked
from twostage.solver.problem import Options, Problem, Status
from twostage.solver.session import Session, Tuning


class UnboundedRecourse(Exception):
    """Some recourse problem has no finite optimum, so there is no cut to give."""


@dataclass(frozen=True, eq=False)
class Costs:
    """A row for each scenario: its cost at x, and how far it had to bend its rows.

    At every x its cost is at least level + slope·x, as its prices prove.
    """

    values: Floats
    bent: Floats
    levels: Floats
    slopes: Floats
    prices: Floats


def second_stage(model: Model, block: Blocks, cost: Floats) -> Problem:
    """The recourse problems at x = 0, side by side, with a row of `cost` for each."""
    lower, upper = (np.tile(end, len(cost)) for end in (model.second.lower, model.second.upper))
    whole = np.zeros(cost.size, dtype=bool)
    return Problem(cost.ravel(), block.recourse, block.lower, block.upper, lower, upper, whole)


class Stack:
    """Scenarios in one block-diagonal LP.

    Once the LP has been infeasible, its rows may bend at a price. That only limits its duals, so
    its cuts stay valid, and it names the scenarios that need a feasibility cut.
    """

    def __init__(
        self, model: Model, scenarios: Floats, options: Options, twin: "Stack | None" = None
    ) -> None:
        """A `twin` has the same matrices, and lends them."""
        self._count, self._height = len(scenarios), len(model.second.rows)
        self._blocks: Blocks = twin._moved(model, scenarios) if twin else blocks(model, scenarios)
        self._cost, self._second = model.cost.at(scenarios), model.second
        problem = second_stage(model, self._blocks, self._cost)
        if twin:
            self._dual: Lagrangian = twin._dual.of(problem)
            self._slopes: Slopes = twin._slopes
        else:
            self._dual, shape = Lagrangian(problem, self._count), (self._height, model.n1)
            self._slopes = Slopes(stacked(model.technology, scenarios, shape, diagonal=True))
        self._price = 100 * float(np.abs(self._cost).max(initial=0)) or 1.0
        self._bends: Indices | None = None
        self.session = Session(problem, options, Tuning.RESOLVES)
        if not model.n2:
            # HiGHS solves no LP without columns.
            self._let_rows_bend()

    def _moved(self, model: Model, scenarios: Floats) -> Blocks:
        shift, second = model.shift.at(scenarios), model.second
        lower, upper = (shift + second.row_lower).ravel(), (shift + second.row_upper).ravel()
        return replace(self._blocks, lower=lower, upper=upper)

    def move_to(self, x: Floats) -> Status:
        used = self._blocks.technology @ x
        self.session.set_row_bounds(self._blocks.lower - used, self._blocks.upper - used)
        return self.session.solve()

    def costs(self, x: Floats) -> Costs:
        status = self.move_to(x)
        if status is Status.INFEASIBLE and self._bends is None:
            self._let_rows_bend()
            status = self.session.solve()
        while status is Status.UNBOUNDED and self._bends is not None and self._price < 1e12:
            self.raise_price()
            status = self.session.solve()
        if status is not Status.OPTIMAL:
            raise UnboundedRecourse
        recourse, bends = np.split(self.session.values(), [self._cost.size])
        # A penalty that rounding leaves just below zero would be a large gain.
        paid = np.clip(recourse.reshape(self._cost.shape), self._second.lower, self._second.upper)
        values, bends = (self._cost * paid).sum(axis=1), np.maximum(bends, 0)
        bent = np.zeros(self._count)
        if self._bends is not None:
            np.maximum.at(bent, self._bends, bends)
            values += self._price * np.bincount(self._bends, bends, self._count)
        prices = self._dual.cleaned(self.session.row_duals())
        slopes = -self._slopes.at(prices).reshape(self._count, len(x))
        levels = self._dual.bounds(prices, recourse)
        return Costs(values, bent, levels, slopes, prices.reshape(self._count, self._height))

    def _let_rows_bend(self) -> None:
        ends = np.column_stack([self._blocks.lower, self._blocks.upper])
        row, side = np.nonzero(np.isfinite(ends))
        count = len(row)
        self._bends = row // max(self._height, 1)
        columns = sparse.csc_array(
            (1.0 - 2.0 * side, (row, np.arange(count))), shape=(len(ends), count)
        )
        prices = np.full(count, self._price)
        self.session.add_columns(columns, prices, np.zeros(count), np.full(count, np.inf))

    def raise_price(self) -> None:
        assert self._bends is not None
        self._price *= 30
        if self._price > 1e15:
            raise SolverError("the recourse is too badly scaled for the L-shaped method.")
        self.session.set_cost(np.full(len(self._bends), self._price), start=self._cost.size)
