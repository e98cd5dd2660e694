"""Verdicts from a warm LP on the bounded form, which has a fraction of the model's rows."""

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Indices
from twostage.base.errors import SolverError, TimeLimitError
from twostage.recourse.filters.bounded_form import BoundedForm, ends
from twostage.solver.basis_pool import BasisPool
from twostage.solver.problem import Options, Problem, Status
from twostage.solver.session import Session, Tuning


class Elastic:
    """The least sum of the rows' misses. Its solution and its duals are checked by the form."""

    def __init__(self, form: BoundedForm, options: Options) -> None:
        self._form, (height, width) = form, form.matrix.shape
        each, count = sparse.eye_array(height), width + 2 * height
        problem = Problem(
            cost=np.repeat([0.0, 1.0], [width, 2 * height]),
            matrix=sparse.hstack([form.matrix, each, -each], format="csr"),
            row_lower=np.zeros(height),
            row_upper=np.zeros(height),
            lower=np.zeros(count),
            upper=np.full(count, np.inf),
            integer=np.zeros(count, dtype=bool),
        )
        self._session = Session(problem, options, Tuning.RESOLVES)
        self._bases = BasisPool(self._session, len(form.varying))
        self.solved = 0

    def settle(self, scenarios: Floats) -> tuple[Flags, Indices]:
        """The scenarios proved to fail, and those proved neither way."""
        form, session, (height, width) = self._form, self._session, self._form.matrix.shape
        floors, solved = form.floors(scenarios)
        y, prices = np.zeros((width, len(scenarios))), np.zeros((height, len(scenarios)))
        for k in np.flatnonzero(solved):
            solved[k] = self._solves(floors[:, k])
            if solved[k] and session.objective > form.always_harmless:
                prices[:, k] = -session.row_duals()
            elif solved[k]:
                y[:, k] = session.values()[:width]
        # Round-off in place of a zero would miss a row that has no other terms.
        y[np.abs(y) < session.options.solver_tol] = 0
        failed = form.refutes(prices, floors)
        return failed, np.flatnonzero(~(failed | (solved & form.holds(y, floors))))

    def sums(self, scenarios: Floats) -> Floats:
        """Each scenario's optimum, or NaN where the solver finds none."""
        floors, not_empty = self._form.floors(scenarios)
        sums = np.full(len(scenarios), np.nan)
        for k in np.flatnonzero(not_empty):
            if self._solves(floors[:, k]):
                sums[k] = self._session.objective
        return sums

    def _solves(self, floors: Floats) -> bool:
        (lower, upper), width = ends(floors.copy()), self._form.matrix.shape[1]
        point = np.nan_to_num(floors[self._form.varying], neginf=0)
        self.solved += 1
        try:
            self._session.set_bounds(lower[:width], upper[:width])
            self._session.set_row_bounds(lower[width:], upper[width:])
            return self._bases.solve(point, self._prices) is Status.OPTIMAL
        except TimeLimitError:
            raise
        except SolverError:
            return False  # The LP on the model's own rows has the last word.

    def _prices(self) -> Floats:
        """Of the floors that vary."""
        width = self._form.matrix.shape[1]
        duals = np.append(self._session.column_duals()[:width], self._session.row_duals())
        return np.asarray(np.maximum(np.append(duals, -duals), 0)[self._form.varying])
