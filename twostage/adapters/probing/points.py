"""Where to build a model: the range of each random value, and points spread over it."""

import math
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from twostage.base.arrays import Flags, Floats
from twostage.scenarios.laws.distributions import Distribution
from twostage.scenarios.laws.marginals import Marginal

_DRAWS = 4096
# An unbounded law is followed out to where this much probability is left.
TAIL = 1e-12
_LARGEST = 1e15
_OUTERMOST = 64


def generator() -> np.random.Generator:
    """The same points on every run, from a stream that no seed of the user's gives."""
    return np.random.default_rng(np.random.SeedSequence(0, spawn_key=(2**31,)))


@dataclass(frozen=True, eq=False)
class Region:
    """The values that ξ takes.

    `seen` holds rows of data or draws, and `reach` the lower and upper ends that further draws may
    come to. Slopes are measured from `base` to `moved`. A value that is `whole` is given whole
    numbers only, so a build may round it or branch on a 0 or 1.
    """

    seen: Floats
    reach: Floats
    whole: Flags
    base: Floats
    moved: Floats

    @property
    def box(self) -> Floats:
        return np.array([self.seen.min(axis=0), self.seen.max(axis=0)])

    def rounded(self, points: Floats) -> Floats:
        return np.where(self.whole, points.round(), points) + 0.0

    def inside(self, count: int) -> Floats:
        """Rows that were seen, and points that put each value in every part of its range."""
        rng, (low, high) = generator(), self.box
        rows = self.seen[rng.permutation(len(self.seen))[: count // 2]]
        strata = np.tile(np.arange(count - len(rows))[:, None], len(low))
        shares = (rng.permuted(strata, axis=0) + rng.random(strata.shape)) / len(strata)
        return np.vstack([rows, self.rounded(low + shares * (high - low))])

    def widened(self) -> "Region":
        """With a second value for each that never varies, so that its slope is found too."""
        low, high = self.box
        other = np.where(self.whole, np.trunc(low / 2), low / 2) + (low == 0)
        extra = np.where(low == high, other, self.seen[0])
        return _spanning(np.vstack([self.seen, extra]), self.reach) if (low == high).any() else self


def region_of(law: Distribution) -> Region:
    rng = generator()
    tables, reaches = [], []
    for block in law.blocks():
        if block.observed is not None or block.scenario_count is not None:
            table = block.table()[0]
            reach = np.array([table.min(axis=0), table.max(axis=0)])
        else:
            table = block.sample(rng, _DRAWS)
            marginals = block.marginals()
            reach = _guessed_reach(table) if marginals is None else _reach(marginals, table)
        tables.append(table)
        reaches.append(reach)
    if len(tables) > 1:
        tables = [_stretched(table, rng) for table in tables]
    return _spanning(np.hstack(tables), np.clip(np.hstack(reaches), -_LARGEST, _LARGEST))


def corners(box: Floats) -> Floats:
    """Corners among which, of any two values, each is low where the other is high."""
    dim = box.shape[1]
    count = next(k for k in range(dim + 1) if math.comb(k, k // 2) >= dim)
    high = np.zeros((count, dim), dtype=bool)
    for component, chosen in enumerate(islice(combinations(range(count), count // 2), dim)):
        high[list(chosen), component] = True
    return np.asarray(np.where(high, box[1], box[0]))


def _spanning(seen: Floats, reach: Floats) -> Region:
    low, high = seen.min(axis=0), seen.max(axis=0)
    whole = (seen == seen.round()).all(axis=0)
    # Nearest to zero, a large value does not drown a small one in the same entry.
    base = np.clip(0.0, low, high)
    span = np.where(high - base >= base - low, high, low) - base
    # Uneven steps, so that the effects of two values do not cancel.
    step = span * generator().uniform(0.6, 0.95, len(base))
    step = np.where(whole, np.sign(step) * np.ceil(np.abs(step)), step)
    reach = np.array([np.minimum(reach[0], low), np.maximum(reach[1], high)])
    return Region(seen, reach, whole, base, base + step)


def _stretched(table: Floats, rng: np.random.Generator) -> Floats:
    """`_DRAWS` rows of a table, with its extremes, to set beside those of other blocks."""
    extremes = np.unique([table.argmin(axis=0), table.argmax(axis=0)])[:_DRAWS]
    others = np.resize(rng.permutation(len(table)), _DRAWS - len(extremes))
    return np.take(table, rng.permutation(np.append(extremes, others)), axis=0)


def _reach(marginals: list[Marginal], table: Floats) -> Floats:
    reach: Floats = np.array([[marginal.low, marginal.high] for marginal in marginals]).T
    strides = 2.0 ** np.arange(-4, 50, 0.25) - 2.0**-4
    for side, component in np.argwhere(np.isinf(reach)):
        drawn, endless = table[:, component], np.full(len(strides), reach[side, component])
        outward = strides * (np.ptp(drawn) or 1.0)
        ends = drawn.max() + outward if side else drawn.min() - outward
        with np.errstate(all="ignore"):
            beyond = marginals[component].mass(*((ends, endless) if side else (endless, ends)))
        reach[side, component] = ends[np.append(beyond[:-1] <= TAIL, True).argmax()]
    return reach


def _guessed_reach(table: Floats) -> Floats:
    """Past the outermost draws by four times their spread: 9σ for a normal law, and nothing
    where draws pile up at a limit."""
    ordered = np.sort(table, axis=0)
    outer, inner = ordered[[0, -1]], ordered[[_OUTERMOST, -1 - _OUTERMOST]]
    return np.asarray(outer + 4 * (outer - inner))
