"""Whether a recourse that HiGHS accepts is real.

No scaling removes a big-M that lies on a cycle of rows, and there a miss of 1e-9 in one row can buy
a whole unit in another. So a recourse is put back into the rows. If it misses one, the miss is
magnified until HiGHS sees which rows conflict, and is weighed against what those rows ask for.
"""

from dataclasses import replace

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import SolverError, TimeLimitError
from twostage.models.rows import Inequalities
from twostage.models.scaling.scaled import ScaledModel
from twostage.recourse.feasibility import Shortfall
from twostage.solver.problem import DEFAULT_TOL, Options

_ROUNDING = 1e-14
_SOLVED_TO = 1e-12
_FAINT = 1e-9
_LENS = 2.0**17
_LENS_TOL = 1e-7
_NEAR, _FAR = 100.0, 1e15


class NearMisses:
    def __init__(self, model: ScaledModel, rows: Inequalities, x: Floats, options: Options) -> None:
        self._model, self._rows, self._x, self._options = model, rows, x, options
        self._share = model.harmless
        spreads = abs(model.shift.loading) @ model.typical.spread
        finest = spreads[spreads > 0].min(initial=np.inf)
        # A miss below this cannot matter to a row, however large the numbers in it.
        self.unseen = min(options.tol, self._share * finest) / 2
        self._lens: Shortfall | None = None
        self._faint: list[int] | None = None

    def passes(self, scenario: Floats, need: Floats, recourse: Floats, y: Floats) -> bool:
        """`y` is the solver's recourse, which misses no row by more than the tolerance."""
        numbers, second, height = self._rows.recourse, self._model.second, self._rows.height
        y = np.minimum(np.maximum(y, second.lower), second.upper)
        y[second.integer] = y[second.integer].round()
        terms = recourse * y[numbers.column]
        missed = need - np.bincount(numbers.row, terms, height)
        sizes = np.bincount(numbers.row, np.abs(terms), height)
        if self._misses_a_faint_row(scenario, missed, recourse, y):
            return False
        # A row of zeros inherits the rounding of the others.
        inherited = min(_ROUNDING * sizes.max(initial=1), _SOLVED_TO)
        if (missed <= np.minimum(_SOLVED_TO * sizes + inherited, self.unseen)).all():
            return True
        try:
            return self._only_harmless_conflicts(scenario, missed, recourse, y, _FAR)
        except TimeLimitError:
            raise
        except SolverError:
            # Magnified, the distant rows were too much for HiGHS. Staying near y errs safely.
            self._lens = None
            near = _NEAR * max(_LENS * float(missed.max()), 1.0)
            return self._only_harmless_conflicts(scenario, missed, recourse, y, near)

    def _misses_a_faint_row(
        self, scenario: Floats, missed: Floats, recourse: Floats, y: Floats
    ) -> bool:
        """Where 1e20 stands for no limit in other scenarios, a row's usual numbers vanish on the
        scale. No solver sees it, so it is weighed alone, which errs towards a failure."""
        height = self._rows.height
        if self._faint is None or not self._model.fixed_recourse:
            strengths = np.bincount(self._rows.recourse.row, np.abs(recourse), height)
            self._faint = np.flatnonzero(strengths < _FAINT).tolist()
        return not all(
            self._harmless(missed[row], np.eye(1, height, row)[0], scenario, recourse, y)
            for row in self._faint
            if missed[row] > 0
        )

    def _only_harmless_conflicts(
        self, scenario: Floats, missed: Floats, recourse: Floats, y: Floats, reach: float
    ) -> bool:
        second = self._model.second
        if self._lens is None:
            exact = replace(self._options, tol=_LENS_TOL)
            self._lens = Shortfall(self._rows, exact, price=_LENS, whole=False)
        # The integers stay as they are, which can only err towards a failure.
        steps = np.where(second.integer, 0, _LENS * (np.array([second.lower, second.upper]) - y))
        steps = np.where(np.isinf(steps), steps, np.clip(steps, -reach, reach))
        missed = np.maximum(_LENS * missed, -reach)
        # One conflict can hide a smaller and worse one, so each is excused in turn.
        for _ in range(self._rows.height + 1):
            shortfall = self._lens.at(missed, recourse, (steps[0], steps[1]))
            if shortfall <= _LENS * _ROUNDING:
                return True
            weights = self._lens.multipliers()
            weights[weights < _ROUNDING] = 0
            moved = y + self._lens.recourse() / _LENS
            if not self._harmless(shortfall / _LENS, weights, scenario, recourse, moved):
                return False
            missed -= 1.001 * shortfall * (weights > 0)
        return False

    def _harmless(
        self, miss: float, weights: Floats, scenario: Floats, recourse: Floats, y: Floats
    ) -> bool:
        """Is the miss a negligible share of the conflict's terms, and of how much they vary?"""
        rows, model, x = self._rows, self._model, self._x
        t, w, spread = rows.technology, rows.recourse, model.typical.spread
        pressed = np.bincount(w.column, recourse * weights[w.row], model.n2)
        data = weights @ np.abs(rows.level.at(scenario[None])[0]) + np.abs(pressed) @ np.abs(y)
        decided = np.abs(t.at(scenario[None])[0] * x[t.column]) * weights[t.row]
        size = data + decided.sum()
        if miss <= _ROUNDING * size:
            return True
        # What a solver leaves of a variable that should be zero.
        dust = (np.abs(x[t.column]) <= DEFAULT_TOL) & model.anchored[rows.source][t.row]
        if decided[dust].sum() >= size * (1 - self._share):
            return bool(miss <= 2 * size)
        varies = weights @ (abs(rows.level.loading) @ spread)
        varies += (weights[t.row] * np.abs(x[t.column]) * ~dust) @ (abs(t.loading) @ spread)
        used = np.where(np.abs(y) > DEFAULT_TOL, np.abs(y), 0)
        varies += (weights[w.row] * used[w.column]) @ (abs(w.loading) @ spread)
        return bool(miss <= self._share * min(size, varies or np.inf))
