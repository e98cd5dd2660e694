"""Checking a decision on observed rows."""

import numpy as np
import pytest
from scipy import stats

import saaplan
from experiments.replication import violation_limits

STOCK = {"stock": 2}
DAYS = np.datetime64("2024-01-01") + np.arange(700)


def shop(law):
    """A stock of 2 copes with a demand of up to 3."""
    return saaplan.build_model(
        c=[1], q=[3], T=[[1]], W=[[1]], h=[0], y_bounds=(0, 1), x_names=["stock"],
        row_names=["demand"], random=law,
    )  # fmt: skip


def noise(seed=0):
    return np.random.default_rng(seed).uniform(0, 1, len(DAYS))


def test_a_trend_gets_no_interval_unless_it_is_vouched_away():
    model = shop(noise() + np.linspace(0, 2.2, len(DAYS)))
    verdict = saaplan.check(model, STOCK, exact=True, cost=True)
    assert (verdict.upper, verdict.interval.to_list(), verdict.cost.interval) == (1, [0, 1], None)
    assert "interval does not hold" in verdict.sentence() and "'demand'" in verdict.sentence()
    assert "confidence," not in str(verdict) and not verdict.to_dict()["interval_holds"]
    vouched = saaplan.check(model, STOCK, exact=True, assume_independent=True)
    exact = stats.binomtest(verdict.failures, len(DAYS), alternative="less").proportion_ci()
    assert vouched.upper == pytest.approx(exact.high)
    assert "the test rejects it" in vouched.sentence() and vouched.to_dict()["assume_independent"]


def test_a_weekly_law_is_checked_on_whole_weeks():
    saturday = np.arange(len(DAYS)) % 7 == 5
    model = shop(saaplan.History(noise() + 4 * saturday, times=DAYS))
    assert "`cycle=7`" in saaplan.check(model, STOCK, 70).sentence()
    verdict = saaplan.check(model, STOCK, 70, cycle=7)
    assert verdict.failures == 10 and verdict.interval.low < 1 / 7 < verdict.upper < 0.3
    assert {np.datetime64(day).item().strftime("%a") for day in verdict.failed_scenarios} == {"Sat"}
    with pytest.raises(saaplan.InputError, match="`samples=70`"):
        saaplan.check(model, STOCK, 72, cycle=7)


@pytest.mark.parametrize("beta", [0.05, 0.6, 0.9])
def test_the_limit_for_cycles_covers_unequal_risks(beta):
    for risks in ([0.9, 0.02], [1, 0.01, 0], [0.3, 0.35]):
        for cycles in (1, 4, 9):
            chance = np.ones(1)
            for risk in risks * cycles:
                chance = np.convolve(chance, [1 - risk, risk])
            limits = [
                violation_limits(k, len(chance) - 1, beta, cyclic=True) for k in range(len(chance))
            ]
            truth = np.mean(risks)
            assert chance @ [upper < truth for upper, _ in limits] <= beta
            assert chance @ [not each.low <= truth <= each.high for _, each in limits] <= beta


def test_thinning_tests_and_names_only_the_rows_kept():
    demand = 4 * noise()
    verdict = saaplan.check(shop(saaplan.History(demand, times=DAYS)), STOCK, exact=True, every=3)
    assert verdict.failed_scenarios == list(map(str, DAYS[::3][demand[::3] > 3]))


@pytest.mark.parametrize("samples", [None, 300])
def test_failures_are_saved_under_their_own_names_and_read_back(tmp_path, samples):
    demand, path = (4 * noise()).round(1), tmp_path / "failed.csv"
    names = [f"=day {k}" for k in range(len(DAYS))]
    model = shop(saaplan.History(demand, names=names))
    verdict = saaplan.check(model, STOCK, samples, exhaustive=not samples, failures_out=path)
    header, *lines = path.read_text().splitlines()
    saved = {int(line[6:].split(",")[0]): float(line.split(",")[1]) for line in lines}
    assert header == "scenario,demand" and lines[0].startswith("'=day")
    assert len(saved) == verdict.failures and all(3 < demand[k] == saved[k] for k in saved)
    assert verdict.failed_scenarios == [names[k] for k in sorted(saved)][:100]


def test_rows_without_names_go_by_their_number():
    verdict = saaplan.check(shop([[1], [9], [2], [1], [9]]), STOCK, exact=True)
    assert verdict.failed_scenarios == ["row 2", "row 5"] and "row 2, row 5" in str(verdict)
