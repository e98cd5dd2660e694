"""Solving a family of LPs in one session."""

from dataclasses import replace
from typing import Any

import numpy as np

from twostage.base.arrays import Flags, Floats
from twostage.recourse.pricing.family import Family
from twostage.solver.basis_pool import BasisPool
from twostage.solver.problem import Options, Status
from twostage.solver.session import Session, Tuning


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
        self._bases = BasisPool(self.session, family.points.shape[1])

    def value(self, k: int) -> float:
        """Scenario k's least cost, or NaN if the solver finds none."""
        family, session = self._family, self.session
        session.set_row_bounds(family.rows.lower[k], family.rows.upper[k], self._rows)
        if len(self._limited):
            session.set_bounds(family.bounds.lower[k], family.bounds.upper[k], self._limited)
        if family.costs is None:
            status = self._bases.solve(family.points[k], self._slope)
        else:
            session.set_cost(family.costs[k, self.chosen])
            status = session.solve()
        return session.objective if status is Status.OPTIMAL else np.nan

    def _slope(self) -> Floats:
        rows: Floats = self.session.row_duals()[self._rows]
        if not len(self._limited):
            return rows
        prices = self.session.column_duals()[self._limited]
        return np.concatenate([rows, np.maximum(prices, 0), np.minimum(prices, 0)])
