"""Each step of the proof of `two-stage-cells` by brute force, and its conclusion by simulation."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpz_mat
from scipy import optimize, spatial, stats

from bounds import evaluate, get
from bounds.numerics.arithmetic import Numeric
from bounds.theorems.arrangement import most_extreme_rays, most_vertices

WHOLE = Numeric(64, 2**62)


def circuits(matrix):
    """The extreme rays of {λ ≥ 0: λᵀW = 0}: the positive dependences of least support."""
    rows, columns = matrix.shape
    for size in range(1, columns + 2):
        for support in itertools.combinations(range(rows), size):
            basis, nullity = fmpz_mat(matrix[list(support)].T.tolist()).nullspace()
            weights = np.array([int(basis[i, 0]) for i in range(size)])
            if nullity == 1 and abs(np.sign(weights).sum()) == size:
                ray = np.zeros(rows, dtype=int)
                ray[list(support)] = abs(weights)
                yield ray


def degenerate(rng):
    """Small whole numbers give zero rows, equalities, repeated rows and a low rank."""
    matrix = rng.integers(-1, 2, (rng.integers(1, 7), rng.integers(1, 4)))
    return np.vstack([matrix, -matrix[: rng.integers(3)]])


@pytest.mark.parametrize(
    ("n", "m", "samples"),
    [(10, 10, 43_719), (40, 10, 425_939), (10, 40, 106_775), (40, 40, 804_872)],
)
def test_sizes_that_were_computed_apart(n, m, samples):
    sizes = {"n1": n, "n2": n * m, "m2": n * m + n + m}
    assert evaluate("two-stage-cells", **sizes, eps="1%", beta="5%").samples == samples


@pytest.mark.parametrize(
    ("n2", "m2", "rays"), [(100, 120, 9_286_660_717_620), (5, 6, 1), (5, 5, 0), (9, 4, 6)]
)
def test_rays_from_the_dimensions(n2, m2, rays):
    value, question = get("two-stage-cells").failure_probability, {"eps": 0.1, "n1": 2}
    assert value(500, n2=n2, m2=m2, **question) == value(500, rays=rays, **question)


def test_the_rays_decide_whether_there_is_a_recourse():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(60):
        matrix = degenerate(rng)
        need = rng.integers(-2, 2, len(matrix))
        solved = optimize.linprog(np.zeros(matrix.shape[1]), -matrix, -need, bounds=(None, None))
        verdicts.append(all(ray @ need <= 0 for ray in circuits(matrix)))
        assert solved.status == (0 if verdicts[-1] else 2)
    assert 10 < sum(verdicts) < 50


def test_no_matrix_has_more_rays_than_are_counted():
    rng, attained = np.random.default_rng(1), 0
    for _ in range(300):
        matrix = degenerate(rng)
        found = len(list(circuits(matrix)))
        counts = [
            most_extreme_rays(WHOLE, *matrix.shape, rank)
            for rank in range(np.linalg.matrix_rank(matrix) + 1)
        ]
        assert found <= min(counts)
        attained += found == counts[-1]
    assert attained > 20


def test_the_count_from_the_dimensions_needs_the_rank():
    assert len(list(circuits(np.zeros((3, 2), dtype=int)))) == most_extreme_rays(WHOLE, 3, 2, 0)
    assert most_extreme_rays(WHOLE, 3, 2, 2) == 1


@pytest.mark.parametrize("facets", range(4, 12))
def test_most_vertices_are_those_of_the_polar_of_a_cyclic_polytope(facets):
    angles, most = np.linspace(0.1, 3, facets), 2
    for dimension in range(2, facets):
        curve = np.cos(np.outer(angles, np.arange(1, dimension + 1)))
        most = max(most, len(spatial.ConvexHull(curve).simplices))
        assert most_vertices(WHOLE, facets, dimension) == most


def test_enclosed_counts_agree_with_whole_ones():
    count = most_vertices(WHOLE, 3000, 2000)
    value = get("two-stage-cells").failure_probability
    assert value(10**6, eps=0.1, n1=2, n2=999, m2=3000) == value(10**6, eps=0.1, n1=2, rays=count)


def test_half_planes_make_no_more_patterns_than_are_counted():
    # The grid holds every crossing and a point of every cell, so weak inequalities count too.
    steps = np.arange(-30, 31)
    points, rng, most = np.array(list(itertools.product(steps, steps))), np.random.default_rng(2), 0
    for _ in range(200):
        normals, levels = rng.integers(-1, 2, (4, 2)), 8 * rng.integers(-1, 2, 4)
        most = max(most, len(np.unique((points @ normals.T >= levels) @ 2 ** np.arange(4))))
    assert most == 1 + 4 + 6
    for planes, n1 in itertools.product(range(40), range(1, 12)):
        patterns = sum(math.comb(planes, i) for i in range(n1 + 1))
        assert patterns <= (math.e * max(planes, n1) / n1) ** n1


def test_a_binomial_reaches_the_floor_of_its_mean_half_of_the_time():
    trials, percent = np.meshgrid(np.arange(1, 400), np.arange(1, 100))
    assert stats.binom.sf(trials * percent // 100 - 1, trials, percent / 100).min() >= 0.5


def test_failures_seldom_all_miss_the_sample():
    for samples, failures in itertools.product((1, 2), range(4)):
        places = list(itertools.combinations(range(21 * samples), failures))
        missing = sum(all(place >= samples for place in each) for each in places)
        assert Fraction(missing, len(places)) <= Fraction(20, 21) ** failures


def test_the_worst_decision_that_passes_a_sample_stays_under_the_bound():
    # x serves the scenario at angle a if (cos a, sin a)·x ≤ 1. One x fails the whole of the widest
    # gap between sampled angles, and no x fails more.
    rng, question = np.random.default_rng(3), {"eps": 0.1, "beta": 0.5}

    def share(samples):
        turns = np.sort(rng.random((2000, samples)))
        gaps = np.diff(turns, append=turns[:, :1] + 1)
        return np.mean(gaps.max(axis=1) > question["eps"])

    assert share(evaluate("two-stage-cells", n1=2, rays=1, **question).samples) <= 0.5
    assert share(evaluate("scenario-exact", n1=2, **question).samples) > 0.9
