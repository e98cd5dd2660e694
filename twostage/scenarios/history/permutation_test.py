"""A test for memory and drift, calibrated by permuting rows. See docs/theory/independence.md."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from twostage.base.arrays import Floats, Indices
from twostage.scenarios.history.ranks import POOLED, Scores, Singles

_PERMUTATIONS = 199
_BOUND_LEVEL = 5e-4
# Exchangeable rows fail with at most this probability, over all columns together.
FALSE_ALARMS = 1 / (_PERMUTATIONS + 1) + _BOUND_LEVEL

MOST_LAGS = 400
_CUTS = 128
# Permuting more scores or rows than this would take too long. The bound covers them all.
_MOST_PERMUTED, _LONGEST_PERMUTED = 10**6, 10**5
# Freedman's inequality needs a ceiling on the variance, fixed before the order is seen.
_VARIANCE_ROOM = 1.25
_CHUNK_ENTRIES = 2**17
# Not the user's seed: another seed must not buy another verdict.
_SEED = 1912_13078
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Signal:
    """A series' strongest sign of memory, at the lag `at`, or of `drift`, after `at` rows.

    `z` is in standard deviations of chance. `strength` is about −ln of its chance.
    """

    series: int
    drift: bool
    at: int
    z: float
    strength: float


def lagged_sums(values: Singles, lags: int) -> Singles:
    """Σ a_t·a_(t+h) for each row of `values`, and h = 1 to `lags`."""
    from scipy import fft

    size = fft.next_fast_len(values.shape[1] + lags, real=True)
    spectrum = fft.rfft(values, size)
    return np.asarray(fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[:, 1 : lags + 1])


class Statistics:
    """Autocorrelations and cumulative sums on one scale. Only power depends on that scale."""

    def __init__(self, scores: Scores) -> None:
        self.scores, count = scores, scores.length
        self.lags = np.arange(1, min(max(count // 3, 1), MOST_LAGS) + 1)
        # Closer together near the ends, where a late change would otherwise be missed.
        angles = np.linspace(0, np.pi / 2, _CUTS)
        cuts = np.rint(count * np.sin(angles) ** 2).astype(np.intp)
        self.cuts = np.unique(cuts.clip(1, count - 1))
        self.cut_spread = np.sqrt(self.cuts * (1 - self.cuts / count))
        self._expected = _expected_sums(scores.groups, self.lags)
        height, fourth = max(_CHUNK_ENTRIES // count, 1), np.empty(len(scores.values))
        self._chunks = [slice(k, k + height) for k in range(0, len(fourth), height)]
        for chunk in self._chunks:
            fourth[chunk] = np.mean(np.square(scores.values[chunk]) ** 2, axis=1, dtype=float)
        # A rare value makes sums jump, so that a large z is less surprising than for a normal.
        self.jump = np.sqrt(np.maximum(fourth - 1.8, 0.01))[:, None]

    def memory(self, values: Singles, chunk: slice) -> tuple[Floats, Floats]:
        """z and strength, by series and lag. Short lags are the likeliest, and count for more."""
        spread = np.sqrt(self.scores.length - self.lags)
        z = (lagged_sums(values, len(self.lags)) - self._expected) / spread
        return z, surprise(z, self.jump[chunk] ** 2 / spread) - 1.5 * np.log(self.lags)

    def drift(self, values: Singles, chunk: slice) -> tuple[Floats, Floats]:
        """z and strength, by series and cut."""
        parts = np.add.reduceat(values, np.append(0, self.cuts), axis=1, dtype=float)
        z = np.cumsum(parts[:, :-1], axis=1) / self.cut_spread
        return z, surprise(z, self.jump[chunk] / self.cut_spread) - 2

    def signals(self) -> list[Signal]:
        """Two for each series, the strongest first."""
        found = []
        for chunk in self._chunks:
            for drift, places in ((False, self.lags), (True, self.cuts)):
                measure = self.drift if drift else self.memory
                z, strength = measure(self.scores.values[chunk], chunk)
                best = strength.max(axis=1)
                # Every multiple of a period is about as strong, and the first says most.
                chosen = strength >= (best - (0 if drift else 0.2) * np.abs(best))[:, None]
                found += [
                    Signal(chunk.start + k, drift, int(places[at]), z[k, at], best[k])
                    for k, at in enumerate(chosen.argmax(axis=1))
                ]
        return sorted(found, key=lambda signal: -signal.strength)

    def reaches(self, order: Indices, strength: float) -> bool:
        """Whether the rows, put in this order, give any signal as strong."""
        for chunk in self._chunks:
            values = self.scores.values[chunk].take(order, axis=1)
            if any(each(values, chunk)[1].max() >= strength for each in (self.drift, self.memory)):
                return True
        return False


def surprise(z: Floats, jump: Floats) -> Floats:
    """Bennett's exponent, which is z²/2 where the jumps are small."""
    ratio = np.abs(z) * jump
    return np.asarray(((1 + ratio) * np.log1p(ratio) - ratio) / jump**2)


