"""Solving LPs that differ in their bounds, each from the most promising basis that any ended on."""

from collections.abc import Callable
from typing import Any

import numpy as np

from twostage.base.arrays import Floats
from twostage.solver.problem import Status
from twostage.solver.session import Session

_MOST_BASES, _MOST_ENTRIES = 2000, 2**17
_SAME = 1e-9


class BasisPool:
    """With fixed costs every optimal basis stays dual feasible, and its duals bound the other
    scenarios' costs from below. The highest bound is the fewest pivots from the optimum.

    A point holds the `dim` bounds that vary.
    """

    def __init__(self, session: Session, dim: int) -> None:
        room = min(_MOST_BASES, _MOST_ENTRIES // (dim + 1) + 1)
        self._slopes, self._levels = np.zeros((room, dim)), np.zeros(room)
        self._session, self._held = session, -1
        self._kept: list[Any] = []

    def solve(self, point: Floats, prices: Callable[[], Floats]) -> Status:
        """The session must hold the point's bounds. `prices` reads their duals from it."""
        session, count, bound = self._session, len(self._kept), -np.inf
        if count:
            bounds = self._slopes[:count] @ point + self._levels[:count]
            best = int(bounds.argmax())
            bound = bounds[best]
            if best != self._held:
                session.start_from(self._kept[best])
        self._held = -1
        if (status := session.solve()) is not Status.OPTIMAL:
            return status
        value = session.objective
        new = count < len(self._levels) and value - bound > _SAME * abs(value)
        if new and (basis := session.basis()) is not None:
            self._slopes[count] = slope = prices()
            self._levels[count], self._held = value - slope @ point, count
            self._kept.append(basis)
        return status
