"""Solving a family of LPs, each from the most promising basis that any of them has ended on."""

from dataclasses import replace
from typing import Any

import numpy as np

from twostage.base.arrays import Flags, Floats
from twostage.recourse.pricing.family import Family
from twostage.solver.problem import Options, Status
from twostage.solver.session import Session, Tuning

_MOST_BASES, _MOST_ENTRIES = 2000, 2**17
_SAME = 1e-9


class _Bases:
    """With fixed costs every optimal basis stays dual feasible, and its duals bound the other
    scenarios' costs from below. The highest bound is the fewest pivots from the optimum."""

    def __init__(self, dim: int) -> None:
        room = min(_MOST_BASES, _MOST_ENTRIES // (dim + 1) + 1)
        self._slopes, self._levels = np.zeros((room, dim)), np.zeros(room)
        self.kept: list[Any] = []

    @property
    def full(self) -> bool:
        return len(self.kept) == len(self._levels)

    def best(self, point: Floats) -> tuple[int, float]:
        count = len(self.kept)
        if not count:
            return -1, -np.inf
        bounds = self._slopes[:count] @ point + self._levels[:count]
        place = int(bounds.argmax())
        return place, float(bounds[place])

    def add(self, basis: Any, point: Floats, value: float, slope: Floats) -> int:
        place = len(self.kept)
        self._slopes[place], self._levels[place] = slope, value - slope @ point
        self.kept.append(basis)
        return place


class WarmLP:
    """One warm LP on the family's chosen variables, which include all those with varying bounds."""

    def __init__(self, family: Family, chosen: Flags, options: Options, tuning: Tuning) -> None:
        self._family, self.chosen = family, chosen
        whole, rows, bounds = family.problem, family.rows, family.bounds
        names = ("cost", "lower", "upper", "integer")
        part = {name: getattr(whole, name)[chosen] for name in names}
        problem = replace(whole, matrix=whole.matrix[:, chosen], **part)
        self.session = Session(problem, options, tuning)
        # As HiGHS takes them, which spares a conversion in every scenario.
        self._rows: Any = rows.places.astype(np.int32)
        self._limited: Any = (np.cumsum(chosen)[bounds.places] - 1).astype(np.int32)
        self._bases, self._held = _Bases(family.points.shape[1]), -1

    def value(self, k: int) -> float:
        """Scenario k's least cost, or NaN if the solver finds none."""
        family, session, bases = self._family, self.session, self._bases
        session.set_row_bounds(family.rows.lower[k], family.rows.upper[k], self._rows)
        if len(self._limited):
            session.set_bounds(family.bounds.lower[k], family.bounds.upper[k], self._limited)
        if family.costs is not None:
            session.set_cost(family.costs[k, self.chosen])
        best, bound = bases.best(family.points[k])
        if best != self._held:
            session.start_from(bases.kept[best])
        self._held = -1
        if session.solve() is not Status.OPTIMAL:
            return np.nan
        value = session.objective
        new = family.costs is None and not bases.full and value - bound > _SAME * abs(value)
        if new and (basis := session.basis()) is not None:
            self._held = bases.add(basis, family.points[k], value, self._slope())
        return value

    def _slope(self) -> Floats:
        rows: Floats = self.session.row_duals()[self._rows]
        if not len(self._limited):
            return rows
        prices = self.session.column_duals()[self._limited]
        return np.concatenate([rows, np.maximum(prices, 0), np.minimum(prices, 0)])
