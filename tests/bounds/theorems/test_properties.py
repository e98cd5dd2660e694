"""What must hold of every bound. A new one is covered once it has a formula in ORACLES."""

import json
import math
from fractions import Fraction

import mpmath
import pytest
import sympy
from flint import arb, ctx, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from bounds import BOUNDS, PARAMETERS, evaluate

every_bound = pytest.mark.parametrize("bound", BOUNDS, ids=lambda bound: bound.name)
with_eps = pytest.mark.parametrize("bound", [b for b in BOUNDS if b.has_eps], ids=lambda b: b.name)
few = settings(max_examples=8)

# More of these makes a guarantee easier. Of nu nothing can be said; any other makes it harder.
EASING = {"eps", "beta", "eta", "rate", "min_prob", "opt_gap", "gamma", "rows"}


def chances(smallest):
    """From 10^−smallest to 0.99, spread over the orders of magnitude."""
    return st.builds(
        lambda digits, shift: Fraction(digits, 10**shift),
        st.integers(1, 99),
        st.integers(2, smallest),
    )


@st.composite
def questions(draw, bound, extreme=False):
    """Valid parameters, eps and beta. Counts in a binomial tail stay small, for speed."""
    wide = extreme and bound.size is not None
    values = {"beta": draw(chances(300 if extreme else 4))}
    if bound.has_eps:
        values["eps"] = draw(chances(12 if extreme else 2))
    for key in bound.parameters:
        parameter = PARAMETERS[key]
        if parameter.whole:
            most = 10**9 if wide else 100 if extreme else 6
            values[key] = draw(st.integers(0 if parameter.zero else 1, most))
        else:
            scale = 1 if parameter.at_most or parameter.below else 10
            values[key] = scale * draw(chances(12 if extreme else 2))
    if "m2" in values:
        values["m2"] += values["n2"]
    if "opt_gap" in values:
        values["opt_gap"] += values["saa_gap"]
    if "integers" in values:
        values["integers"] = min(values["integers"], values["n1"], 2)
    if "rows" in values:
        values["rows"] = 1 + 40 * values["rows"]
        values["longest"] += values["rows"]
        for key in draw(st.sets(st.sampled_from(["dispersion", "longest"]))):
            del values[key]
    if bound.fallback:
        left_out = (bound.fallback.key,) if draw(st.booleans()) else bound.fallback.needs
        values = {key: value for key, value in values.items() if key not in left_out}
    return values


def without(values, *keys):
    return {key: value for key, value in values.items() if key not in keys}


def ball(value):
    return arb(fmpq(value.numerator, value.denominator))


def choose(n, k):
    return arb(n).bin(int(k))


def below(k, n, eps):
    """P(Binomial(n, eps) ≤ k), term by term."""
    e = ball(eps)
    return sum(choose(n, i) * e**i * (1 - e) ** (n - i) for i in range(min(k, n) + 1))


def theorem_3(N, eps, n1, n2, m1, m2):
    if n1 > N:
        return arb(1)
    return (
        arb(N + 1).lgamma()
        - arb(N - n1 + 1).lgamma()
        - 2 * arb(n1 + 1).lgamma()
        + n1 * arb(2 * n1 + m1).log()
        + 2 * n1 * ((n2 + 1) * arb(m2).log() - arb(n2 + 2).lgamma())
        + (N - n1) * (-ball(eps)).log1p()
    ).exp()


def corollary_4(N, eps, n1, n2, m1, m2):
    e = ball(eps)
    return (
        2 * n1 * n2 * ((arb(m2) / (n2 + 1)).log() + 1)
        + n1 * ((arb(m1) / n1 + 2).log() + (2 / e).log() + 1)
        - e * (N - 2 * n1) / 2
    ).exp()


def appendix(N, eps, n1, n2, m1, m2, nu=None):
    e, v = ball(eps), ball(nu or min(Fraction(1, 2), n1 / (N * eps)))
    return (
        n1 * ((arb(m1) / n1 + 2).log() - (v * e).log() + 1 + e)
        + 2 * n1 * (n2 + 1) * ((arb(m2) / (n2 + 1)).log() + 1)
        - (1 - v) * e * N
    ).exp()


def large_deviations(N, infeasible, suboptimal, eta, rate):
    return infeasible / ball(N * eta).exp() + suboptimal / ball(N * rate).exp()


