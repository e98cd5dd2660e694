"""The values that the random numbers of a model usually take."""

from dataclasses import dataclass

import numpy as np

from twostage.base.arrays import Floats
from twostage.models.model import Affine, Model

_PILOT = 41
_MOST_ROWS = 1000
_OPEN = 1e4


@dataclass(frozen=True, eq=False)
class Typical:
    """A low and a high value of each component of ξ, which differ unless it is constant."""

    low: Floats
    high: Floats

    @property
    def spread(self) -> Floats:
        return self.high - self.low

    def ends(self, numbers: Affine) -> tuple[Floats, Floats]:
        """A low and a high value of each of the numbers."""
        middle = numbers.base + numbers.loading @ (self.low + self.high) / 2
        reach = abs(numbers.loading) @ self.spread / 2
        return middle - reach, middle + reach

    def sizes(self, numbers: Affine) -> Floats:
        return np.asarray(np.abs(self.ends(numbers)).max(axis=0))


def typical_of_rows(model: Model, rows: Floats) -> Typical:
    rows = np.sort(_without_open_limits(model, rows[:: len(rows) // _MOST_ROWS + 1]), axis=0)
    tenth = len(rows) // 10
    low, high = rows[tenth], rows[-1 - tenth]
    rare = low == high
    return Typical(np.where(rare, rows[0], low), np.where(rare, rows[-1], high))


def typical_of(model: Model) -> Typical | None:
    """None for a law known only by its draws: a user's sampler must not lose any to this."""
    law = model.distribution
    if law.observed is not None:
        return typical_of_rows(model, law.observed)
    marginals = law.marginals()
    if marginals is None:
        return None
    pilot = typical_of_rows(model, law.sample(np.random.default_rng(0), _PILOT))
    ends = np.array([pilot.low, pilot.high])
    for q in np.flatnonzero(pilot.low == pilot.high):
        if marginals[q].bounded:
            ends[:, q] = marginals[q].low, marginals[q].high
    return Typical(*np.where(pilot.low == pilot.high, _without_open_limits(model, ends), ends))


def _without_open_limits(model: Model, rows: Floats) -> Floats:
    """A limit's one huge value, far above all its others, stands for none and sets no scale."""
    easing = _easing(model)
    chosen = np.flatnonzero(easing)
    eased = rows[:, chosen] * easing[chosen]
    huge = eased == eased.max(axis=0)
    others = np.where(huge, 0, np.abs(eased)).max(axis=0)
    is_open = (others > 0) & (eased.max(axis=0) > _OPEN * others)
    if not is_open.any():
        return rows
    plain = rows.copy()
    plain[:, chosen] = np.where(huge & is_open, others * easing[chosen], rows[:, chosen])
    return plain


def _easing(model: Model) -> Floats:
    """+1 or −1 for a component of ξ that only loosens right-hand sides as it goes that way."""
    second, entries = model.second, model.shift.loading.tocoo()
    facing = np.isfinite(second.row_upper).astype(float) - np.isfinite(second.row_lower)
    dim = model.distribution.dim
    votes = np.bincount(entries.col, np.sign(entries.data) * facing[entries.row], dim)
    easing = np.where(np.abs(votes) == np.bincount(entries.col, minlength=dim), np.sign(votes), 0.0)
    for numbers in (model.technology, model.recourse, model.cost):
        easing[numbers.loading.indices] = 0
    return easing
