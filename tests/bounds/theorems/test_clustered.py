"""The proof of holdout-clustered, step by step and by brute force."""

from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import binom

from bounds import BoundError, evaluate


def bound(periods, failures, rows, eps, **optional):
    question = {"samples": periods, "failures": failures, "rows": rows, "eps": eps}
    return evaluate("holdout-clustered", **question, **optional).beta


@pytest.mark.parametrize(
    ("mean", "dispersion", "longest"), [(2, 3, 40), (2, 50, 12), (0.5, 1.5, 9)]
)
@pytest.mark.parametrize("rate", [0.05, 0.7, 6])
def test_the_two_point_law_has_the_largest_transform(mean, dispersion, longest, rate):
    """An LP finds the worst law of each mean on a grid: steps 1 to 3."""
    points = np.arange(0, longest + 0.1, 0.25)

    def worst(at):
        moments = {"A_eq": [points**0, points], "b_eq": [1, at]}
        moments |= {"A_ub": [points**2], "b_ub": [at * (at + dispersion)]}
        return -linprog(-np.exp(-rate * points), **moments).fun

    top = min(longest, mean + dispersion)
    claimed = 1 - mean / top * (1 - np.exp(-rate * top))
    assert worst(mean) == pytest.approx(claimed, abs=1e-7)
    assert max(worst(1.1 * mean), worst(3 * mean)) < claimed


def test_no_laws_of_unlike_periods_beat_the_bound():
    rng, closest = np.random.default_rng(0), 0
    for _ in range(150):
        lengths = rng.integers(1, 12, size=rng.integers(1, 7))
        laws = [np.zeros(length + 1) for length in lengths]
        for law in laws:
            np.add.at(law, [0, *rng.integers(len(law), size=2)], rng.dirichlet([2, 0.5, 0.2]))
        first, second = (np.mean([p @ np.arange(len(p)) ** k for p in laws]) for k in (1, 2))
        if first < 1e-3:
            continue
        rows = Fraction(int(lengths.sum()), len(lengths))
        shape = {"longest": lengths.max(), "dispersion": max(second / first - first, 1e-9)}
        exact = np.cumsum(reduce(np.convolve, laws))
        for failures in range(int(first * len(laws)) + 1):
            claimed = bound(len(laws), failures, rows, first / rows, **shape)
            assert exact[failures] <= claimed * (1 + 1e-9)
            closest = max(closest, exact[failures] / claimed)
    assert closest > 0.99


def test_clusters_of_one_size_attain_it_without_failures():
    assert bound(7, 0, 300, "1%", dispersion=5) == pytest.approx(binom.cdf(0, 7, 3 / 8))
    assert bound(30, 16, 300, "1%", dispersion=5) > binom.cdf(2, 30, 3 / 8)


def test_the_mean_length_cannot_stand_for_the_longest():
    assert bound(2, 0, 5, 0.1) < 8 / 9 < bound(2, 0, 5, 0.1, longest=9)
    with pytest.raises(BoundError, match="longest ≥ rows"):
        bound(2, 0, 5, 0.1, longest=4)


def test_failures_may_outnumber_the_periods_but_not_the_scenarios():
    assert bound(10, 12, "365.25", "1%", dispersion=2) < 0.2
    assert bound(10, 37, "365.25", "1%", dispersion=2) == 1
    with pytest.raises(BoundError, match="3,650 samples"):
        bound(10, 3651, 365, "1%")


def test_a_tiny_eps_keeps_its_digits():
    question = {"samples": 1, "failures": 0, "rows": "1e40", "dispersion": 1, "beta": "1/4"}
    assert evaluate("holdout-clustered", **question).eps == pytest.approx(3e-40, rel=1e-15, abs=0)
