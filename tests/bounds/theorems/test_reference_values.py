"""Values that were computed apart from this package, at 80 digits."""

import math

import pytest

from bounds import evaluate

SAMPLES = [
    ("two-stage-lp", "n1=10 n2=100 m1=10 m2=120 eps=0.01 beta=0.05", 242233),
    ("two-stage-lp", "n1=40 n2=1600 m1=40 m2=1680 eps=0.01 beta=0.05", 13383733),
    (
        "two-stage-lp",
        "n1=1000000 n2=100000000 m1=1000000 m2=1000000000 eps=1e-12 beta=1e-300",
        660517053983933260376547986,
    ),
    ("two-stage-lp-explicit", "n1=10 n2=100 m1=10 m2=120 eps=0.01 beta=0.05", 484362),
    ("two-stage-lp-explicit", "n1=40 n2=1600 m1=40 m2=1680 eps=0.01 beta=0.05", 26892888),
    ("scenario-explicit", "n1=10 eps=0.01 beta=0.05", 12278),
    ("finite-set", "points=1267650600228229401496703205376 eps=0.05 beta=0.01", 1442),
    ("finite-ld", "infeasible=900 suboptimal=99 eta=0.002 rate=0.01 beta=0.01", 5704),
    (
        "finite-subgaussian",
        "infeasible=900 suboptimal=99 eta=0.02 sigma=5 opt_gap=1 saa_gap=0.5 beta=0.01",
        1841,
    ),
    ("padded-product", "dim=20 diameter=1.1 lipschitz=1 gamma=0.1 eta=0.09 beta=0.05", 89),
    ("padded-product", "dim=1 diameter=3 lipschitz=1 gamma=2 eta=0.6 beta=0.05", 5),
    ("padded-rhs", "rays=1 eta=0.005 beta=0.05", 598),
    ("scenario-exact", "n1=10 eps=0.01 beta=0.05", 1568),
    ("scenario-exact", "n1=10 eps=0.001 beta=1e-5", 29513),
    ("scenario-discard", "n1=5 discarded=50 eps=0.07 beta=1e-10", 1928),
    ("compression", "support=3 eps=0.01 beta=0.05", 1065),
    ("holdout", "failures=0 eps=0.01 beta=0.05", 299),
    ("holdout", "failures=10 eps=0.0001 beta=0.001", 241333),
]
REALS = [
    (
        "two-stage-lp",
        "n1=10 n2=100 m1=10 m2=120 eps=0.01 samples=10000000",
        "log10_beta",
        -42575.8990755,
    ),
    ("scenario-exact", "n1=10 eps=0.05 samples=20000", "log10_beta", -423.884224449),
    ("holdout", "failures=30000 eps=0.3 samples=100000", "log10_beta", -0.299677101168),
    ("two-stage-lp", "n1=10 n2=100 m1=10 m2=120 samples=1000 beta=0.05", "eps", 0.909599889334),
    ("scenario-exact", "n1=30 samples=1500 beta=1e-6", "eps", 0.0418789945756),
    ("compression", "support=10 samples=1000 beta=1e-6", "eps", 0.0384396085571),
    ("holdout", "failures=310 samples=100000 beta=0.05", "eps", 0.00340512521036),
]


def ask(name, line):
    return evaluate(name, **dict(pair.split("=") for pair in line.split()))


@pytest.mark.parametrize(("name", "line", "expected"), SAMPLES)
def test_sample_size_to_the_unit(name, line, expected):
    assert ask(name, line).samples == expected


@pytest.mark.parametrize(("name", "line", "key", "expected"), REALS)
def test_eps_and_beta(name, line, key, expected):
    # The references have twelve digits.
    assert getattr(ask(name, line), key) == pytest.approx(expected, rel=5e-12, abs=0)


def test_corollary_4_stands_beside_theorem_3():
    answer = ask("theorem-3", "n1=40 n2=400 m1=40 m2=450 eps=1% beta=5%")
    assert (answer.bound, answer.samples) == ("two-stage-lp", 3_586_254)
    assert answer.closed_form_samples == 7_197_686


def test_closed_form_of_padded_rhs_from_the_dimensions():
    expected = math.ceil((101 * math.log(120) + math.log(20)) / 0.01)
    assert ask("padded-rhs", "n2=100 m2=120 eta=0.01 beta=0.05").closed_form_samples == expected


@pytest.mark.parametrize(
    ("dispersion", "years"), [(1, 2), (5, 6), (10, 10), (50, 43), ("none", 299), (None, 299)]
)
def test_years_to_test(dispersion, years):
    question = {"rows": 365, "failures": 0, "eps": "1%", "beta": "5%"}
    assert evaluate("holdout-clustered", dispersion=dispersion, **question).samples == years
