"""Rows that were pasted into a file twice.

Real series repeat themselves too: a gauge alternates between two coarse readings, and a wind farm
stays at full power. So a run of rows is judged by how unlikely each row is after the one before.
"""

import math

import numpy as np
from numpy.typing import NDArray

from twostage.base.arrays import Floats, Indices

# How often a Markov chain like the data may be taken for a file with copies.
_BY_CHANCE = 1e-6
# In many copies, each row seems to follow surely from the last. A change counts this much at least.
_LEAST_SURPRISE = 0.5
# A smooth series may have only a few plausible next readings, so one number counts this at most.
_MOST_SURPRISE = 1.5
# Surprise is added up in whole numbers, so that equal runs get equal sums.
_SCALE = 1024
_MIXER = 0x9E3779B97F4A7C15


def repeated_block(rows: Floats) -> tuple[int, int] | None:
    """Two rows at which the same run of rows begins, if that is too long a run to be chance."""
    codes = _codes(rows)
    enough = math.log(len(rows) ** 2 / _BY_CHANCE)
    repeats = np.count_nonzero(np.diff(np.sort(codes)) == 0)
    if repeats * _MOST_SURPRISE * rows.shape[1] < enough or repeats == len(rows) - 1:
        return None
    _, states, counts = np.unique(codes, return_inverse=True, return_counts=True)
    most = _MOST_SURPRISE * np.count_nonzero(np.ptp(rows, axis=0))
    steps = _SCALE * np.minimum(_surprises(states, counts), most)
    surprise = np.append(0, np.cumsum(steps.astype(np.int64)))
    lasts = np.searchsorted(surprise, surprise + int(_SCALE * enough))
    starts = np.flatnonzero(lasts < len(rows))
    # The hash of each run, from the prefix sums of a polynomial modulo 2^64.
    sums = np.append(np.uint64(0), np.cumsum(codes * _powers(_MIXER, len(rows))))
    runs = (sums[lasts[starts] + 1] - sums[starts]) * _powers(pow(_MIXER, -1, 2**64), len(starts))
    _, first, which = np.unique(runs, return_index=True, return_inverse=True)
    for again in np.flatnonzero(first[which] != starts):
        return int(first[which[again]]), int(again)
    return None


def _codes(rows: Floats) -> NDArray[np.uint64]:
    codes = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        codes = (codes ^ (column + 0.0).view(np.uint64)) * np.uint64(_MIXER)
        codes ^= codes >> np.uint64(29)
    return codes


def _surprises(states: Indices, counts: Indices) -> Floats:
    """−log of each step's probability, estimated without the two steps that would be compared.

    A value that stays is no evidence, however long it stays.
    """
    before, after = states[:-1], states[1:]
    _, step, seen = np.unique(before * len(counts) + after, return_inverse=True, return_counts=True)
    others, chances = np.maximum(seen[step] - 2, 0), np.maximum(counts[before] - 2, 0)
    probability = (others + counts[after] / len(states)) / (chances + 1)
    return np.asarray(np.maximum(-np.log(probability), _LEAST_SURPRISE) * (before != after))


def _powers(base: int, count: int) -> NDArray[np.uint64]:
    return np.cumprod(np.full(count, base, dtype=np.uint64), dtype=np.uint64)
