"""The affine map from three builds, where each number depends on one value or on one known sum.

One build is at the base, and one moves every value by its own step. The third moves each value by
its own share of that step, so the ratio of a number's two rises is the share of the value that it
depends on. Further builds confirm the map.
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import sparse

from twostage.adapters.coefficients import Grid
from twostage.adapters.deterministic import Reading
from twostage.adapters.probing.maps import AffineMap
from twostage.adapters.probing.points import Region, generator
from twostage.adapters.probing.slopes import Slopes, rise_of
from twostage.adapters.staging import AffineProgram
from twostage.base.arrays import Floats, Indices


def decoded(
    read: Callable[[Floats], Iterable[Reading]],
    region: Region,
    sums: tuple[Indices, Floats],
    confirming: Floats,
) -> AffineProgram | None:
    """The map, or None if it is not of this simple kind at the points `confirming`.

    `sums` gives, for each value, the value that leads its sum, and its weight relative to that
    one. A value that is in no sum leads itself with weight 1. Only leaders are moved.
    """
    leader, weight = sums
    dim = len(leader)
    leaders = np.flatnonzero(leader == np.arange(dim))
    steps = region.moved - region.base
    order = generator().permutation(leaders)
    whole, shares = np.zeros(dim), np.zeros(dim)
    whole[leaders] = 1
    shares[order] = np.arange(1, len(order) + 1) / (len(order) + 1)
    points = np.vstack(
        [region.base, np.where(whole, region.moved, region.base), region.base + shares * steps]
    )

    readings = iter(read(np.vstack([points, confirming])))
    grid = Grid(first := next(readings))
    base = grid.numbers(first)
    moved, coded = grid.numbers(next(readings)), grid.numbers(next(readings))
    keys = base.differences(moved)
    keys = keys[rise_of(base, moved, keys) != 0]
    rise = rise_of(base, moved, keys)
    rank = np.rint(rise_of(base, coded, keys) / rise * (len(order) + 1)) - 1
    if ((rank < 0) | (rank >= len(order))).any():
        return None
    source = order[rank.astype(np.intp)]

    by_leader = sparse.csr_array((rise, (np.arange(len(keys)), source)), (len(keys), dim))
    members = sparse.csr_array(
        (weight * (steps / steps[leader]), (leader, np.arange(dim))), (dim, dim)
    )
    rises = sparse.coo_array(by_leader @ members)
    entry, component = rises.row.astype(np.intp), rises.col.astype(np.intp)
    fitted = AffineMap(base, Slopes(keys, entry, component, rises.data), region)

    if len(fitted.misfits(moved, points[1])) or len(fitted.misfits(coded, points[2])):
        return None
    for point, reading in zip(confirming, readings, strict=True):
        if len(fitted.misfits(grid.numbers(reading), point)):
            return None
    return fitted.program
