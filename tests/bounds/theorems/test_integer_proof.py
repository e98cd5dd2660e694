"""The proof of `scenario-integer` in docs/theory/proofs.md, on pools small enough to enumerate."""

import itertools
from math import comb

import numpy as np
import pytest

from bounds import evaluate

CLOSE = 1e-9


def value(disc, points):
    """A disc is its centre and its squared radius. The last coordinate is the continuous one."""
    return ((points - disc[:-1]) ** 2).sum(axis=-1) - disc[-1]


def corners(slices, limits, discs, continuous):
    """Each point that can be an optimum: a centre, an end of a limit, or where two discs cross."""
    flat = np.column_stack([slices, np.zeros(len(slices))])
    places = [flat[:, -1]]
    for disc, level in [*limits, *((disc, 0) for disc in discs)] if continuous else ():
        reach = np.sqrt(np.maximum(level + disc[-2] ** 2 - value(disc, flat), 0))
        places += [disc[-2] + side * reach for side in (-1, 0, 1)]
    for a, b in itertools.combinations(discs, 2) if continuous else ():
        places.append((value(a, flat) - value(b, flat)) / (2 * (a[-2] - b[-2])))
    points = np.vstack([np.column_stack([slices, place]) for place in places])
    for disc, level in limits:
        points = points[value(disc, points) <= level + CLOSE]
    return points


def stages(slices, cost, discs, continuous):
    """Step 3: each z_j with its t_j, and the picks."""
    found, picks, limits = [], set(), []

    def worst(points):
        return np.max([value(disc, points) for disc in discs] or [points[:, 0] * 0], axis=0)

    def visit(point, level):
        tight = {i for i, disc in enumerate(discs) if abs(value(disc, point) - level) < CLOSE}
        picks.update(tight)
        limits.extend((discs[i], level) for i in tight)
        found.append([*point, level])
        return slices[(slices != point[:-1]).any(axis=1)]

    points = corners(slices, [], [cost, *discs], continuous)
    if len(points := points[worst(points) <= CLOSE]):
        best = points[value(cost, points).argmin()]
        limits.append((cost, value(cost, best)))
        slices = visit(best, 0)
    while len(points := corners(slices, limits, discs, continuous)):
        slices = visit(points[worst(points).argmin()], worst(points).min())
    return np.array(found), sorted(picks)


@pytest.mark.parametrize(("integers", "continuous"), [(1, 1), (2, 0), (2, 1), (3, 0)])
def test_few_picks_give_the_same_stages_and_only_a_disturbance_changes_them(integers, continuous):
    rng, most = np.random.default_rng(integers), (continuous + 1) * 2**integers - 1
    slices = np.array(list(itertools.product(range(-3, 4), repeat=integers)), dtype=float)
    counts = set()
    for _ in range(40):
        centres = rng.normal(size=(9, integers + 1)) * [*[3] * integers, 3 * continuous]
        radii = np.linalg.norm(centres, axis=1) + rng.uniform(-0.8, 1.5, 9)
        cost, new, *discs = np.column_stack([centres, radii**2])
        found, picks = stages(slices, cost, discs, continuous)
        assert len(found) <= 2**integers and len(picks) <= most + (found[0, -1] > 0)
        counts.add(len(found))
        alone, _ = stages(slices, cost, [discs[i] for i in picks], continuous)
        assert alone == pytest.approx(found)
        _, again = stages(slices, cost, [*discs, new], continuous)
        assert (again != picks) == (value(new, found[:, :-1]) >= found[:, -1]).any()
    assert max(counts) >= min(2**integers, 3)


@pytest.mark.parametrize("feasible", [True, False])
def test_no_sample_of_a_pool_of_half_planes_beats_the_tail(feasible):
    # Whole coefficients on a wide lattice make ties, and many scenarios that rule out one point.
    rng, pool, picked = np.random.default_rng(7), 11, 3 if feasible else 4
    lattice = np.array(list(itertools.product(range(-6, 7), repeat=2)))
    samples = np.array(list(itertools.product([0, 1], repeat=pool)), dtype=float)
    sizes, needed = samples.sum(axis=1), 0

    def tail(size, failures, count):
        """Samples with fewer than `count` of some count + failures − 1 given scenarios."""
        given = min(count + failures - 1, pool)
        return sum(comb(given, i) * comb(pool - given, size - i) for i in range(count))

    for _ in range(40):
        points = lattice[np.argsort(lattice @ rng.integers(-3, 4, 2), kind="stable")]
        levels = rng.integers(0 if feasible else -4, 8, (pool, 1))
        fails = rng.integers(-5, 6, (pool, 2)) @ points.T > levels
        suits = samples @ fails == 0
        failed = fails.sum(axis=0)[suits.argmax(axis=1)] * suits.any(axis=1)
        for size in range(picked, pool):
            for failures in range(1, pool - size + 1):
                bad = ((sizes == size) & (failed >= failures)).sum()
                assert bad <= tail(size, failures, picked)
                needed += bad > tail(size, failures, 2)  # the count without integers
    assert needed
    question = {"samples": 40, "eps": 0.1}
    stated = evaluate("scenario-integer", n1=2, integers=2, **question)
    assert stated.beta == evaluate("scenario-exact", n1=3, **question).beta
