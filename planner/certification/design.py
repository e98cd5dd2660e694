"""The SAA of a procedure: a few scenarios for the cost, and many that only constrain."""

import numpy as np

from twostage.base.arrays import Floats
from twostage.methods.choice import Solver, confirm, equal_weights, make_solver, solve_lazily
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.recourse.check import RecourseCheck
from twostage.solver.problem import Options, Outcome, Status

_EXPECTED_SOLVES = 10
_ADDED_AT_ONCE = 5


class Design:
    """The objective sample, with scenarios that join it as constraints once they are violated."""

    def __init__(
        self, model: Model, objective: Floats, options: Options, real: Floats | None = None
    ) -> None:
        self.model, self.objective, self.options = model, objective, options
        self._rows = Inequalities(model)
        self.synthetic = objective[:0]
        self.real = objective[:0] if real is None else real
        self.solver = self._new_solver()

    def _new_solver(self) -> Solver:
        weights = equal_weights(self.objective)
        return make_solver(
            self.model, self.objective, weights, self.options, solves=_EXPECTED_SOLVES
        )

    @property
    def sample(self) -> Floats:
        """Every real scenario that the decision must serve."""
        return np.vstack([self.objective, self.real])

    def check(self, x: Floats) -> RecourseCheck:
        return RecourseCheck(self._rows, x, self.options)

    def add(self, failure: Floats) -> None:
        self.real = np.vstack([self.real, failure])
        self.solver.constrain(failure)

    def solve(self, tie_break: Floats | None = None) -> Outcome:
        pool = np.vstack([self.real, self.synthetic])
        outcome = solve_lazily(
            self.solver, lambda x: self.check(x).worst(pool, _ADDED_AT_ONCE), tie_break=tie_break
        )
        if outcome.status is not Status.OPTIMAL and len(self.synthetic):
            return self.without_synthetic()
        confirm(self.model, outcome, self.objective, self.options)
        return outcome

    def without_synthetic(self) -> Outcome:
        self.synthetic, self.solver = self.objective[:0], self._new_solver()
        return self.solve()
