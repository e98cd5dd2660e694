"""Cuts that are kept outside the master, and cost no LP to use again."""

import numpy as np

from twostage.base.arrays import Flags, Floats, Indices
from twostage.methods.benders.subproblems import Costs
from twostage.models.model import Model

_MOST_SLOTS, _OWN_CELLS = 24, 2**23
_MOST_SHARED, _SHARED_CELLS = 4000, 2**22


class Pool:
    """Each scenario's recently used cuts. Their maximum is a lower model of its cost.

    Where only right-hand sides are random, one scenario's prices give a cut in every other.
    """

    def __init__(self, model: Model, scenarios: Floats) -> None:
        count = len(scenarios)
        slots = int(np.clip(_OWN_CELLS // (count * model.n1), 1, _MOST_SLOTS))
        self._levels = np.full((count, slots), -np.inf)
        self._slopes = np.zeros((count, slots, model.n1))
        self._used = np.zeros((count, slots), dtype=np.intp)
        self._clock = 0
        shares = model.rhs_only and not model.cost.loading.nnz
        self._shared = _SharedPrices(model, scenarios) if shares else None

    def add(self, members: Indices, costs: Costs, x: Floats) -> None:
        new = self._keep_better(members, costs.levels, costs.slopes, x)
        if self._shared is not None and new.any():
            self._shared.add(members[new], costs.levels[new], costs.slopes[new], costs.prices[new])

    def best(self, x: Floats, count: int) -> tuple[Floats, Floats]:
        """The level and slope of the highest cut at x, for each of the first scenarios."""
        members = np.arange(count)
        if self._shared is not None:
            self._keep_better(members, *self._shared.best(x, count), x)
        slot = (self._levels[:count] + self._slopes[:count] @ x).argmax(axis=1)
        self._clock += 1
        self._used[members, slot] = self._clock
        return self._levels[members, slot], self._slopes[members, slot]

    def _keep_better(self, members: Indices, levels: Floats, slopes: Floats, x: Floats) -> Flags:
        """`members` are consecutive. A new cut takes the slot that has been idle longest."""
        span = slice(members[0], members[-1] + 1)
        known = (self._levels[span] + self._slopes[span] @ x).max(axis=1)
        better = levels + slopes @ x - 1e-13 * np.abs(levels) > known
        chosen = members[better]
        slot = self._used[chosen].argmin(axis=1)
        self._clock += 1
        self._used[chosen, slot] = self._clock
        self._levels[chosen, slot], self._slopes[chosen, slot] = levels[better], slopes[better]
        return np.asarray(better)


class _SharedPrices:
    """Recently used prices, each with the level that it gives in every scenario."""

    def __init__(self, model: Model, scenarios: Floats) -> None:
        self._rows = np.flatnonzero(model.shift.random)
        self._shifts = model.shift.at(scenarios)[:, self._rows]
        room = int(np.clip(_SHARED_CELLS // len(scenarios), 1, _MOST_SHARED))
        self._levels = np.full((len(scenarios), room), -np.inf)
        self._slopes = np.zeros((room, model.n1))
        self._used = np.zeros(room, dtype=np.intp)
        self._clock = self._filled = 0
        self._waiting: list[tuple[Floats, Floats, Floats]] = []

    def add(self, members: Indices, levels: Floats, slopes: Floats, prices: Floats) -> None:
        prices = prices[:, self._rows]
        self._waiting.append(
            (levels - (prices * self._shifts[members]).sum(axis=1), slopes, prices)
        )

    def _admit(self) -> None:
        room = len(self._used)
        levels, slopes, prices = (
            np.concatenate(p)[-room:] for p in zip(*self._waiting, strict=True)
        )
        self._waiting = []
        places = np.argsort(self._used, kind="stable")[: len(levels)]
        self._used[places], self._slopes[places] = self._clock, slopes
        self._filled = max(self._filled, int(places.max()) + 1)
        doubt = 1e-14 * np.abs(prices) @ np.abs(self._shifts).max(axis=0)
        self._levels[:, places] = self._shifts @ prices.T + (levels - doubt)

    def best(self, x: Floats, count: int) -> tuple[Floats, Floats]:
        self._clock += 1
        if self._waiting:
            self._admit()
        filled = max(self._filled, 1)
        moves = self._slopes[:filled] @ x
        step = max(2**16 // filled, 1)
        levels = self._levels[:count, :filled]
        chosen = np.concatenate(
            [(levels[at : at + step] + moves).argmax(axis=1) for at in range(0, count, step)]
        )
        self._used[chosen] = self._clock
        return levels[np.arange(count), chosen], self._slopes[chosen]
