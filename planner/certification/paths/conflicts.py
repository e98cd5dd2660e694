"""Why one scenario has no recourse, as prices on the second stage's rows."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from twostage.base.arrays import Floats
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.recourse.costs import recourse_problem
from twostage.recourse.feasibility import Shortfall
from twostage.solver.problem import Options, Status
from twostage.solver.session import Session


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
        return Conflict(miss, prices, self._shortfall.recourse())


class LeastUnmet:
    """The miss is the amount that is not served. `model` has that as its only cost."""

    def __init__(self, model: Model, options: Options) -> None:
        self.model, self._options = model, options
        self._session: Session | None = None
        self._beyond_repair: WorstRow | None = None

    def at(self, x: Floats, scenario: Floats) -> Conflict | None:
        problem = recourse_problem(self.model, x, scenario[None])
        if self._session is None or not self.model.fixed_recourse:
            self._session = Session(problem, self._options)
        session = self._session
        session.set_row_bounds(problem.row_lower, problem.row_upper)
        if session.solve() is Status.OPTIMAL:
            unmet = session.objective > self._options.solver_tol
            return (
                Conflict(session.objective, session.row_duals(), session.values())
                if unmet
                else None
            )
        self._beyond_repair = self._beyond_repair or WorstRow(self.model, self._options)
        found = self._beyond_repair.at(x, scenario)
        return found and Conflict(1e4 * found.miss, 1e4 * found.prices, found.recourse)
