"""Whether a recourse that HiGHS accepts is real.

No scaling removes a big-M that lies on a cycle of rows, and there a miss of 1e-9 in one row can buy
a whole unit in another. So a recourse is put back into the rows. If it misses one by more than
round-off, a step of iterative refinement either mends it or shows which rows conflict, and the miss
is then weighed against what those rows ask for.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Sparse
from twostage.base.errors import SolverError
from twostage.base.tolerances import (
    DEFAULT_TOL,
    LARGEST_COEFFICIENT,
    NEGLIGIBLE_ROW,
    REFINEMENT_FACTOR,
    REFINEMENT_TOL,
    SOLVE_ROUNDING,
    SUM_ROUNDING,
)
from twostage.models.program import Program
from twostage.models.rows import Inequalities
from twostage.models.scaling.scaled import ScaledModel
from twostage.recourse.feasibility import without_open_rows
from twostage.solver.problem import Options, Problem, Status
from twostage.solver.session import Session, Tuning

# A little over its depth, so that round-off does not bring the same conflict back.
_EXCUSE = 1.001
# Refinement takes a pivot for each row that is missed, and the least worst miss may be in all.
_MANY_MISSES = 2000


def always_harmless(model: ScaledModel, options: Options) -> float:
    """A miss below this cannot matter to a row, however large the numbers in it."""
    spreads = abs(model.shift.loading) @ model.typical.spread
    return float(min(options.tol, model.harmless * spreads[spreads > 0].min(initial=np.inf)) / 2)


def only_round_off(missed: Floats, sizes: Floats, most: float) -> Flags:
    """Whether each scenario, one a column, misses its rows by round-off alone, and by under `most`.

    `sizes` are the sums of the rows' absolute terms. A row of zeros inherits from the largest.
    """
    inherited = np.minimum(SUM_ROUNDING * sizes.max(axis=0, initial=1), SOLVE_ROUNDING)
    return np.asarray((missed <= np.minimum(SOLVE_ROUNDING * sizes + inherited, most)).all(axis=0))


@dataclass(frozen=True, eq=False)
class _Conflict:
    """These rows cannot all hold: even at `y`, the weighted sum of their misses is `miss`."""

    miss: float
    weights: Floats
    y: Floats


class NearMisses:
    def __init__(self, model: ScaledModel, rows: Inequalities, x: Floats, options: Options) -> None:
        self._model, self._rows, self._x, self._options = model, rows, x, options
        self.always_harmless = always_harmless(model, options)

    def passes(self, scenario: Floats, need: Floats, recourse: Floats, y: Floats) -> bool:
        """`y` is the solver's recourse, which misses no row by much more than the tolerance."""
        numbers, second, height = self._rows.recourse, self._model.second, self._rows.height
        y = np.minimum(np.maximum(y, second.lower), second.upper)
        y[second.integer] = y[second.integer].round()
        terms = recourse * y[numbers.column]
        missed = need - np.bincount(numbers.row, terms, height)
        sizes = np.bincount(numbers.row, np.abs(terms), height).astype(float)
        # Where 1e20 stands for no limit in other scenarios, a row's usual numbers vanish on the
        # scale. No solver sees that row, so it is weighed alone, which errs towards a failure.
        negligible = np.bincount(numbers.row, np.abs(recourse), height) < NEGLIGIBLE_ROW
        for row in np.flatnonzero(negligible & (missed > 0)).tolist():
            alone = _Conflict(missed[row], np.eye(1, height, row)[0], y)
            if not self._harmless(alone, scenario, recourse):
                return False
        if only_round_off(missed, sizes, self.always_harmless):
            return True
        matrix = sparse.csr_array((recourse, (numbers.row, numbers.column)), (height, len(y)))
        if (missed > 0).sum() > _MANY_MISSES:
            y = _missing_few_rows(second, matrix, need, y, self._options)
            missed, sizes = need - matrix @ y, abs(matrix) @ np.abs(y)
        missed -= SUM_ROUNDING * sizes
        leeway, tol = self._model.leeway[self._rows.source], self._options.tol
        refinement = _Refinement(second, matrix, missed, leeway, y, self._options)
        # One conflict can hide a smaller and worse one, so each harmless one is excused in turn.
        for _ in range(height + 1):
            if (conflict := refinement.excuse_deepest_conflict()) is None:
                return True
            if conflict.miss > tol or not self._harmless(conflict, scenario, recourse):
                break
        return False

    def _harmless(self, conflict: _Conflict, scenario: Floats, recourse: Floats) -> bool:
        """Is the miss a negligible share of the conflict's terms, and of how much they vary?"""
        rows, model, x = self._rows, self._model, self._x
        miss, weights, y = conflict.miss, conflict.weights, np.abs(conflict.y)
        t, w, spread = rows.technology, rows.recourse, model.typical.spread
        reduced_costs = np.bincount(w.column, recourse * weights[w.row], model.n2)
        data = weights @ np.abs(rows.level.at(scenario[None])[0]) + np.abs(reduced_costs) @ y
        decided = np.abs(t.at(scenario[None])[0] * x[t.column]) * weights[t.row]
        size = data + decided.sum()
        if miss <= SUM_ROUNDING * size:
            return True
        # A conflict may consist of what a solver left of first-stage variables that should be zero.
        nearly_zero = (np.abs(x[t.column]) <= DEFAULT_TOL) & model.anchored[rows.source][t.row]
        if decided[nearly_zero].sum() >= size * (1 - model.harmless):
            return bool(miss <= 2 * size)
        varies = weights @ (abs(rows.level.loading) @ spread)
        varies += (weights[t.row] * np.abs(x[t.column]) * ~nearly_zero) @ (abs(t.loading) @ spread)
        used = np.where(y > DEFAULT_TOL, y, 0)
        varies += (weights[w.row] * used[w.column]) @ (abs(w.loading) @ spread)
        return bool(miss <= model.harmless * min(size, varies or np.inf))


