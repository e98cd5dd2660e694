"""The rate function, against closed forms and a 60-digit maximisation."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

from bounds import BoundError, rate_function, symbolic_rate_function


def true_rate(level, values, weights):
    with mpmath.workdps(60):
        law = [(mpmath.mpf(v) - level, mpmath.mpf(w)) for v, w in zip(values, weights, strict=True)]
        low, high = mpmath.mpf(-1e6), mpmath.mpf(1e6)
        for _ in range(80):
            t = (low + high) / 2
            rising = sum(w * gap * mpmath.exp(t * gap) for gap, w in law) > 0
            low, high = (low, t) if rising else (t, high)
        return -mpmath.log(sum(w * mpmath.exp(t * gap) for gap, w in law) / sum(w for _, w in law))


@given(
    law=st.dictionaries(st.integers(-999, 999), st.integers(0, 30), min_size=2, max_size=6),
    position=st.floats(1e-9, 1 - 1e-9),
)
def test_close_to_the_true_rate_and_never_above_it(law, position):
    values = [value / 10 for value in law]
    weights = np.array([10.0**-power for power in law.values()])
    weights /= weights.sum()
    level = min(values) + position * (max(values) - min(values))
    assume(min(values) < level < max(values))
    true = true_rate(level, values, weights)
    assert true * (1 - 1e-10) - 1e-12 <= rate_function(level, values, weights) <= true + 1e-25


@pytest.mark.parametrize("z", [-0.5, 0, 0.01, 0.25, 0.9, 1, 1.5])
def test_bernoulli_at_every_kind_of_level(z):
    symbolic = float(symbolic_rate_function("bernoulli").subs({"z": z, "p": 0.25}))
    assert rate_function(z, [0, 1], [0.75, 0.25]) == pytest.approx(symbolic, abs=1e-13)
    assert rate_function(z, [0, 0, 1, 0]) == pytest.approx(symbolic, abs=1e-13)


@pytest.mark.parametrize("z", [-1, 0, 1.5, 3, 10])
def test_poisson(z):
    counts = np.arange(100)
    symbolic = float(symbolic_rate_function("poisson").subs({"z": z, "lambda": 3}))
    assert rate_function(z, counts, stats.poisson.pmf(counts, 3)) == pytest.approx(symbolic)


def test_normal_is_the_conjugate_of_its_log_moment_generating_function():
    t, z, mu, sigma = sympy.symbols("t z mu sigma")
    gain = t * z - mu * t - sigma**2 * t**2 / 2
    (best,) = sympy.solve(gain.diff(t), t)
    assert sympy.simplify(gain.subs(t, best) - symbolic_rate_function("normal")) == 0


def test_constant_laws_and_impossible_values():
    assert rate_function(2, [2, 2, 2]) == 0
    assert rate_function(3, [2]) == rate_function(3, [2, 5], [1, 0]) == math.inf


@pytest.mark.parametrize("scale", [1e-300, 1e308])
def test_scale_does_not_matter(scale):
    assert rate_function(scale / 2, [-scale, scale]) == pytest.approx(rate_function(0.5, [-1, 1]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, []), "values"),
        ((0, [1, math.inf]), "finite"),
        ((0, ["a"]), "numbers"),
        ((math.nan, [1]), "level"),
        ((0, [1, 2], [1]), "one per value"),
        ((0, [1, 2], [0.5, 0.6]), "sum to 1"),
        ((0, [1, 2], [-1, 2]), "at least 0"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(BoundError, match=message):
        rate_function(*arguments)


def test_unknown_law():
    with pytest.raises(BoundError, match="Did you mean 'poisson'"):
        symbolic_rate_function("poison")
