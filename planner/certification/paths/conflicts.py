"""Why one scenario has no recourse, as prices on the second stage's rows."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from planner.certification.paths.charging import with_elastic_rows
from twostage.base.arrays import Floats
from twostage.methods.benders.variable_bounds import VariableBounds
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.recourse.costs import recourse_problem
from twostage.recourse.feasibility import Shortfall
from twostage.solver.problem import Options, Problem, Status
from twostage.solver.session import Session, Tuning

# An LP with this many rows starts faster from its scenario's own basis than from the last one.
_WORTH_A_BASIS = 200
# What even the unmet variables cannot make up for counts as this many times the amount.
_VAST = 1e4


class Conflict(NamedTuple):
    """The `recourse` misses by `miss`, which grows by `prices` for each unit that the rows ask."""

    miss: float
    prices: Floats
    recourse: Floats


class Conflicts(Protocol):
    model: Model

    def at(self, x: Floats, scenario: Floats) -> Conflict | None:
        """None if the scenario is served, or if no decision could serve it."""


class WorstRow:
    """The miss is that of the worst row, so each conflict has a single cause."""

    def __init__(self, model: Model, options: Options) -> None:
        self.model, self._rows, self._options = model, Inequalities(model), options
        self._shortfall = Shortfall(self._rows, options)

    def at(self, x: Floats, scenario: Floats) -> Conflict | None:
        rows, one = self._rows, scenario[None]
        need = rows.level.at(one)[0] - rows.technology_at(one) @ x
        miss = self._shortfall.at(need, rows.recourse.at(one)[0])
        if not self._options.solver_tol < miss < math.inf:
            return None
        signed = rows.sign * self._shortfall.multipliers()
        prices = np.bincount(rows.source, signed, len(self.model.second.rows))
        return Conflict(miss, prices.astype(float), self._shortfall.recourse())


class LeastUnmet:
    """The miss is the amount that is not served. `model` has that as its only cost."""

    def __init__(self, model: Model, options: Options) -> None:
        self.model, self._options = model, options
        self._solver: tuple[Problem, VariableBounds, Session] | None = None
        self._bases: dict[bytes, Any] = {}
        self._beyond_repair: WorstRow | None = None

    def at(self, x: Floats, scenario: Floats) -> Conflict | None:
        model, key, one = self.model, scenario.tobytes(), scenario[None]
        if self._solver is None or not model.fixed_recourse:
            self._solver = self._built(recourse_problem(model, x, one))
        problem, bounds, session = self._solver
        technology, rows = model.technology, bounds.coupling
        terms = technology.at(one)[0] * x[technology.column]
        asked = model.shift.at(one)[0] - np.bincount(technology.row, terms, len(problem.row_lower))
        lower, upper = model.second.row_lower + asked, model.second.row_upper + asked
        limits = bounds.limits(lower, upper)
        if (limits.lower - limits.upper).max() > self._options.solver_tol:
            return self._without_recourse(x, scenario)
        session.set_row_bounds(lower[rows], upper[rows])
        session.set_bounds(limits.lower, np.maximum(limits.lower, limits.upper))
        if key in self._bases:
            session.start_from(self._bases[key])
        if session.solve() is not Status.OPTIMAL:
            return self._without_recourse(x, scenario)
        if len(rows) >= _WORTH_A_BASIS and (basis := session.basis()) is not None:
            self._bases[key] = basis
        if session.objective <= self._options.solver_tol:
            return None
        prices = np.zeros(len(lower))
        prices[rows] = session.row_duals()
        prices = bounds.priced(prices, problem.cost, limits, 0 * problem.cost)
        return Conflict(session.objective, prices, session.values())

    def _built(self, problem: Problem) -> tuple[Problem, VariableBounds, Session]:
        bounds = VariableBounds(problem)
        return problem, bounds, Session(bounds.coupled(problem), self._options, Tuning.RESOLVES)

    def _without_recourse(self, x: Floats, scenario: Floats) -> Conflict | None:
        self._beyond_repair = self._beyond_repair or WorstRow(self.model, self._options)
        found = self._beyond_repair.at(x, scenario)
        return found and Conflict(_VAST * found.miss, _VAST * found.prices, found.recourse)


class TotalMiss(LeastUnmet):
    """The miss is the sum over the rows that join variables, and the others stay bounds.

    That LP is a fraction of the size of `WorstRow`'s, but a conflict may have several causes.
    """

    def _built(self, problem: Problem) -> tuple[Problem, VariableBounds, Session]:
        return super()._built(with_elastic_rows(problem, np.diff(problem.matrix.indptr) > 1))