class _Refinement:
    """min t ≥ 0 such that W·step + t·leeway ≥ missed and y + step is within bounds, magnified.

    The bounds are written as rows, so that the simplex method starts from a step of zero and
    moves only what it must. From a distant vertex, its own round-off would look like a conflict.
    The integers stay as they are, which can only err towards a failure.
    """

    def __init__(
        self,
        second: Program,
        matrix: Sparse,
        missed: Floats,
        leeway: Floats,
        y: Floats,
        options: Options,
    ) -> None:
        height, width = matrix.shape
        self._matrix, self._leeway, self._y = matrix, leeway, y
        self._missed = _magnified(missed)
        relief = sparse.csr_array(leeway[:, None])
        reach = np.where(second.integer, 0, np.inf)
        problem = Problem(
            cost=np.append(np.zeros(width), REFINEMENT_FACTOR),
            matrix=sparse.block_array([[matrix, relief], [sparse.eye_array(width), None]]).tocsr(),
            row_lower=np.append(self._missed, _magnified(second.lower - y)),
            row_upper=np.append(np.full(height, np.inf), -_magnified(y - second.upper)),
            lower=np.append(-reach, 0),
            upper=np.append(reach, np.inf),
            integer=np.zeros(width + 1, dtype=bool),
        )
        self._session = Session(problem, replace(options, tol=REFINEMENT_TOL), Tuning.RESOLVES)

    def excuse_deepest_conflict(self) -> _Conflict | None:
        """Find it, and loosen its rows by its depth. None means that no conflict is left."""
        session, height = self._session, len(self._missed)
        status = session.solve()
        if status is not Status.OPTIMAL:
            raise SolverError(f"HiGHS calls an LP {status} that has an optimum.")
        values = session.values()
        step, depth = values[:-1], values[-1]
        if depth <= REFINEMENT_FACTOR * SUM_ROUNDING:
            return None
        weights = session.row_duals()[:height] / REFINEMENT_FACTOR
        involved = np.flatnonzero(weights * self._leeway >= SUM_ROUNDING)
        weights = np.bincount(involved, weights[involved], height).astype(float)
        # The two sides of an equality cancel here, whatever depth HiGHS reports for them.
        proved = weights[involved] @ (self._missed - self._matrix @ step)[involved]
        miss = depth / REFINEMENT_FACTOR if proved > depth / 2 else 0.0
        self._missed[involved] -= _EXCUSE * depth * self._leeway[involved]
        session.set_row_bounds(self._missed, np.full(height, np.inf))
        return _Conflict(miss, weights, self._y + step / REFINEMENT_FACTOR)


def _missing_few_rows(
    second: Program, matrix: Sparse, need: Floats, y: Floats, options: Options
) -> Floats:
    """The recourse with the least sum of misses, or else `y`. Both lead to the same conflicts."""
    height, width = matrix.shape
    # A row of one variable is kept, so that presolve makes it a bound.
    relief = sparse.eye_array(height, format="csc")[:, np.diff(matrix.indptr) > 1]
    count = relief.shape[1]
    problem = Problem(
        cost=np.repeat([0.0, 1.0], [width, count]),
        matrix=sparse.hstack([matrix, relief], format="csr"),
        row_lower=without_open_rows(need),
        row_upper=np.full(height, np.inf),
        lower=np.append(np.where(second.integer, y, second.lower), np.zeros(count)),
        upper=np.append(np.where(second.integer, y, second.upper), np.full(count, np.inf)),
        integer=np.zeros(width + count, dtype=bool),
    )
    session = Session(problem, options, presolve=True)
    if session.solve() is not Status.OPTIMAL:
        return y
    return np.clip(session.values(), problem.lower, problem.upper)[:width]


def _magnified(floors: Floats) -> Floats:
    """A floor that is too far below for HiGHS is raised, which errs towards a failure."""
    return np.where(
        np.isinf(floors), floors, np.maximum(REFINEMENT_FACTOR * floors, -LARGEST_COEFFICIENT)
    )