def padded_rhs(N, eta, rays=None, n2=None, m2=None):
    count = arb(m2) ** (n2 + 1) / arb(n2 + 2).gamma() if rays is None else rays
    return count * ball(1 - eta) ** N


def compression(N, eps, support):
    if support >= N:
        return arb(1)
    mass = choose(N, support) * ball(eps) ** support * ball(1 - eps) ** (N - support)
    return ball(eps) * N * mass / (1 - below(support, N, eps))


def cells(N, eps, n1, rays=None, n2=None, m2=None):
    if rays is None:
        rays = max(cyclic(m2, dimension) for dimension in range(m2 - n2))
    pooled = arb(max(21 * N * rays, n1))
    return (
        2 * (n1 * (1 + (pooled / n1).log()) + ball(1 - 20 * N * eps) * (arb(21) / 20).log()).exp()
    )


def cyclic(facets, dimension):
    down, up = dimension // 2, (dimension + 1) // 2
    return math.comb(facets - up, down) + math.comb(facets - down - 1, up - 1) if dimension else 1


def clustered(N, eps, failures, rows, dispersion=None, longest=None):
    top = min(longest or rows, rows * eps + (dispersion or math.inf))
    seen, allowed = Fraction(failures, N) / top, rows * eps / top
    if seen >= allowed:
        return arb(1)
    pairs = [(seen, allowed), (1 - seen, 1 - allowed)]
    return (-N * sum(ball(p) * ball(p / q).log() for p, q in pairs if p)).exp()


