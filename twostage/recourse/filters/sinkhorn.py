"""The search for a recourse, or for prices. It is a heuristic: the form checks what it finds."""

import numpy as np

from twostage.base.arrays import Flags, Floats, Indices
from twostage.recourse.filters.allocation import SMALL, Batch, Form, Singles

_BATCH_ENTRIES = 2**17
_GREATEST_LOG = 50
# Sharpness times the gains' relative spread: at the start, and added in each sweep.
_SHARP, _SHARPER = 0.8, 0.25
_MOMENTUM = 0.95
_SWEEPS, _ROUNDS = 8, 30
# Fewer variables than this, over all the scenarios left, go quicker through the solver.
_FEWEST_ENTRIES = 2000


class Allocation:
    def __init__(self, form: Form, pilot: Floats) -> None:
        """Every search starts from the prices and the recourse of the pilot's mean scenario."""
        self._form = form
        with np.errstate(all="ignore"):
            logs = np.log(np.fmax(form.batch(pilot)[0].gain, SMALL))
            self._spread = float(np.clip(np.sqrt(logs.var(axis=1).mean()), 0.02, 0.5))
            search = _Search(form, form.batch(pilot.mean(axis=0)[None])[0], self._spread)
            for _ in range(2 * _SWEEPS):
                search.sweep(0)
            self._prices = search.supply_prices
            self._shares = np.sqrt(search.weights())

    def settle(self, scenarios: Floats, tol: float) -> tuple[Flags, Indices]:
        """The scenarios proved to fall short by more than `tol`, and those proved neither way."""
        form, count = self._form, len(scenarios)
        served, failed, formed = np.zeros((3, count), dtype=bool)
        size, hard = max(_BATCH_ENTRIES // form.width, 32), []
        # A number that overflows proves nothing, and its scenario goes on to the solver.
        with np.errstate(all="ignore"):
            for part in (slice(start, start + size) for start in range(0, count, size)):
                batch, formed[part] = form.batch(scenarios[part])
                served[part] = formed[part] & self._served_at_once(batch)
                hard.append(batch[formed[part] & ~served[part]])
            left = np.flatnonzero(formed & ~served)
            search = _Search(form, Batch.joined(hard), self._spread, self._prices)
            for _ in range(_ROUNDS):
                if len(left) * form.width < _FEWEST_ENTRIES:
                    break
                for _ in range(_SWEEPS):
                    served[left] |= search.sweep(_SHARPER)
                failed[left] = search.shortfalls() > tol
                going = ~(served[left] | failed[left])
                left = left[going]
                search.keep(going)
        return failed, np.flatnonzero(~(served | failed))

    def _served_at_once(self, batch: Batch) -> Flags:
        form = self._form
        y = form.supplies.spread(batch.supply)
        y *= self._shares
        _, used, _ = form.fit(batch, y)
        y *= form.supplies.spread(np.divide(batch.supply, np.maximum(used, SMALL), out=used))
        return form.fit(batch, y)[2]


class _Search:
    """y = supply·(gain·demand price / supply price)^sharpness, with the prices as logarithms.

    As the sharpness grows, y tends to the recourse that spares the supplies most.
    """

    def __init__(
        self, form: Form, batch: Batch, spread: float, prices: Singles | None = None
    ) -> None:
        self._form, self._batch, self._spread = form, batch, spread
        self._sharpness, self._sweeps = _SHARP / spread, 0
        self._logs = logs = np.log(np.maximum(batch.gain, SMALL))
        self._speed = np.zeros_like(batch.supply)
        self.supply_prices = self._speed + (0 if prices is None else prices)
        for _ in range(4 if prices is None else 0):
            levels = form.demands.spread(self._mean_gains())
            self.supply_prices = form.supplies.means(logs - levels)
        self._demand_prices = -self._mean_gains()

    def _mean_gains(self) -> Singles:
        return self._form.demands.means(self._logs - self._form.supplies.spread(self.supply_prices))

    def weights(self) -> Singles:
        powers = self._form.demands.spread(self._demand_prices)
        powers += self._logs
        powers -= self._form.supplies.spread(self.supply_prices)
        powers *= np.float32(self._sharpness)
        return np.exp(powers.clip(-_GREATEST_LOG, _GREATEST_LOG, out=powers), out=powers)

    def sweep(self, sharper: float) -> Flags:
        """Which scenarios now have a recourse."""
        supply, step = self._batch.supply, np.float32(1 / self._sharpness)
        y = self.weights()
        y *= self._form.supplies.spread(supply)
        factors, used, within = self._form.fit(self._batch, y)
        load = np.where(supply > 0, used / supply * (supply.sum(axis=0) / used.sum(axis=0)), 1)
        self._speed *= np.float32(min(_MOMENTUM, self._sweeps / (self._sweeps + 3)))
        self._speed += np.log(load.clip(1e-2, 1e2))
        self._demand_prices += step * np.log(factors)
        self.supply_prices += step * self._speed
        self._sharpness += sharper / self._spread
        self._sweeps += 1
        return within

    def shortfalls(self) -> Floats:
        prices = np.exp(self._demand_prices - self._demand_prices.max(axis=0))
        return self._form.shortfalls(self._batch, prices)

    def keep(self, chosen: Flags) -> None:
        self._batch = self._batch[chosen]
        state = (self._logs, self._speed, self.supply_prices, self._demand_prices)
        self._logs, self._speed, self.supply_prices, self._demand_prices = (
            part.compress(chosen, axis=1) for part in state
        )
