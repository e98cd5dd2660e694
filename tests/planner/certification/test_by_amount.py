import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import saaplan
from planner.periods.amounts import amount_passes
from planner.periods.counts import Succession
from planner.periods.holdout import ClusteredTest

DEMAND = stats.norm(100, 15)


def plant(random, price=2, **changes):
    arrays = {"c": [1], "q": [price], "T": [[1]], "W": [[1]], "h": [0], "unmet": "y0"}
    return saaplan.build_model(**arrays | changes, random=random)


def normal_loss(x):
    z = (x - 100) / 15
    return 15 * (stats.norm.pdf(z) - z * stats.norm.sf(z))


@pytest.mark.parametrize(("limit", "dispersion"), [(Fraction(1, 2), 12), (Fraction(10**7), 10**9)])
def test_the_test_of_an_amount_is_chernoffs_bound(limit, dispersion):
    test = ClusteredTest(10, 3652, 366, Fraction(dispersion), None, Succession())
    mean = float(limit) * 365.2
    b = mean + dispersion

    def log_odds(c):
        return -10 * stats.entropy([c, b - c], [mean, b - mean]) - math.log(0.05)

    most = 10 * optimize.brentq(log_odds, 0, mean, rtol=1e-12)
    passes = [amount_passes(test, most * f, limit, Fraction(1, 20)) for f in (1 - 1e-6, 1 + 1e-6)]
    assert passes == [True, False]


def test_from_a_law_the_decision_is_near_the_closed_form_and_within_the_limit():
    made = saaplan.certify(plant({"r0": DEMAND}), max_unmet=0.5)
    x = made.x["x0"]
    assert made.certified and 0.35 < normal_loss(x) <= 0.5
    assert made.objective == pytest.approx(x + 2 * normal_loss(x), rel=0.002)
    assert (made.eps, made.to_dict()["unmet"]["limit"]) == (None, 0.5)
    edge = optimize.brentq(lambda x: normal_loss(x) - 0.5, 100, 200)
    second_moment = DEMAND.expect(lambda d: (d - edge) ** 2, lb=edge)
    assert 1 <= made.unmet.dispersion / (second_moment / 0.5 - 0.5) < 1.3


def test_a_limit_that_does_not_bind_gives_the_users_own_optimum():
    made = saaplan.certify(plant({"r0": DEMAND}, price=5), max_unmet=5, objective_samples=1000)
    assert made.certified and made.x["x0"] == pytest.approx(DEMAND.ppf(0.8), abs=2)


def test_few_events_withhold_and_the_advised_limit_is_certified():
    model = plant(stats.t(3, 100, 15).rvs((1000, 1), np.random.default_rng(0)))
    made = saaplan.certify(model, max_unmet=0.3)
    assert not made.certified and made.unmet.events < 50 and "it takes 50" in made.sentence()
    assert saaplan.certify(model, max_unmet=made.unmet.reachable).certified


def test_years_certify_an_amount_and_year_long_scenarios_do_not():
    days = pd.date_range("2000-01-01", "2011-12-31")
    rows = pd.DataFrame({"r0": DEMAND.rvs(len(days), np.random.default_rng(0))}, days)
    made = saaplan.certify(plant(rows), max_unmet=0.5, period="year")
    assert made.certified and 0.2 < normal_loss(made.x["x0"]) <= 0.5
    assert made.unmet.mean == pytest.approx((rows.r0["2002":] - made.x["x0"]).clip(0).mean())
    yearly = saaplan.certify(plant(rows.resample("YS").max()), max_unmet=0.5, period="year")
    assert not yearly.certified and "whole year" in yearly.sentence()


def test_a_scenario_that_unmet_demand_cannot_mend_allows_no_limit():
    rows = DEMAND.rvs((2000, 1), np.random.default_rng(0))
    rows[::100] = 1000
    model = plant(rows, y_bounds=(0, 200), x_bounds=(0, 300))
    assert not saaplan.certify(model, max_unmet=20, assume_independent=True).certified


@pytest.mark.parametrize("method", ["auto", "split", "cheapest"])
def test_with_unmet_named_a_failure_is_a_scenario_that_needs_it(method):
    made = saaplan.certify(plant({"r0": DEMAND}), eps="5%", method=method)
    assert made.certified and made.method != "proof" and DEMAND.sf(made.x["x0"]) <= 0.05


def test_without_it_the_proof_comes_with_the_flag():
    made = saaplan.certify(plant({"r0": DEMAND}, price=100, unmet=None))
    assert made.method == "proof" and '`unmet=["y0"]`' in made.sentence()


@pytest.mark.parametrize(
    ("changes", "asked", "cause"),
    [
        ({"unmet": None}, {"max_unmet": 1}, "`unmet="),
        ({}, {"max_unmet": 1, "eps": "1%"}, "in place of"),
        ({}, {"max_unmet": 0}, "positive"),
        ({}, {"max_unmet": 1, "gap": "1%"}, "not offered"),
    ],
)
def test_a_limit_that_cannot_be_shown_is_refused(changes, asked, cause):
    with pytest.raises(saaplan.InputError, match=cause):
        saaplan.certify(plant({"r0": DEMAND}, **changes), **asked)
