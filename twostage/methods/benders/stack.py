"""Some scenarios' recourse problems in one block-diagonal LP, which keeps its basis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Indices
from twostage.base.errors import SolverError, TimeLimitError
from twostage.methods.benders.variable_bounds import Limits, VariableBounds
from twostage.methods.duality import Lagrangian, Slopes
from twostage.methods.extensive import rows_met
from twostage.models.model import Model
from twostage.models.rows import stacked
from twostage.solver.problem import Options, Problem, Status
from twostage.solver.session import Session, Tuning


class Unbounded(SolverError):
    """Cuts cannot tell an unbounded problem from an infeasible one."""


@dataclass(frozen=True, eq=False)
class Costs:
    """A row for each scenario, at one decision.

    `values` is the cost of its recourse, with the `penalties` for the rows that it misses, the
    worst of them by `misses`. At every x its true cost is at least level + slope·x, as the row
    prices prove. `prices` holds those of the rows with a random right-hand side, if asked for.
    """

    values: Floats
    penalties: Floats
    misses: Floats
    levels: Floats
    slopes: Floats
    prices: Floats


class Stack:
    """Where a decision has no recourse, rows become elastic: they may be missed at a penalty.

    That only limits the duals, so the cuts stay valid for the true cost.
    """

    def __init__(
        self,
        model: Model,
        scenarios: Floats,
        options: Options,
        *,
        gamma: float | None = None,
        twin: "Stack | None" = None,
    ) -> None:
        """With a `gamma` the scenarios cost nothing, and only ask for H + gamma ≤ 0.

        A `twin` has as many scenarios, and lends the matrices that are not random.
        """
        second, self._options = model.second, options
        self._count, self._height, self._width = len(scenarios), len(second.rows), model.n2
        self._priced = np.flatnonzero(model.shift.random & shares_prices(model))
        same_recourse = twin if model.fixed_recourse else None
        if same_recourse:
            matrix = same_recourse._problem.matrix
        else:
            matrix = stacked(model.recourse, scenarios, (self._height, model.n2), diagonal=True)
        shift, padding = model.shift.at(scenarios), (gamma or 0.0) * model.padding
        self._problem: Problem = Problem(
            model.cost.at(scenarios).ravel() * (gamma is None),
            matrix,
            (shift + (second.row_lower + padding)).ravel(),
            (shift + (second.row_upper - padding)).ravel(),
            np.tile(second.lower, self._count),
            np.tile(second.upper, self._count),
            np.zeros(matrix.shape[1], dtype=bool),
        )
        if same_recourse:
            self._bounds: VariableBounds = same_recourse._bounds
            self._dual: Lagrangian = same_recourse._dual.of(self._problem)
        else:
            self._bounds = VariableBounds(self._problem)
            self._dual = Lagrangian(self._problem, self._count)
        if twin and not model.technology.loading.nnz:
            self._technology: Slopes = twin._technology
        else:
            shape = (self._height, model.n1)
            self._technology = Slopes(stacked(model.technology, scenarios, shape, diagonal=True))
        rows = self._bounds.coupling
        ends = self._problem.row_lower[rows], self._problem.row_upper[rows]
        self._ends = [*ends, self._problem.lower, self._problem.upper]
        self._session: Session | None = None
        # Where the next session starts.
        self.basis: Any = None
        # The row and the direction of each elastic column, as 2·row + (1 if it lowers the row).
        self._elastic: Indices = np.empty(0, dtype=np.intp)
        self._penalty = np.zeros(self._count)
        self._recourse = np.empty(0)

    @property
    def session(self) -> Session:
        if self._session is None:
            problem, (row_lower, row_upper, lower, upper) = self._problem, self._ends
            matrix = self._bounds.matrix
            lp = Problem(problem.cost, matrix, row_lower, row_upper, lower, upper, problem.integer)
            # Without costs every basis ties, and only perturbed costs lead the method anywhere.
            tuning = Tuning.SUBPROBLEM if lp.cost.any() else Tuning.RESOLVES
            self._session = Session(lp, self._options, tuning)
            if len(self._elastic):
                self._add_columns(self._session, self._elastic)
            if self.basis is not None:
                self._session.start_from(self.basis)
        return self._session

    def release(self) -> None:
        """Keep only the basis. HiGHS's own copy of the LP takes most of the memory."""
        self.basis, self._session = self.session.basis(), None

    def costs(self, x: Floats, penalty: Floats) -> Costs:
        """`penalty` is each scenario's price for a unit by which a row is missed."""
        problem, limits = self._problem, self._move_to(x)
        if not np.array_equal(penalty, self._penalty):
            self._penalty = penalty
            self.session.set_cost(penalty[self._owners(self._elastic)], start=len(problem.cost))
        values, duals = self._solved()
        recourse, slack = np.split(values, [len(problem.cost)])
        # A steep cost on a variable that rounding leaves just below zero would be a large gain.
        self._recourse = np.clip(recourse, *self._ends[2:])
        crossed = np.flatnonzero(limits.lower > limits.upper)
        owners = np.append(self._owners(self._elastic), crossed // max(self._width, 1))
        missed = np.append(np.maximum(slack, 0), limits.lower[crossed] - limits.upper[crossed])
        misses, crossing = np.zeros(self._count), np.zeros(len(recourse))
        np.maximum.at(misses, owners, missed)
        penalties = penalty * np.bincount(owners, missed, self._count)
        crossed = crossed[missed[len(slack) :] > self._options.solver_tol / 100]
        crossing[crossed] = penalty[crossed // max(self._width, 1)]
        prices = np.zeros(len(problem.row_lower))
        prices[self._bounds.coupling] = duals
        prices = self._bounds.priced(self._dual.cleaned(prices), problem.cost, limits, crossing)
        return Costs(
            self._by_scenario(problem.cost * self._recourse).sum(axis=1) + penalties,
            penalties,
            misses,
            self._dual.bounds(prices, recourse),
            -self._by_scenario(self._technology.at(prices)),
            self._by_scenario(prices)[:, self._priced],
        )

    def served(self, x: Floats) -> Flags:
        """The scenarios in which the last recourse meets every row at x, but for rounding."""
        problem = self._problem
        recourse = np.clip(self._recourse, problem.lower, problem.upper)
        matrix = sparse.hstack([self._technology.matrix, problem.matrix], format="csr")
        ends = problem.row_lower, problem.row_upper
        met = rows_met(matrix, np.tile(x, self._count), recourse, *ends, self._options)
        return np.asarray(self._by_scenario(met).all(axis=1))

    def _by_scenario(self, numbers: NDArray[Any]) -> NDArray[Any]:
        return numbers.reshape(self._count, len(numbers) // self._count)

    def _owners(self, elastic: Indices) -> Indices:
        return self._bounds.coupling[elastic // 2] // max(self._height, 1)

    def _move_to(self, x: Floats) -> Limits:
        """Tell HiGHS of the ends that have moved. Bounds that cross are swapped."""
        used = self._technology.matrix @ np.tile(x, self._count)
        lower, upper = self._problem.row_lower - used, self._problem.row_upper - used
        limits, rows = self._bounds.limits(lower, upper), self._bounds.coupling
        ends = [lower[rows], upper[rows]]
        ends += [np.minimum(limits.lower, limits.upper), np.maximum(limits.lower, limits.upper)]
        if (session := self._session) is not None:
            for at, send in ((0, session.set_row_bounds), (2, session.set_bounds)):
                low, high = ends[at : at + 2]
                moved = np.flatnonzero((low != self._ends[at]) | (high != self._ends[at + 1]))
                if len(moved):
                    send(low[moved], high[moved], moved)
        self._ends = ends
        return limits

    def _solved(self) -> tuple[Floats, Floats]:
        """The columns' values and the coupling rows' prices."""
        try:
            status = self.session.solve() if self._width else Status.UNDECIDED
        except TimeLimitError:
            raise
        except SolverError:
            # HiGHS may fail to prove an LP infeasible, and an elastic one never is.
            status = Status.UNDECIDED
        if status in (Status.INFEASIBLE, Status.UNDECIDED):
            self._add_elastic_columns()
            if not (self._width or len(self._elastic)):
                # HiGHS solves no LP without columns.
                return np.empty(0), np.zeros(len(self._bounds.coupling))
            status = self.session.solve()
        if status is Status.INFEASIBLE:
            raise SolverError("a row's two ends cross, whatever the decision.")
        if status is Status.UNBOUNDED:
            raise Unbounded("a scenario's cost may have no lower limit.")
        return self.session.values_and_duals()

    def _add_elastic_columns(self) -> None:
        """Only the rows that doing nothing would miss, such as demand, need to be elastic."""
        row_lower, row_upper, lower, upper = self._ends
        idle = self._bounds.matrix @ np.clip(0.0, lower, upper)
        wanted = np.flatnonzero(np.column_stack([idle < row_lower, idle > row_upper]))
        new = np.setdiff1d(wanted, self._elastic)
        self._add_columns(self.session, new)
        self._elastic = np.append(self._elastic, new)

    def _add_columns(self, session: Session, elastic: Indices) -> None:
        count, zeros = len(elastic), np.zeros(len(elastic))
        cells = 1.0 - 2.0 * (elastic % 2), (elastic // 2, np.arange(count))
        columns = sparse.csc_array(cells, shape=(len(self._bounds.coupling), count))
        session.add_columns(columns, self._penalty[self._owners(elastic)], zeros, zeros + np.inf)


def shares_prices(model: Model) -> bool:
    """Where only right-hand sides are random, one scenario's prices give a cut in every other."""
    return model.rhs_only and not model.cost.loading.nnz
