"""Linear pictures of the second stage: where scenarios fail, and what they cost.

The recourse must be continuous. The pictures steer a path, and never vouch for a decision.
"""

import math

import numpy as np

from twostage.base.arrays import Flags, Floats, Indices
from twostage.models.model import Model
from twostage.models.rows import Inequalities, blocks
from twostage.recourse.costs import recourse_problem
from twostage.recourse.feasibility import Shortfall
from twostage.solver.problem import Options, Status
from twostage.solver.session import Session

# A depth below this is rounding.
TOUCHING = 1e-7
_PILOT = 200
_CUTS_KEPT = 16
_STACKED_ROWS = 600


class FailureCuts:
    """Scenario `owner[k]` has no recourse where the depth `level[k] − slope[k]·x` is positive.

    A depth is in standard deviations of that conflict over the scenarios, so it has no units.
    """

    def __init__(self, rows: Inequalities, scenarios: Floats, options: Options) -> None:
        self._rows, self._scenarios, self._options = rows, scenarios, options
        self._shortfall = Shortfall(rows, options)
        self._pilot_recourse = rows.recourse.at(scenarios[:_PILOT])
        self.owner: Indices = np.empty(0, np.intp)
        self.slope: Floats = np.empty((0, rows.model.n1))
        self.level: Floats = np.empty(0)

    def depths(self, x: Floats) -> Floats:
        """Each scenario's greatest known depth; −∞ for one without cuts."""
        depths = np.full(len(self._scenarios), -np.inf)
        np.maximum.at(depths, self.owner, self.level - self.slope @ x)
        return depths

    def learn(self, x: Floats, failed: Indices) -> None:
        rows, needs = self._rows, self._rows.needs(x)
        technology, recourse = rows.technology, rows.recourse
        pilot_needs, found = needs.at(self._scenarios[:_PILOT]), []
        chosen = self._scenarios[failed]
        numbers = (each.at(chosen) for each in (needs, technology, recourse))
        for index, need, t, w in zip(failed, *numbers, strict=True):
            depth = self._shortfall.at(need, w)
            if not self._options.solver_tol < depth < math.inf:
                continue
            weights, y = self._shortfall.multipliers(), self._shortfall.recourse()
            slope = np.bincount(technology.column, t * weights[technology.row], len(x))
            supplied = self._pilot_recourse @ (weights[recourse.row] * y[recourse.column])
            usual = pilot_needs @ weights - supplied
            # The pilot may never see a rare event, and a conflict may be the same in all scenarios.
            least = max(abs(depth - usual.mean()) / 10, 1e-4 * max(np.abs(slope).max(), depth))
            found.append((index, np.append(slope, slope @ x + depth) / max(usual.std(), least)))
        if found:
            cuts = np.array([cut for _, cut in found])
            self.owner = np.append(self.owner, [index for index, _ in found])
            self.slope = np.vstack([self.slope, cuts[:, :-1]])
            self.level = np.append(self.level, cuts[:, -1])


class CostCuts:
    """Scenario j costs at least `level[k, j] + slope[k, j]·x`, for each k with a finite level.

    The cuts go on past the point where a scenario loses its recourse. So a scenario that prices a
    decision does not also forbid it, and giving one up saves none of its cost.
    """

    def __init__(self, model: Model, scenarios: Floats, options: Options) -> None:
        self._model, self._options = model, options
        costly = model.cost.base.any() or model.cost.loading.nnz
        self.scenarios = scenarios if costly else scenarios[:0]
        self.level: Floats = np.full((_CUTS_KEPT, len(self.scenarios)), -np.inf)
        self.slope: Floats = np.zeros((*self.level.shape, model.n1))
        self._stack = max(_STACKED_ROWS // (len(model.second.rows) + 1), 1)
        self._sessions: dict[int, tuple[bytes, Session]] = {}

    @property
    def priced(self) -> Flags:
        return np.asarray(np.isfinite(self.level).any(axis=0))

    def cost(self, x: Floats) -> float:
        """The first-stage cost, and the mean recourse cost as far as the cuts know it."""
        recourse = (self.level + self.slope @ x).max(axis=0)[self.priced]
        return float(self._model.first.cost @ x + recourse.sum() / max(len(recourse), 1))

    def steepness(self) -> Floats:
        """About how much a unit of each variable moves the cost."""
        slopes = np.abs(self.slope).max(axis=0).sum(axis=0) / max(self.priced.sum(), 1)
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
