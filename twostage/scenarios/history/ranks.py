"""Columns as scores made of ranks, so that units and heavy tails do not matter."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twostage.base.arrays import Flags, Floats, Indices

Singles = NDArray[np.float32]

# The column of a series that averages all the others.
POOLED = -1
_CHANCE_OF_ORDER = 1e-3
_CHUNK_ENTRIES = 2**16


@dataclass(frozen=True, eq=False)
class Scores:
    """One series a row: a column's level, or its `spread` about the median.

    Each has variance 1, and mean 0 within each of the `groups` of rows. Constant ones are left out.
    """

    values: Singles
    column: Indices
    spread: NDArray[np.bool_]
    groups: Indices

    @property
    def length(self) -> int:
        return len(self.groups)

    def part(self, series: Indices) -> "Scores":
        return Scores(self.values[series], self.column[series], self.spread[series], self.groups)


def scores_of(rows: Floats, groups: Indices | None = None) -> Scores:
    """Rows are ranked within their group. Reordering them there only reorders the scores."""
    from scipy.special import ndtri

    groups = np.zeros(len(rows), np.intp) if groups is None else _dense(groups)
    sizes, (count, width) = np.bincount(groups), rows.shape
    # A level and a spread for each column, and last for the pool.
    values, varies = np.zeros((width + 1, 2, count), np.float32), np.zeros((width + 1, 2), bool)
    step = max(_CHUNK_ENTRIES // max(count, 1), 1)
    for start in range(0, width, step):
        part = slice(start, min(start + step, width))
        order, shares = _ranked(np.ascontiguousarray(rows[:, part].T), groups, sizes)
        # Squared normal scores weigh the tails, which is where decisions fail.
        for spread, raw in enumerate((shares, ndtri(shares) ** 2)):
            scores, varies[part, spread] = _standardised(raw, sizes)
            np.put_along_axis(values[part, spread], order, scores, axis=1)
    by_group = np.argsort(groups, kind="stable")
    for spread in np.flatnonzero(varies.sum(axis=0) > 1).tolist():
        mean = values[:, spread].sum(axis=0, dtype=float) / varies[:, spread].sum()
        pooled = _standardised(mean[None, by_group], sizes)
        values[-1:, spread, by_group], varies[-1:, spread] = pooled
    column, spreads = np.nonzero(varies)
    column[column == width] = POOLED
    return Scores(values[varies], column, spreads.astype(bool), groups)


def _dense(values: NDArray[np.generic]) -> Indices:
    return np.unique(values, return_inverse=True)[1].ravel()


def _ranked(series: Floats, groups: Indices, sizes: Indices) -> tuple[Indices, Floats]:
    """Each series' order by group and then by value, and in that order the share of its group that
    lies below each value, with ties counted by half."""
    order, starts = series.argsort(axis=1), np.cumsum(sizes) - sizes
    if len(sizes) > 1:
        labels = groups.astype(np.min_scalar_type(len(sizes)))[order]
        order = np.take_along_axis(order, labels.argsort(axis=1, kind="stable"), axis=1)
    ordered = np.take_along_axis(series, order, axis=1)
    new = np.ones(series.shape, bool)
    new[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    new[:, starts] = True
    firsts = np.flatnonzero(new)
    ties = np.diff(firsts, append=new.size)
    middles = np.repeat(firsts % len(groups) + ties / 2, ties).reshape(series.shape)
    return order, (middles - np.repeat(starts, sizes)) / np.repeat(sizes, sizes)


def _standardised(raw: Floats, sizes: Indices) -> tuple[Floats, Flags]:
    """Series in the order of their groups, as scores or else zeros, and which of them vary."""
    means = np.add.reduceat(raw, np.cumsum(sizes) - sizes, axis=1) / sizes
    centred = raw - np.repeat(means, sizes, axis=1)
    size = centred.std(axis=1)
    varies = size > 1e-9
    return centred / np.where(varies, size, np.inf)[:, None], varies


def sort_keys(rows: Floats) -> tuple[list[int], Indices]:
    """The columns that the rows are sorted by, and the runs of rows that are equal in them."""
    from scipy.special import gammaln

    def log_orders(labels: Indices) -> float:
        return float(gammaln(np.bincount(labels) + 1).sum())

    steps = np.diff(rows, axis=0)
    rises, falls = steps > 0, steps < 0
    keys: list[int] = []
    breaks, runs = np.zeros(len(steps), bool), np.zeros(len(rows), np.intp)
    while True:
        for key in np.flatnonzero(rises[~breaks].any(axis=0) != falls[~breaks].any(axis=0)):
            finer = breaks | (steps[:, key] != 0)
            finer_runs = np.concatenate([[0], np.cumsum(finer)])
            chance = 2 * rows.shape[1] * math.exp(log_orders(finer_runs) - log_orders(runs))
            if chance < _CHANCE_OF_ORDER:
                keys.append(int(key))
                breaks, runs = finer, finer_runs
                break
        else:
            return keys, runs