ORACLES = {
    "two-stage-cells": cells,
    "two-stage-lp": theorem_3,
    "two-stage-lp-explicit": corollary_4,
    "two-stage-lp-nu": appendix,
    "finite-support": lambda N, min_prob, **sizes: theorem_3(N, min_prob / 2, **sizes),
    "scenario-explicit": lambda N, eps, n1: (
        ball(2 / eps) ** (n1 + 1) * ball(eps * (n1 + 1 - Fraction(N, 2))).exp()
    ),
    "finite-set": lambda N, eps, points: points * ball(1 - eps) ** N,
    "finite-ld": large_deviations,
    "finite-subgaussian": lambda N, sigma, opt_gap, saa_gap, **rest: large_deviations(
        N, rate=((opt_gap - saa_gap) / sigma) ** 2 / 2, **rest
    ),
    "padded-product": lambda N, dim, diameter, lipschitz, gamma, eta: (
        dim * (-(-diameter * lipschitz // gamma) or 1) * ball(1 - eta) ** N
    ),
    "padded-rhs": padded_rhs,
    "scenario-exact": lambda N, eps, n1: below(n1 - 1, N, eps),
    "scenario-alamo": lambda N, eps, n1: (n1 - 1 - ball(N * eps) * (1 - arb(-1).exp())).exp(),
    "scenario-discard": lambda N, eps, n1, discarded: (
        math.comb(discarded + n1 - 1, n1 - 1) * below(discarded + n1 - 1, N, eps)
    ),
    "scenario-integer": lambda N, eps, n1, integers: below(
        ((n1 - integers + 1) << integers) - 2, N, eps
    ),
    "compression": compression,
    "chain": lambda N, eps, order: below(order - 1, N, eps),
    "holdout": lambda N, eps, failures: below(failures, N, eps),
    "holdout-clustered": clustered,
}


@pytest.fixture(scope="module", autouse=True)
def _long_balls():
    with ctx.workprec(1200):
        yield


def oracle(bound, samples, values):
    return ORACLES[bound.name](samples, **without(values, "beta"))


@every_bound
@settings(max_examples=16)
@given(data=st.data())
def test_n_satisfies_the_bound_and_n_minus_1_does_not(bound, data):
    values = data.draw(questions(bound, extreme=data.draw(st.booleans())))
    answer = evaluate(bound.name, **values)
    beta = ball(values["beta"])
    # Balls cannot prove a tie, so "satisfies" is "is not provably above".
    assert not oracle(bound, answer.samples, values) > beta
    assert answer.samples == 1 or oracle(bound, answer.samples - 1, values) > beta
    assert answer.closed_form_samples is None or answer.closed_form_samples >= answer.samples
    assert json.loads(json.dumps(answer.to_dict(), allow_nan=False))["samples"] == answer.samples


@every_bound
@few
@given(data=st.data())
def test_value_agrees_with_flint_and_is_never_below_it(bound, data):
    values = data.draw(questions(bound, extreme=True))
    samples = evaluate(bound.name, **values).samples * data.draw(st.integers(2, 12)) // 4 + 1
    samples = max(samples, values.get("failures", 0))
    true = oracle(bound, samples, values)
    value = bound.failure_probability(samples, digits=50, **without(values, "beta"))
    ours = arb(value.man) * arb(2) ** value.exp
    assert not ours < true
    assert ours <= true * (1 + arb(10) ** -50)

    answer = evaluate(bound.name, samples=samples, **without(values, "beta"))
    assert not arb(answer.beta) < true.min(arb(1))
    assert true == 0 or not arb(answer.log10_beta) < true.log() / arb(10).log()


@with_eps
@few
@given(data=st.data())
def test_eps_is_the_smallest_that_satisfies_the_bound(bound, data):
    values = data.draw(questions(bound, extreme=data.draw(st.booleans())))
    samples = evaluate(bound.name, **values).samples
    eps = evaluate(bound.name, samples=samples, **without(values, "eps")).eps
    assert eps <= math.nextafter(float(values["eps"]), 1)
    beta = ball(values["beta"])
    for reading in (Fraction(eps), Fraction(repr(eps))):
        assert not oracle(bound, samples, values | {"eps": reading}) > beta
    smaller = Fraction(eps) * (1 - Fraction(1, 10**15))
    assert oracle(bound, samples, values | {"eps": smaller}) > beta


@every_bound
@few
@given(data=st.data())
def test_n_is_monotone_in_everything_but_nu(bound, data):
    values = data.draw(questions(bound, extreme=data.draw(st.booleans())))
    samples = evaluate(bound.name, **values).samples
    if "rows" in values:  # Shorter periods are harder only while the longest stays.
        values.setdefault("longest", values["rows"])
    for key, value in without(values, "nu").items():
        if key in EASING:
            harder = (value + values["saa_gap"]) / 2 if key == "opt_gap" else value / 2
        elif key == "saa_gap":
            harder = (value + values["opt_gap"]) / 2
        elif key == "n2" and bound.name == "two-stage-cells":
            harder = max(value - 1, 1)  # The dual cone has m2 − n2 dimensions.
        elif key == "n2":
            harder = min(value + 1, values["m2"] - 1)
        else:
            harder = min(value + 1, values["n1"]) if key == "integers" else value + 1
        assert evaluate(bound.name, **values | {key: harder}).samples >= samples, key


@every_bound
@settings(max_examples=3)
@given(data=st.data())
def test_symbolic_and_numeric_values_agree(bound, data):
    values = without(data.draw(questions(bound)), "beta")
    if bound.fallback and bound.fallback.key not in values:
        given_instead = 3 if PARAMETERS[bound.fallback.key].whole else Fraction(1, 3)
        values = without(values, *bound.fallback.needs) | {bound.fallback.key: given_instead}
    if "rows" in values:
        values = {"dispersion": values["rows"] + 10, "longest": values["rows"]} | values
    samples = data.draw(st.integers(1, 40))
    exact = {sympy.Symbol(k): sympy.Rational(v) for k, v in (values | {"N": samples}).items()}
    symbolic = bound.expression().xreplace(exact).doit().evalf(40)
    with mpmath.workdps(40):
        numeric = bound.failure_probability(samples, **values)
        assert abs(mpmath.mpf(symbolic) - numeric) <= numeric * 1e-29


@pytest.mark.parametrize(
    ("closed_form", "exact"),
    [
        ("two-stage-lp-explicit", "two-stage-lp"),
        ("two-stage-lp-nu", "two-stage-lp"),
        ("scenario-explicit", "scenario-exact"),
        ("scenario-alamo", "scenario-exact"),
    ],
)
@given(data=st.data())
def test_closed_forms_never_fall_below_the_exact_n(closed_form, exact, data):
    (bound,) = (bound for bound in BOUNDS if bound.name == exact)
    values = data.draw(questions(bound, extreme=data.draw(st.booleans())))
    assert evaluate(closed_form, **values).samples >= evaluate(exact, **values).samples


@given(data=st.data(), nu=chances(6))
def test_no_nu_beats_the_default(data, nu):
    values = data.draw(questions(BOUNDS[0], extreme=True))
    best = evaluate("two-stage-lp-nu", **values)
    assert best.samples <= evaluate("two-stage-lp-nu", nu=nu, **values).samples
    assert 0 < best.parameters["nu"] <= 0.5
