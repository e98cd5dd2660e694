"""What kind of dependence a series has: its periods, and how far its memory reaches.

These are estimates. They choose advice and refuse a harmful thinning, and vouch for nothing.
"""

import math
from fractions import Fraction

import numpy as np

from twostage.base.arrays import Floats, Indices
from twostage.scenarios.history.permutation_test import (
    MOST_LAGS,
    Statistics,
    lagged_sums,
    notable,
    surprise,
)
from twostage.scenarios.history.ranks import Scores

_FALSE_PERIOD = 1e-4
# Frequencies on each side of a peak: those that it spills into, and those that it is judged by.
_SPILL, _NEIGHBOURS = 2, 20
_FEWEST_REPEATS = 6
_MOST_PEAKS = 24
_FAINT = 0.1
_FEWEST_ROWS = 20
_TREND_STRENGTH = 9.0
_SERIES_JUDGED = 5
# A longer period is believed only if its own frequency shows, and not just a harmonic.
_LONGEST_BY_HARMONIC = 24


def periods_of(scores: Scores, slots: Indices) -> tuple[int, ...]:
    """Whole periods, in slots, whose frequency stands far above those around it."""
    if slots[-1] >= 4 * len(slots):
        slots = np.arange(len(slots))
    length = int(slots[-1]) + 1
    if length < 4 * _FEWEST_REPEATS or not len(scores.values):
        return ()
    # For white noise the ratio of a frequency's power to its neighbours' mean has an F law.
    sides = 2 * min(_NEIGHBOURS, length // 8)
    least = sides * math.expm1(math.log(len(scores.values) * length / _FALSE_PERIOD) / sides)
    peaks: dict[int, tuple[float, int]] = {}
    for series, values in enumerate(scores.values):
        ratios = _prominence(np.bincount(slots, values, length).astype(float), sides // 2)
        for at in np.flatnonzero(ratios > least).tolist():
            peaks[at] = max(peaks.get(at, (0.0, 0)), (ratios[at], series))
    strongest = sorted(peaks, key=peaks.__getitem__, reverse=True)[:_MOST_PEAKS]
    found: list[int] = []
    for at in sorted(strongest):
        frequency = _frequency(scores.values[peaks[at][1]].astype(float), slots, at)
        overtones = [Fraction(k, period) for period in found for k in (2, 3, 4)]
        own = Fraction(1, round(1 / frequency))
        longest = min(_LONGEST_BY_HARMONIC, math.isqrt(length))
        simple = [Fraction(frequency).limit_denominator(q) for q in range(2, longest + 1)]
        fitting = (f for f in (*overtones, own, *simple) if abs(f - frequency) * length <= 0.25)
        if (guess := next(fitting, None)) and guess not in overtones:
            found.append(guess.denominator)
    return tuple(sorted({p for p in found if not any(q > p and q % p == 0 for q in found)}))


def _prominence(values: Floats, side: int) -> Floats:
    """Each local peak's power, as a multiple of its neighbours' mean; 0 elsewhere."""
    power = np.abs(np.fft.rfft(values)) ** 2
    reach = _SPILL + side
    padded = np.pad(power, reach, mode="reflect")
    ring = np.ones(2 * reach + 1)
    ring[side:-side] = 0
    around = np.convolve(padded, ring, mode="valid") / (2 * side)
    peak = (power >= padded[reach - 1 : -reach - 1]) & (power >= padded[reach + 1 : -reach + 1])
    peak[:_FEWEST_REPEATS] = False
    return np.where(peak, power / (around + 1e-9 * power.mean()), 0.0)


def _frequency(values: Floats, slots: Indices, repeats: int) -> float:
    """The strongest frequency near that of `repeats` cycles in the whole series."""
    near = (repeats + np.linspace(-0.6, 0.6, 13)) / (slots[-1] + 1)
    power = [abs(values @ np.exp(-2j * np.pi * each * slots)) for each in near]
    return float(near[np.argmax(power)])


def repeats_yearly(scores: Scores, slots: Indices, year: int) -> bool:
    """Whether some series is much more like itself a year later than half a year later."""
    if not 2 * year <= slots[-1] < 4 * len(slots):
        return False
    for values in scores.values:
        spaced = np.bincount(slots, values)
        half, whole = (
            spaced[lag:] @ spaced[:-lag] / (len(slots) * (1 - lag / len(spaced)))
            for lag in (year // 2, year)
        )
        if min(whole, -half) > max(_FAINT, 4 / math.sqrt(len(slots))):
            return True
    return False


def memory_reach(scores: Scores) -> int | None:
    """The lag by which the series have forgotten; None for a trend, or too long a memory."""
    count = scores.length
    lags = np.arange(1, min(max(count // _FEWEST_ROWS, 1), MOST_LAGS) + 1)
    if not len(scores.values):
        return 1
    statistics, reaches = Statistics(scores), [1]
    suspects = dict.fromkeys(signal.series for signal in notable(statistics.signals()))
    for index in list(suspects)[:_SERIES_JUDGED]:
        one = slice(index, index + 1)
        z = statistics.memory(scores.values[one], one)[0][0, : len(lags)]
        correlations = z / np.sqrt(count - lags)
        faded = np.abs(correlations) <= np.minimum(_FAINT, np.sqrt(lags / count))
        reaches.append(int(faded.argmax()) + 1)
        # Memory alone makes cumulative sums wander this much further, in steps this much longer.
        wander = math.sqrt(max(1 + 2 * correlations[: reaches[-1] - 1].sum(), 1))
        z = statistics.drift(scores.values[one], one)[0] / wander
        drift = surprise(z, statistics.jump[one] * wander / statistics.cut_spread).max()
        if not faded.any() or drift > _TREND_STRENGTH:
            return None
    return max(reaches)


def correlogram(scores: Scores, series: int, lags: int) -> list[float]:
    """A series' autocorrelation at the lags 1, 2, ..."""
    sums = lagged_sums(scores.values[series : series + 1], lags)[0]
    return [float(each) / scores.length for each in sums]
