"""Settling scenarios in batches, by finding a recourse that is cheap to verify.

The search is a heuristic, and what it finds is put back into the rows. Arrays hold one scenario a
column, which is the fast layout for sparse products.
"""

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats
from twostage.base.tolerances import SOLVE_ROUNDING, STEP_ROW_ROUNDING, STEP_VALUE_ROUNDING
from twostage.models.model import Model
from twostage.models.rows import moved_by, row_sums
from twostage.recourse.filters.normal_equations import NormalEquations

_NEWTON_STEPS = 9
# A step keeps this share of a variable's room, so that its weight in the next step is not zero.
_KEPT_ROOM = 0.03
_RIDGE = 1e-11
# Past these a warm LP is quicker than dense steps, and sooner so where it can keep its matrix.
_MOST_NEWTON_ROWS, _MOST_FIXED_NEWTON_ROWS = 200, 90
_NEWTON_ENTRIES, _SHARED_ENTRIES = 2**20, 2**18
MOST_ROWS = 2000


class RecourseRule:
    """Repairs a typical recourse to fit each scenario, moving only the variables with room.

    Each repair is a least-squares step weighted by that room. The first step shares one matrix
    across the whole batch; later ones are Newton steps with each scenario's own.
    """

    def __init__(
        self,
        model: Model,
        x: Floats,
        gamma: float,
        scenarios: Floats,
        recourses: Floats,
        always_harmless: float,
    ) -> None:
        """A recourse may miss a row by rounding alone, and never by more than `always_harmless`."""
        second, numbers = model.second, model.recourse
        height = len(second.rows)
        typical = np.clip(recourses.mean(axis=0), second.lower, second.upper)
        used = np.abs(recourses).max(axis=0) > 0
        used |= typical != 0
        kept = used[numbers.column]
        self._row, self._column = numbers.row[kept], (np.cumsum(used) - 1)[numbers.column[kept]]
        self._base, self._loading = numbers.base[kept, None], numbers.loading[kept]
        self._fixed = not self._loading.nnz
        self._by_row = row_sums(self._row, height)
        self._by_column = row_sums(self._column, int(used.sum()))
        self._shift = moved_by(model.shift, model.technology, x)
        self._lower, self._upper = second.lower[used, None], second.upper[used, None]
        self._row_lower = (second.row_lower + gamma * model.padding)[:, None]
        self._row_upper = (second.row_upper - gamma * model.padding)[:, None]
        self._start = typical[used, None]

        mean = scenarios.mean(axis=0)[:, None]
        self._mean_matrix = sparse.csr_array(
            (self._coefficients(mean)[:, 0], (self._row, self._column)),
            shape=(height, len(self._start)),
        )
        level = self._mean_matrix @ self._start - self._shifts(mean)
        self._level = np.clip(level, self._row_lower, self._row_upper)
        self._reach = np.abs(recourses[:, used]).max(axis=0)[:, None]
        self._mean_sizes = abs(self._mean_matrix)
        self._row_reach = self._mean_sizes @ self._reach
        slack = np.minimum(STEP_ROW_ROUNDING * self._row_reach, always_harmless)
        self._floor, self._ceiling = self._row_lower - slack, self._row_upper + slack
        room, row_room = self._rooms(self._start, self._level)
        weighted = self._mean_matrix @ sparse.diags_array((room * self._reach)[:, 0])
        normal = (weighted @ self._mean_matrix.T).toarray()
        self._row_weight = np.sqrt(np.diag(normal))[:, None] / 4
        normal[np.diag_indices(height)] += (row_room * self._row_weight)[:, 0]
        self._ridge = _RIDGE * np.diag(normal)[:, None] + 1e-100
        normal[np.diag_indices(height)] += self._ridge[:, 0]
        self._gain = np.linalg.solve(normal, weighted.toarray()).T
        self._equations: NormalEquations | None = None
        if height <= (_MOST_FIXED_NEWTON_ROWS if self._fixed else _MOST_NEWTON_ROWS):
            self._equations = NormalEquations(self._row, self._column, self._mean_matrix.shape)

    def _coefficients(self, batch: Floats) -> Floats:
        return self._base if self._fixed else np.asarray(self._loading @ batch + self._base)

    def _shifts(self, batch: Floats) -> Floats:
        return np.asarray(self._shift.loading @ batch + self._shift.base[:, None])

    def _rooms(self, y: Floats, level: Floats) -> tuple[Floats, Floats]:
        room = np.minimum(np.minimum(y - self._lower, self._upper - y), self._reach)
        row_room = np.minimum(level - self._row_lower, self._row_upper - level)
        return np.maximum(room, 0), np.clip(row_room, 0, self._row_reach)

    def _levels(self, y: Floats, coefficients: Floats, shifts: Floats) -> Floats:
        if self._fixed:
            return np.asarray(self._mean_matrix @ y - shifts)
        return np.asarray(self._by_row @ (coefficients * y[self._column]) - shifts)

    def _holds(self, levels: Floats, y: Floats, coefficients: Floats) -> Flags:
        """A miss is weighed against its own scenario's terms, as the pilot's may be far larger."""
        holds = np.asarray(((levels >= self._floor) & (levels <= self._ceiling)).all(axis=0))
        exact = ((levels >= self._row_lower) & (levels <= self._row_upper)).all(axis=0)
        if len(close := np.flatnonzero(holds & ~exact)):
            levels, y = levels[:, close], np.abs(y[:, close] if y.shape[1] > 1 else y)
            y = STEP_VALUE_ROUNDING * y + SOLVE_ROUNDING * y.max(axis=0, initial=0)
            if self._fixed:
                round_off = self._mean_sizes @ y
            else:
                round_off = self._by_row @ (np.abs(coefficients[:, close]) * y[self._column])
            misses = np.maximum(self._row_lower - levels, levels - self._row_upper)
            holds[close] = (misses <= round_off).all(axis=0)
        return holds

    def shared_step(self, scenarios: Floats) -> Flags:
        """Which scenarios get a verified recourse from matrix products alone."""
        size = max(_SHARED_ENTRIES // (scenarios.shape[1] + len(self._level)), 64)
        starts = range(0, len(scenarios), size)
        return np.concatenate([self._shared(scenarios[start : start + size]) for start in starts])

    def _shared(self, scenarios: Floats) -> Flags:
        batch = np.ascontiguousarray(scenarios.T)
        coefficients, shifts = self._coefficients(batch), self._shifts(batch)
        levels = self._levels(self._start, coefficients, shifts)
        y = self._gain @ (self._level - levels)
        y += self._start
        np.clip(y, self._lower, self._upper, out=y)
        as_it_is = self._holds(levels, self._start, coefficients)
        return as_it_is | self._holds(self._levels(y, coefficients, shifts), y, coefficients)

    def newton_steps(self, scenarios: Floats) -> tuple[Flags, Floats]:
        """Which scenarios get a verified recourse, and the last step's prices on the rows.

        Where there is no recourse the prices run off along a Farkas ray.
        """
        found = np.zeros(len(scenarios), dtype=bool)
        prices = np.zeros((len(scenarios), len(self._level)))
        if self._equations is not None:
            size = max(_NEWTON_ENTRIES // (self._equations.size + 1), 64)
            for start in range(0, len(scenarios), size):
                part = slice(start, start + size)
                found[part], prices[part] = self._newton(self._equations, scenarios[part])
        return found, prices

    def _newton(self, equations: NormalEquations, scenarios: Floats) -> tuple[Flags, Floats]:
        batch = np.ascontiguousarray(scenarios.T)
        coefficients, shifts = self._coefficients(batch), self._shifts(batch)
        found = np.zeros(len(scenarios), dtype=bool)
        last_prices = np.zeros((len(scenarios), len(self._level)))
        unsettled = np.arange(len(scenarios))
        y, target = (np.repeat(start, len(found), axis=1) for start in (self._start, self._level))
        for _ in range(_NEWTON_STEPS):
            room, row_room = self._rooms(y, target)
            weights, row_weights = room * self._reach, row_room * self._row_weight
            residual = target - self._levels(y, coefficients, shifts)
            weighted = coefficients * weights[self._column]
            try:
                prices = equations.solve(
                    weighted, coefficients, row_weights + self._ridge, residual
                )
            except np.linalg.LinAlgError:
                break
            last_prices[unsettled] = prices.T
            moved = y + weights * (self._by_column @ (coefficients * prices[self._row]))
            trial = np.clip(moved, self._lower, self._upper)
            holds = self._holds(self._levels(trial, coefficients, shifts), trial, coefficients)
            found[unsettled[holds]] = True
            rest = ~holds
            if not rest.any():
                break
            aimed = np.clip(target - row_weights * prices, self._row_lower, self._row_upper)
            y = (trial + _KEPT_ROOM * (y - trial) * (trial != moved))[:, rest]
            target = (aimed + _KEPT_ROOM * (target - aimed))[:, rest]
            unsettled, shifts = unsettled[rest], shifts[:, rest]
            coefficients = coefficients if self._fixed else coefficients[:, rest]
        return found, last_prices
