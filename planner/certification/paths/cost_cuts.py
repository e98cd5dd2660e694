"""Optimality cuts of the scenarios that price a path. They never vouch for a decision."""

import numpy as np

from twostage.base.arrays import Flags, Floats, Indices
from twostage.models.model import Model
from twostage.models.rows import blocks
from twostage.recourse.costs import recourse_problem
from twostage.solver.problem import Options, Status
from twostage.solver.session import Session

_CUTS_KEPT = 16
_STACKED_ROWS = 600


class CostCuts:
    """Scenario j costs at least `level[k, j] + slope[k, j]·x`, for each k with a finite level.

    The cuts go on past the point where a scenario loses its recourse. So a scenario that prices a
    decision does not also forbid it, and giving one up saves none of its cost.
    """

    def __init__(self, model: Model, scenarios: Floats, weights: Floats, options: Options) -> None:
        self._model, self._options = model, options
        costly = model.cost.base.any() or model.cost.loading.nnz
        self.scenarios = scenarios if costly else scenarios[:0]
        self._weights = weights[: len(self.scenarios)]
        self.level: Floats = np.full((_CUTS_KEPT, len(self.scenarios)), -np.inf)
        self.slope: Floats = np.zeros((*self.level.shape, model.n1))
        self._stack = max(_STACKED_ROWS // (len(model.second.rows) + 1), 1)
        self._sessions: dict[int, tuple[bytes, Session]] = {}

    @property
    def weights(self) -> Floats:
        """They sum to 1 over the scenarios that have a cut, and are 0 for the others."""
        weights = self._weights * np.isfinite(self.level).any(axis=0)
        return np.asarray(weights / (weights.sum() or 1.0))

    def cost(self, x: Floats) -> float:
        """The first-stage cost, and the mean recourse cost as far as the cuts know it."""
        recourse, weights = (self.level + self.slope @ x).max(axis=0), self.weights
        return float(self._model.first.cost @ x + weights[weights > 0] @ recourse[weights > 0])

    def steepness(self) -> Floats:
        """About how much a unit of each variable moves the cost."""
        slopes = self.weights @ np.abs(self.slope).max(axis=0)
        return np.asarray(np.abs(self._model.first.cost) + slopes)

    def learn(self, x: Floats, served: Flags) -> None:
        for start in range(0, len(served), self._stack):
            chosen = start + np.flatnonzero(served[start : start + self._stack])
            if len(chosen) and not self._learn(x, chosen, start):
                for one in chosen[:, None]:
                    self._learn(x, one, -1)

    def _learn(self, x: Floats, chosen: Indices, stack: int) -> bool:
        model, count, tol = self._model, len(chosen), self._options.tol
        problem = recourse_problem(model, x, self.scenarios[chosen])
        if self._sessions.get(stack, (b"",))[0] != chosen.tobytes():
            self._sessions[stack] = chosen.tobytes(), Session(problem, self._options)
        session = self._sessions[stack][1]
        # The slack keeps a scenario that x only just serves from giving a needlessly steep cut.
        session.set_row_bounds(problem.row_lower - tol, problem.row_upper + tol)
        if session.solve() is not Status.OPTIMAL:
            return False
        values = (problem.cost * session.values()).reshape(count, -1).sum(axis=1)
        terms = blocks(model, self.scenarios[chosen]).technology.tocoo()
        slopes = np.zeros((count, model.n1))
        place = terms.row // max(len(model.second.rows), 1), terms.col
        np.subtract.at(slopes, place, terms.data * session.row_duals()[terms.row])
        known = self.level[:, chosen] + self.slope[:, chosen] @ x
        new = values > known.max(axis=0) + 1e-9 * (1 + np.abs(values))
        weakest = known.argmin(axis=0)[new], chosen[new]
        self.level[weakest], self.slope[weakest] = (values - slopes @ x)[new], slopes[new]
        return True
