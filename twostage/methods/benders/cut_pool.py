"""Cuts that are kept outside the master, and cost no LP to use again."""

import numpy as np

from twostage.base.arrays import Flags, Floats, Indices
from twostage.base.tolerances import ROUNDING, SUM_ROUNDING
from twostage.methods.benders.stack import Costs, shares_prices
from twostage.models.model import Model

_USUAL_SLOTS, _OWN_ENTRIES = 24, 2**23
# A few scenarios must pin down all of x, so each keeps up to two cuts for a variable.
_FEW_ENTRIES = 2**19
_MOST_SHARED, _SHARED_ENTRIES = 4000, 2**22


class Pool:
    """Each scenario's recently used cuts. Their maximum is a lower model of its cost."""

    def __init__(self, model: Model, scenarios: Floats) -> None:
        self._size = count = len(scenarios)
        wanted = max(_USUAL_SLOTS, min(2 * model.n1, _FEW_ENTRIES // (count * model.n1)))
        slots = int(np.clip(_OWN_ENTRIES // (count * model.n1), 1, wanted))
        self._levels = np.full((count, slots), -np.inf)
        self._slopes = np.zeros((count, slots, model.n1))
        self._used = np.zeros((count, slots), dtype=np.intp)
        self._clock = 0
        self._shared = _SharedPrices(model, scenarios) if shares_prices(model) else None

    def extend(self, count: int) -> None:
        """Make room for requirements, whose penalty is never below zero."""
        self._levels, self._slopes, self._used = (
            np.concatenate([table, np.zeros((count, *table.shape[1:]), table.dtype)])
            for table in (self._levels, self._slopes, self._used)
        )

    def add(self, members: Indices, costs: Costs, x: Floats) -> None:
        known = (self._levels[members] + self._slopes[members] @ x).max(axis=1)
        new = self._keep_better(members, costs.levels, costs.slopes, x, known)
        new &= members < self._size
        if self._shared is not None and new.any():
            self._shared.add(members[new], costs.levels[new], costs.slopes[new], costs.prices[new])

    def best(self, x: Floats, count: int) -> tuple[Floats, Floats]:
        """The level and slope of the highest cut at x, for the first scenarios and then for the
        requirements."""
        first, rest = slice(count), slice(self._size, None)
        if self._shared is not None:
            known = self._values(first, x).max(axis=1)
            self._keep_better(np.arange(count), *self._shared.best(x, count), x, known)
        slot = np.concatenate([self._values(span, x).argmax(axis=1) for span in (first, rest)])
        members = np.r_[:count, self._size : len(self._levels)]
        self._clock += 1
        self._used[members, slot] = self._clock
        return self._levels[members, slot], self._slopes[members, slot]

    def _values(self, span: slice, x: Floats) -> Floats:
        return np.asarray(self._levels[span] + self._slopes[span] @ x)

    def _keep_better(
        self, members: Indices, levels: Floats, slopes: Floats, x: Floats, known: Floats
    ) -> Flags:
        """A new cut takes the slot that has been idle longest."""
        better = levels + slopes @ x - ROUNDING * np.abs(levels) > known
        chosen = members[better]
        slot = self._used[chosen].argmin(axis=1)
        self._clock += 1
        self._used[chosen, slot] = self._clock
        self._levels[chosen, slot], self._slopes[chosen, slot] = levels[better], slopes[better]
        return np.asarray(better)


class _SharedPrices:
    """Recently used prices, each with the level that it gives in every scenario."""

    def __init__(self, model: Model, scenarios: Floats) -> None:
        self._shifts = model.shift.at(scenarios)[:, model.shift.random]
        room = int(np.clip(_SHARED_ENTRIES // len(scenarios), 1, _MOST_SHARED))
        self._levels = np.full((len(scenarios), room), -np.inf)
        self._slopes = np.zeros((room, model.n1))
        self._used = np.zeros(room, dtype=np.intp)
        self._clock = self._filled = 0
        self._waiting: list[tuple[Floats, Floats, Floats]] = []

    def add(self, members: Indices, levels: Floats, slopes: Floats, prices: Floats) -> None:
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
        doubt = SUM_ROUNDING * np.abs(prices) @ np.abs(self._shifts).max(axis=0)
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
