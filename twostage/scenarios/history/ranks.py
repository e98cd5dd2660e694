"""Columns as scores made of ranks, so that units and heavy tails do not matter."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twostage.base.arrays import Floats, Indices

Singles = NDArray[np.float32]

# The column of a series that averages all the others.
POOLED = -1
_CHANCE_OF_ORDER = 1e-3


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
    sizes = np.bincount(groups)
    series: dict[tuple[int, bool], Singles] = {}

    def add(key: tuple[int, bool], raw: Floats) -> None:
        centred = raw - (np.bincount(groups, raw) / sizes)[groups]
        if (size := centred.std()) > 1e-9:
            series[key] = (centred / size).astype(np.float32)

    for index, column in enumerate(rows.T):
        share = _shares(column, groups, sizes)
        add((index, False), share)
        # Squared normal scores weigh the tails, which is where decisions fail.
        add((index, True), ndtri(share) ** 2)
    for spread in (False, True):
        alike = [each for key, each in series.items() if key[1] == spread]
        if len(alike) > 1:
            add((POOLED, spread), np.mean(alike, axis=0, dtype=float))
    keys = np.array(list(series), dtype=np.intp).reshape(-1, 2)
    values = np.array(list(series.values()), dtype=np.float32).reshape(-1, len(rows))
    return Scores(values, keys[:, 0], keys[:, 1].astype(bool), groups)


def _dense(values: NDArray[np.generic]) -> Indices:
    return np.unique(values, return_inverse=True)[1].ravel()


def _shares(column: Floats, groups: Indices, sizes: Indices) -> Floats:
    """The share of its group that lies below each value, with ties counted by half."""
    places = _dense(column)
    if len(sizes) > 1:
        places = _dense(groups * len(column) + places)
    counts = np.bincount(places)
    below = (np.cumsum(counts) - counts / 2)[places] - (np.cumsum(sizes) - sizes)[groups]
    return np.asarray(below / sizes[groups])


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
