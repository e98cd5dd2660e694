"""Checking a decision of a model that may leave demand unmet."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import saaplan
from twostage.scenarios.intervals import Moments, amount_interval

NORMAL = stats.norm(100, 15)


def plant(law=NORMAL, price=1000, most=None, **changes):
    """Build at 100, buy up to a tenth more at 150, and leave the rest unmet at the price."""
    return saaplan.build_model(
        c=[100], q=[150, price], T=[[1], [0.1]], W=[[1, 1], [-1, 0]], h=[0, 0],
        y_bounds=(0, most), x_names=["build"], y_names=["buy", "shed"],
        row_names=["demand", "imports"], random={"demand": law}, **changes,
    )  # fmt: skip


def excess(level):
    return NORMAL.expect(lambda demand: demand - level, lb=level)


def test_the_risk_the_amount_and_the_cost_are_the_closed_forms():
    verdict = saaplan.check(plant(unmet="shed"), {"build": 110}, 4000, beta="0.1%", cost=True)
    unmet, cost = verdict.unmet, verdict.cost
    assert verdict.interval.low < NORMAL.sf(121) < verdict.upper
    assert unmet.interval.low < excess(121) < unmet.interval.high < 1.5 * excess(121)
    assert unmet.steps == pytest.approx(verdict.violation)
    assert cost.interval.low < 11_000 + 150 * excess(110) + 850 * excess(121) < cost.interval.high
    assert cost.unconditional == cost.given_recourse and "falls short of demand" in str(verdict)


def test_a_whole_distribution_gives_the_exact_amount_in_the_unit_of_the_weights():
    law = saaplan.Discrete([100, 115, 130], [0.7, 0.2, 0.1])
    found = saaplan.check(plant(law, unmet="shed=3"), {"build": 100}, exact=True).to_dict()["unmet"]
    assert [found["mean"], *found["interval"], found["worst"]] == pytest.approx([9, 9, 9, 60])


def test_a_dispatch_that_only_prefers_to_shed_is_no_failure():
    cheap = plant(saaplan.Discrete([105]), price=120, unmet="shed")
    verdict = saaplan.check(cheap, {"build": 100}, exact=True, cost=True)
    assert (verdict.failures, verdict.unmet.mean) == (0, 0)
    assert verdict.cost.unconditional == pytest.approx(10_000 + 5 * 120)


def test_recourse_through_lost_load_is_pointed_out_with_the_flag():
    assert '`unmet=["shed"]`' in saaplan.check(plant(), {"build": 110}, 50).sentence()
    assert "unmet=" not in saaplan.check(plant(unmet="shed"), {"build": 200}, 50).sentence()


@pytest.mark.parametrize(("demands", "most"), [([90] * 9, None), ([90, 120] * 4 + [200], 50)])
def test_no_upper_limit_is_given_where_none_can_be(demands, most):
    model = plant(demands, most=most, unmet="shed")
    verdict = saaplan.check(model, {"build": 100}, exact=True, assume_independent=True)
    found = json.loads(json.dumps(verdict.to_dict(), allow_nan=False))["unmet"]
    assert found["interval"] == [0, None] and found["without_recourse"] == bool(most)


@pytest.mark.parametrize("events", [2, 4, 8, 30])
@pytest.mark.parametrize("count", [10, 1000])
def test_the_interval_covers_the_mean_of_rare_exponential_amounts(count, events):
    rng, share = np.random.default_rng(events), min(events / count, 1)
    amounts = rng.exponential(size=(400, count)) * (rng.random((400, count)) < share)
    found = [amount_interval(Moments.of(a), a.max(), np.count_nonzero(a), 0.05) for a in amounts]
    assert np.mean([each.low <= share <= each.high for each in found]) >= 0.94


@pytest.mark.parametrize("sign", [1, -1])
def test_the_costs_interval_allows_for_a_steep_price_that_is_seldom_paid(sign):
    # Two scenarios in 300 pay it, which is too few for Student's interval alone.
    sides = {"T": [[1]], "W": [[1]], "h": [0], "maximise": sign < 0}
    model = saaplan.build_model(c=[sign], q=[3000 * sign], **sides, random=NORMAL)
    truth = sign * (137 + 3000 * excess(137))
    found = [saaplan.check(model, {"x0": 137}, 300, cost=True, seed=s).cost for s in range(20)]
    assert sum(each.interval.low <= truth <= each.interval.high for each in found) >= 18


def in_blocks(demand, block, folder):
    """A capacity serves each step's demand, or it is shed."""
    costs = " + ".join(f"100 shed_{k}" for k in range(block))
    rows = "".join(f" demand_{k}: build + shed_{k} >= 0\n" for k in range(block))
    (folder / "plant.lp").write_text(f"min\n build + {costs}\nst\n{rows}end\n")
    demand.rename_axis("time").to_frame("demand").to_csv(folder / "hours.csv")
    read = {"first_stage": "build", "data": folder / "hours.csv", "block": block}
    return saaplan.load_model(folder / "plant.lp", **read, unmet="shed*=6")


@pytest.fixture(scope="module")
def demand():
    """Two years in steps of six hours, without 29 February."""
    steps = pd.date_range("2011-01-01", "2012-12-31 18:00", freq="6h")
    series = pd.Series(np.random.default_rng(0).normal(78, 9, len(steps)), steps)
    series["2012-03-04 18:00":"2012-03-05 18:00"] = 103
    return series[~((steps.month == 2) & (steps.day == 29))]


@pytest.mark.parametrize("block", [4, 4 * 365], ids=["days", "years"])
def test_the_yearly_figures_are_those_of_the_steps_however_they_are_cut(demand, block, tmp_path):
    model = in_blocks(demand if block > 4 else demand.asfreq("6h").fillna(0), block, tmp_path)
    found = saaplan.check(model, {"build": 100}, exact=True).to_dict()["unmet"]
    energy = 6 * (demand - 100)[demand > 100]
    for year, steps in energy.groupby(energy.index.year):
        shown = found["years"][str(year)]
        assert shown["loss_of_load_days"] == steps.index.normalize().nunique()
        assert shown["loss_of_load_hours"] == 6 * len(steps)
        assert shown["energy_not_served"] == pytest.approx(steps.sum())
    assert found["per_year"]["energy_not_served"] == pytest.approx(energy.sum() / 2)
    longest = max(len(list(run)) for above, run in itertools.groupby(demand > 100) if above)
    event = found["longest_event"]
    assert (event["start"], event["hours"], event["days"]) == ("2012-03-04 18:00", 6 * longest, 2)
    assert event["energy_not_served"] == pytest.approx(90)


@pytest.mark.parametrize(
    ("days", "years"),
    [
        (pd.bdate_range("2013-01-01", "2015-12-31"), 3),
        (pd.date_range("2013-01-01", periods=547), 547 / 365),
        (pd.date_range("2013-01-01", periods=200), None),
    ],
)
def test_a_yearly_mean_allows_for_weekends_and_for_a_part_of_a_year(days, years):
    rows = saaplan.History(np.where(np.arange(len(days)) % 50, 90, 112), times=days)
    sides = {"T": [[1]], "W": [[1]], "h": [0], "unmet": "y0"}
    model = saaplan.build_model(c=[1], q=[9], **sides, random=rows)
    verdict = saaplan.check(model, {"x0": 110}, exact=True)
    year = verdict.unmet.loss_of_load.per_year
    if years is None:
        assert year is None
    else:
        assert year.loss_of_load_days == pytest.approx(verdict.failures / years)
        assert year.loss_of_load_hours is None