def _expected_sums(groups: Indices, lags: Indices) -> Floats:
    """Scores add up to 0 in each group, which makes two of one group slightly opposed."""
    sizes = np.bincount(groups)
    if len(sizes) == 1:
        return -(len(groups) - lags) / (len(groups) - 1)
    pull = np.where(sizes > 1, -1 / np.maximum(sizes - 1, 1), 0.0)[groups]
    return np.array([pull[lag:][groups[lag:] == groups[:-lag]].sum() for lag in lags])


def dependence(scores: Scores) -> list[Signal]:
    """The signals that stand out, strongest first; none if the rows pass as exchangeable."""
    if not len(scores.values):
        return []
    statistics = Statistics(scores)
    signals = statistics.signals()
    if not _beyond_doubt(statistics, signals):
        permuted = _affordable(scores)
        first = next((signal for signal in signals if signal.series in permuted), None)
        if first is None or _matched(scores.part(np.array(sorted(permuted))), first.strength):
            return []
    return notable(signals) or signals[:1]


def _affordable(scores: Scores) -> set[int]:
    """The series to permute: the pooled ones first. The choice must not depend on the order."""
    if scores.length > _LONGEST_PERMUTED:
        return set()
    shuffled = np.random.default_rng(_SEED + 1).permutation(len(scores.values))
    ranked = shuffled[np.argsort(scores.column[shuffled] != POOLED, kind="stable")]
    return set(ranked[: _MOST_PERMUTED // scores.length].tolist())


def _matched(scores: Scores, strength: float) -> bool:
    """Independent rows are matched within a few permutations, so they pass quickly."""
    statistics, nearly = Statistics(scores), strength - _ROUNDING * (1 + abs(strength))
    return any(statistics.reaches(order, nearly) for order in _permutations(scores.groups))


def notable(signals: list[Signal]) -> list[Signal]:
    """Those that chance would hardly give. This is a description, and not the test."""
    return [each for each in signals if each.strength > math.log(len(signals) / FALSE_ALARMS)]


def _permutations(groups: Indices) -> Iterator[Indices]:
    """Uniformly random orders that keep each row within its group."""
    rng, places = np.random.default_rng(_SEED), np.argsort(groups, kind="stable")
    for _ in range(_PERMUTATIONS):
        shuffled, order = rng.permutation(len(groups)), np.empty_like(places)
        order[places] = shuffled[np.argsort(groups[shuffled], kind="stable")]
        yield order


def _beyond_doubt(statistics: Statistics, signals: list[Signal]) -> bool:
    """Whether a bound settles it, by a union over every statistic, with no permutation."""
    scores = statistics.scores
    count = len(scores.values) * (len(statistics.lags) + len(statistics.cuts))
    best = {(signal.drift, scores.spread[signal.series]): signal for signal in reversed(signals)}
    return any(
        exponent(scores, each) > math.log(2 * count / _BOUND_LEVEL) for each in best.values()
    )


def exponent(scores: Scores, signal: Signal) -> float:
    """For exchangeable rows, and a series and place fixed beforehand, P(this > u) ≤ 2·exp(−u)."""
    values, groups, at = scores.values[signal.series].astype(float), scores.groups, signal.at
    largest = np.abs(values).max()
    if signal.drift:
        # Bernstein's inequality, on the shorter side: the other has the opposite sum.
        side = slice(at) if 2 * at <= len(values) else slice(at, None)
        variances = np.bincount(groups, values**2) / np.bincount(groups)
        total, variance, jump = values[side].sum(), variances[groups[side]].sum(), largest
    else:
        # Freedman's, as each score less the mean of those yet to come is a martingale difference.
        mean, square = (_mean_to_come(each, groups)[at:] for each in (values, values**2))
        total, variance = values[:-at] @ (values[at:] - mean), _VARIANCE_ROOM * len(values)
        jump = largest * np.ptp(values)
        if values[:-at] ** 2 @ (square - mean**2) > variance:
            return 0.0
    return float(total**2 / (2 * (variance + jump * abs(total) / 3))) if total else 0.0


def _mean_to_come(values: Floats, groups: Indices) -> Floats:
    """For each row, the mean over it and the later rows of its group."""
    order = np.argsort(groups, kind="stable")
    ends = np.cumsum(np.bincount(groups))[groups[order]]
    sums, places = np.append(0, np.cumsum(values[order])), np.arange(len(values))
    means = np.empty_like(values)
    means[order] = (sums[ends] - sums[places]) / (ends - places)
    return means
