"""Verdicts on a second stage that shares limited supplies among demands, at random rates.

Scaling its variables to fit the demands and the supplies in turn (Sinkhorn's method) gives a
recourse, or else prices that prove there is none. Arrays hold one scenario a column, in single
precision, which both proofs allow for.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Indices
from twostage.models.model import Affine
from twostage.models.rows import Inequalities, row_sums

Singles = NDArray[np.float32]

SMALL, _LARGE = np.float32(1e-9), 1e9
# Above this, no sum or factor has lost digits by underflow.
_NORMAL = 1e-25
# A recourse that rests on a smaller coefficient is for the solver to judge.
_LEAST_USE = 1e-6


@dataclass(frozen=True, eq=False)
class Batch:
    """`gain` is the demand that each variable serves for one unit of its supply.

    `demand` and `supply` are rounded against a recourse. `needs` holds every row's exactly.
    """

    gain: Singles
    demand: Singles
    supply: Singles
    needs: Floats

    def __getitem__(self, chosen: Flags) -> "Batch":
        return Batch(*(part.compress(chosen, axis=1) for part in vars(self).values()))

    @staticmethod
    def joined(batches: list["Batch"]) -> "Batch":
        return Batch(
            *(np.hstack([vars(one)[name] for one in batches]) for name in vars(batches[0]))
        )


class Sums:
    """Each variable's row, among the demands or among the supplies."""

    def __init__(self, row: Indices) -> None:
        self.rows, self._place = np.unique(row, return_inverse=True)
        self.lengths = np.bincount(self._place)
        self._matrix = row_sums(self._place, len(self.rows)).astype(np.float32)

    def of(self, y: Singles) -> Singles:
        return np.asarray(self._matrix @ y)

    def means(self, y: Singles) -> Singles:
        return self.of(y) / self.lengths.astype(np.float32)[:, None]

    def spread(self, by_row: Singles) -> Singles:
        return by_row.take(self._place, axis=0)


class Form:
    @staticmethod
    def of(rows: Inequalities, needs: Affine, leeway: Floats, usual: Floats) -> "Form | None":
        """None unless the rows have this form in the `usual` scenario."""
        numbers, second, width = rows.recourse, rows.model.second, rows.model.n2
        if second.integer.any() or second.lower.any() or np.isfinite(second.upper).any():
            return None
        serves = numbers.base + numbers.loading @ usual > 0
        # A demand's upper end is met by serving no more than its lower end.
        uses = ~np.isin(rows.source, rows.source[numbers.row[serves]])[numbers.row]
        if any((np.bincount(numbers.column, kind, width) != 1).any() for kind in (serves, uses)):
            return None
        lengths = np.bincount(numbers.row, minlength=rows.height)
        serving = np.bincount(numbers.row, serves, rows.height)
        if not (lengths.all() and ((serving == 0) | (serving == lengths)).all()):
            return None
        return Form(rows, needs, leeway, serves, uses)

    def __init__(
        self, rows: Inequalities, needs: Affine, leeway: Floats, serves: Flags, uses: Flags
    ) -> None:
        numbers = rows.recourse
        used = np.flatnonzero(uses)[np.argsort(numbers.row[uses], kind="stable")]
        served = np.flatnonzero(serves)[np.argsort(numbers.column[serves])][numbers.column[used]]
        self.demands, self.supplies = Sums(numbers.row[served]), Sums(numbers.row[used])
        self.width = len(used)
        self._needs, self._leeway = needs, leeway
        self._gain = _times(numbers, served, np.ones(self.width))
        self._use: Affine | None = _times(numbers, used, -np.ones(self.width))
        if not numbers.random[used].any() and numbers.base[used].all():
            self._gain, self._use = _times(numbers, served, -1 / numbers.base[used]), None
        self._ceilings = np.setdiff1d(np.arange(rows.height), numbers.row[serves | uses])
        self._capped = np.searchsorted(rows.source[self.demands.rows], rows.source[self._ceilings])
        # Two sums of positive terms and a few products, each step rounded to 24 bits.
        self._rounding = 2.0**-23 * int(
            self.demands.lengths.max() + self.supplies.lengths.max() + 16
        )

    def batch(self, scenarios: Floats) -> tuple[Batch, Flags]:
        """The scenarios, and those of them that have this form."""
        columns = np.ascontiguousarray(scenarios.T)
        exact, needs = _values(self._gain, columns), _values(self._needs, columns)
        demand, supply = np.maximum(needs[self.demands.rows], 0), -needs[self.supplies.rows]
        formed = (supply >= 0).all(axis=0)
        formed &= (demand[self._capped] <= -needs[self._ceilings]).all(axis=0)
        if self._use is not None:
            use = _values(self._use, columns)
            formed &= use.min(axis=0) > _LEAST_USE
            exact /= use
        gain = exact.astype(np.float32)
        formed &= gain.min(axis=0) >= 0
        supply = np.where(supply < SMALL, 0, np.minimum(supply, _LARGE))
        demand = np.maximum(demand, SMALL)
        return Batch(gain, demand.astype(np.float32), supply.astype(np.float32), needs), formed

    def fit(self, batch: Batch, y: Singles) -> tuple[Singles, Singles, Flags]:
        """Scale y to meet the demands: the factors, the supplies used, and whether they suffice.

        y must be zero where its supply is.
        """
        served = self.demands.of(batch.gain * y)
        factors = batch.demand / served
        y *= self.demands.spread(factors)
        used = self.supplies.of(y)
        within = (used <= batch.supply * np.float32(1 - self._rounding)).all(axis=0)
        return factors, used, within & (np.minimum(served, factors).min(axis=0) > _NORMAL)

    def shortfalls(self, batch: Batch, prices: Singles) -> Floats:
        """Lower bounds, from prices on the demands and the most that each supply could earn."""
        earnings, lengths = batch.gain * self.demands.spread(prices), self.supplies.lengths
        best = np.maximum.reduceat(earnings, np.cumsum(lengths) - lengths)
        rents = best.astype(float) * (1 + self._rounding) + _NORMAL
        asked = prices * batch.needs[self.demands.rows]
        value = (asked - self._rounding * np.abs(asked)).sum(axis=0)
        value += (rents * batch.needs[self.supplies.rows]).sum(axis=0)
        weight = self._leeway[self.demands.rows] @ prices + self._leeway[self.supplies.rows] @ rents
        return np.asarray(value / weight)


def _times(numbers: Affine, places: Indices, factors: Floats) -> Affine:
    loading = sparse.csr_array(sparse.diags_array(factors) @ numbers.loading[places])
    base = factors * numbers.base[places]
    return Affine(numbers.row[places], numbers.column[places], base, loading)


def _values(numbers: Affine, columns: Floats) -> Floats:
    values: Floats = numbers.loading @ columns
    if numbers.base.any():
        values += numbers.base[:, None]
    return values
