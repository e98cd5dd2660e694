"""Checking a decision on a history whose years, and not its rows, are independent."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, special, stats
from typer.testing import CliRunner

import saaplan
from planner.cli.app import build_app

DAYS = np.arange("2001-01-01", "2013-01-01", dtype="datetime64[D]")
YEARS = DAYS.astype("datetime64[Y]").astype(int) + 1970


def weather(seed=0, days=DAYS):
    """Standard normal days with a memory of about a week."""
    noise = np.random.default_rng(seed).normal(0, 0.6, len(days) + 50)
    return signal.lfilter([1], [1, -0.8], noise)[50:]


def plant(demand, days=DAYS, **changes):
    """The capacity x serves a demand of up to x."""
    shape = {"c": [1], "q": [50], "T": [[1]], "W": [[1]], "h": [0], "unmet": "y0"}
    return saaplan.build_model(**shape | changes, random=saaplan.History(demand, times=days))


def hoeffding(failures, years, dispersion):
    """The limit at β = 5% on the mean count of a year, as a share of its days."""

    def excess(mean):
        most, seen = min(366, mean + dispersion), failures / years
        kl = special.rel_entr(seen, mean) + special.rel_entr(most - seen, most - mean)
        return years * kl / most - np.log(20)

    return optimize.brentq(excess, failures / years, 365) / 365.25


def test_the_limit_is_hoeffdings_on_the_yearly_counts():
    demand = weather()
    verdict = saaplan.check(plant(demand), {"x0": 2}, period="year", dispersion=6, year_starts=1)
    periods, failures = verdict.to_dict()["periods"], int((demand > 2).sum())
    assert periods["failures"] == {str(y): (demand[y == YEARS] > 2).sum() for y in set(YEARS)}
    assert (verdict.samples, verdict.failures, periods["tested"]) == (len(DAYS), failures, 12)
    assert 1 <= verdict.upper / hoeffding(failures, 12, 6) < 1.02
    assert periods["eps_without_dispersion"] == pytest.approx(hoeffding(failures, 12, 366), 0.01)
    assert "Without that assumption" in verdict.sentence()


def test_the_intervals_hold_the_closed_forms_where_days_are_dependent():
    amount = stats.norm.pdf(2) - 2 * stats.norm.sf(2)
    for seed in range(2):
        verdict = saaplan.check(plant(weather(seed)), {"x0": 2}, period="year", cost=True)
        assert verdict.interval.low < stats.norm.sf(2) < verdict.upper < 0.06
        assert verdict.unmet.interval.low < amount < verdict.unmet.interval.high
        assert verdict.cost.interval.low < 2 + 50 * amount < verdict.cost.interval.high


def test_a_rising_risk_gets_no_limit():
    demand = (10 + weather()) * 1.03 ** (YEARS - 2001)
    verdict = saaplan.check(plant(demand), {"x0": 15}, period="year", cost=True)
    assert (verdict.upper, verdict.interval_holds, verdict.cost.interval) == (1, False, None)
    assert not verdict.unmet.limited and "`growth=" in verdict.sentence()


def test_the_years_that_the_decision_was_solved_on_are_left_out():
    demand, early = weather(), YEARS < 2003
    decision = saaplan.solve(plant(demand[early], DAYS[early]), exact=True)
    verdict = saaplan.check(plant(demand), decision, period="year")
    assert (verdict.samples, verdict.periods.tested) == ((~early).sum(), 10)
    assert verdict.interval_holds and "with 730 rows, are left out" in verdict.sentence()
    with pytest.warns(saaplan.InputWarning, match="solved on"):
        assert not saaplan.check(decision.model, decision, period="year").interval_holds


def test_failures_after_the_last_whole_year_count_against_the_limit():
    days = DAYS[: 365 * 3 + 200]
    demand = weather(days=days) + 9 * (np.arange(len(days)) > 365 * 3 + 50)
    verdict = saaplan.check(plant(demand, days), {"x0": 5}, period="year", dispersion=2)
    assert verdict.failures == 149 and verdict.upper > 149 / len(days)


def test_less_than_a_year_gives_the_count_and_no_limit():
    verdict = saaplan.check(plant(weather()[:200], DAYS[:200]), {"x0": 1}, period="month")
    assert verdict.failures and verdict.upper == 1 and "no whole year" in verdict.sentence()


def test_rows_that_thinning_leaves_out_can_withhold_the_limit():
    days = DAYS[:730]
    demand = np.random.default_rng(0).normal(100, 15, 730) + 150 * (np.arange(730) % 28 == 7)
    verdict = saaplan.check(plant(demand, days), {"x0": 160}, exact=True, every=2)
    assert (verdict.failures, verdict.thinned.failures) == (0, 26)
    assert (verdict.upper, verdict.interval_holds) == (1, False)
    assert "26 of the 365 rows" in verdict.sentence()


def test_incomplete_rows_and_growth_are_stated_beside_the_limit():
    frame = pd.DataFrame({"r0": 10 + weather()}, DAYS)
    frame.iloc[::20] = np.nan
    shape = {"c": [1], "q": [50], "T": [[1]], "W": [[1]], "h": [0], "unmet": "y0"}
    read = {"incomplete": "skip", "growth": {"r0": "0.1%"}, "growth_to": 2013}
    verdict = saaplan.check(
        saaplan.build_model(**shape, **read, random=frame), {"x0": 13}, period="year"
    )
    assert verdict.to_dict()["incomplete"]["eps"] == pytest.approx(verdict.upper + 0.05, abs=1e-3)
    assert "220 incomplete" in verdict.sentence() and "brought to 2013" in str(verdict)


def test_the_advice_for_dependent_days_works_when_it_is_followed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"{day},{10 + value:.4f}\n" for day, value in zip(DAYS, weather(), strict=True))
    (tmp_path / "days.csv").write_text(f"date,demand\n{rows}")
    (tmp_path / "m.lp").write_text("min\n x + 0 y\nst\n demand: y >= 1\n cap: y - x <= 0\nend\n")
    (tmp_path / "x.json").write_text('{"x": {"x": 12}}')

    def run(more):
        line = f"check m.lp --first-stage x --data days.csv --decision x.json --samples 900 {more}"
        return json.loads(
            CliRunner().invoke(build_app(["check"]), [*line.split(), "--json"]).stdout
        )

    first = run("")
    advice = first["message"].splitlines()[-1].strip()
    assert not first["interval_holds"] and advice == "--period year"
    assert stats.norm.sf(2) < run(advice)["upper"] < 0.06


@pytest.mark.parametrize("quickly_ranked", [0, 10**9])
def test_the_advice_names_a_trend_without_ranking_along_each_variable(
    tmp_path, monkeypatch, quickly_ranked
):
    monkeypatch.setattr("planner.certification.advice._QUICKLY_RANKED", quickly_ranked)
    monkeypatch.delattr("planner.periods.margins.Margins.severities_by_group")
    demand = (10 + weather()) * 1.03 ** (YEARS - 2001)
    pd.DataFrame({"date": DAYS, "demand": demand}).to_csv(tmp_path / "days.csv", index=False)
    (tmp_path / "m.lp").write_text("min\n x + 0 y\nst\n demand: y >= 1\n cap: y - x <= 0\nend\n")
    model = saaplan.load_model(tmp_path / "m.lp", first_stage="x", data=tmp_path / "days.csv")
    advice = saaplan.check(model, {"x": 16}, exact=True).to_dict()["message"].splitlines()[-1]
    assert 'period="year"' in advice
    assert float(re.search(r"demand\D+([\d.]+)%", advice)[1]) == pytest.approx(3, abs=0.3)
