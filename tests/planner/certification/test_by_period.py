import json
import math
import re
import shlex
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from typer.testing import CliRunner

import saaplan
from planner.cli.app import build_app
from planner.periods.weakening import Weakening
from twostage.models.rows import Inequalities
from twostage.recourse.check import RecourseCheck
from twostage.solver.problem import Options

ARRAYS = {"c": [1], "q": [0], "T": [[1]], "W": [[1]], "h": [0], "y_bounds": (0, 0)}


def capacity(values, **reading):
    return saaplan.build_model(**ARRAYS, random=values.to_frame("r0"), **reading)


def season(days):
    return 100 + 20 * np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 200) / 365.25)


def weather(years, seed=0, growth=0.0):
    """Hard summers, with spells."""
    days = pd.date_range("2000-01-01", f"{1999 + years}-12-31")
    spells = signal.lfilter([0.6], [1, -0.8], np.random.default_rng(seed).normal(0, 10, len(days)))
    return pd.Series((season(days) + spells) * (1 + growth) ** (days.year - 2000), days)


def true_risk(x):
    return stats.norm(season(pd.date_range("2000-01-01", "2003-12-31")), 10).sf(x).mean()


def chernoff(periods, rows, failures, eps, dispersion):
    allowed, seen = rows / periods * eps, failures / periods
    b = allowed + dispersion
    return math.exp(-periods * stats.entropy([seen, b - seen], [allowed, b - allowed]))


def command(*words):
    result = CliRunner().invoke(build_app(words[:1]), [*words, "--json"])
    return result.exit_code, json.loads(result.stdout)


def suggested(message):
    return shlex.split(message.rpartition("\n  ")[2])


@pytest.fixture
def files(tmp_path):
    def write(values):
        lp = "Minimize\n cost: build\nSubject To\n load: run >= 1\n cap: run - build <= 0\nEnd"
        (tmp_path / "model.lp").write_text(lp)
        values.round(2).rename("load").rename_axis("date").to_csv(tmp_path / "rows.csv")
        return (
            "certify",
            str(tmp_path / "model.lp"),
            "--first-stage=build",
            f"--data={tmp_path}/rows.csv",
        )

    return write


def test_the_certificate_is_the_bound_at_the_failures_counted_by_hand():
    values = weather(15)
    made = saaplan.certify(capacity(values), eps="5%", period="year")
    stored, failed = made.to_dict()["periods"], values > made.x["x0"] + 1e-4
    assert made.certified and made.scenarios_used == len(values)
    assert stored["failures"] == failed.groupby(values.index.year.astype(str)).sum().to_dict()
    assert stored["tested_labels"] == [str(year) for year in range(2003, 2015)]
    tested, most = failed["2003":], made.path.allowed_failures
    bound = [chernoff(12, len(tested), k, 0.05, stored["dispersion"]) for k in (most, most + 1)]
    assert 0.8 * most < tested.sum() <= most and bound[0] <= 0.05 < bound[1]
    assert 0.015 < true_risk(made.x["x0"]) < 0.05
    assert stored["eps_without_dispersion"] > 1 - 0.05 ** (1 / 12)


def test_the_dispersion_is_that_of_the_hardest_rows_at_its_upper_limit():
    values = weather(15)
    made = saaplan.certify(capacity(values), eps="2%", period="year")
    found = []
    for share in (0.02, 0.04, 0.08):
        hard = values.rank(ascending=False) <= round(share * len(values))
        counts = hard.groupby(values.index.year).sum()
        found.append(counts.var() * 14 / stats.chi2.ppf(0.1, 14) / counts.mean())
    assert max(found) <= made.periods.dispersion <= 1.01 * max(found)


def test_the_test_years_have_no_part_in_the_path():
    values, other = weather(10), weather(10, seed=1)
    other[:"2001"] = values[:"2001"]
    asked = {"eps": "0.01%", "period": "year", "dispersion": 5}
    # Test years that serve nothing stop the path at its first point.
    first, second = (
        saaplan.certify(capacity(each + 500 * (each.index.year > 2001)), **asked)
        for each in (values, other)
    )
    assert first.x == second.x and first.path.points == second.path.points


def test_a_hard_winter_is_not_cut_in_two():
    values = weather(10)
    values.index += pd.Timedelta(days=182)
    made = saaplan.certify(capacity(values["2001":"2009"]), eps="5%", period="year")
    assert 5 <= made.to_dict()["periods"]["year_starts"] <= 9
    stated = saaplan.certify(capacity(values), eps="5%", period="year", year_starts="june")
    assert "2004/05" in stated.periods.failures


def test_a_short_history_gives_the_eps_that_it_supports_and_that_is_then_certified():
    model = capacity(weather(5))
    made = saaplan.certify(model, eps="0.5%", period="year")
    assert not made.certified and not made.withheld and made.eps > 0.005
    assert chernoff(4, 1461, 0, made.eps, made.periods.dispersion) <= 0.05
    assert re.search(r"takes about \d+ more years", made.sentence())
    assert saaplan.certify(model, eps=made.eps, period="year").certified


def test_nothing_is_claimed_without_a_whole_year_to_test_on():
    made = saaplan.certify(capacity(weather(1)[:300]), eps="10%", period="week")
    assert made.withheld and made.eps is None and "too short" in made.sentence()


def test_a_constraint_with_hard_years_does_not_hide_behind_a_daily_one():
    rng, days = np.random.default_rng(0), weather(10).index
    by_year = 3 * rng.normal(size=10)[days.year - 2000] + rng.normal(size=len(days))
    rows = pd.DataFrame({"r0": rng.normal(100, 30, len(days)), "r1": 100 + by_year}, days)
    arrays = {"c": [1, 1], "q": [0], "T": np.eye(2), "W": [[0], [0]], "h": [0, 0]}
    made = saaplan.certify(saaplan.build_model(**arrays, random=rows), eps="2%", period="year")
    assert not made.certified and (made.eps is None or made.eps > 0.1)


def test_copies_of_a_typical_year_are_withheld():
    values = weather(10)
    copied = pd.Series(values.to_numpy()[values.index.day_of_year - 1], values.index)
    made = saaplan.certify(capacity(copied * 1.001 ** (values.index.year - 2000)), period="year")
    assert made.withheld and "copies" in made.sentence()


def test_absent_years_and_months_are_allowed_for():
    values = weather(14)
    kept = values[values.index.year.isin([2000, 2001, 2004, 2007, 2008, 2009, 2013])]
    made = saaplan.certify(capacity(kept[kept.index.month != 7]), eps="10%", period="year")
    assert made.certified and made.periods.tested == 6 and "no rows of July" in made.sentence()


def test_years_as_scenarios_are_a_plain_holdout():
    values = weather(8).resample("YS").max()
    made = saaplan.certify(capacity(values), period="year")
    assert made.eps >= 1 - 0.05 ** (1 / 7) and "8 years are only 8 trials" in made.sentence()


def test_a_trend_is_named_and_the_suggested_growth_earns_the_certificate(files, tmp_path):
    words = *files(weather(12, growth=0.03)), "--eps=5%", "--period=year"
    words += (f"--out={tmp_path}/plan.json",)
    code, stored = command(*words)
    assert (code, stored["eps"]) == (1, None) and "trend" in stored["message"]
    assert "memory" not in stored["message"]
    assert stored["periods"]["suggested_growth"]["load"] == pytest.approx(0.03, abs=0.004)
    code, stored = command(*words, *suggested(stored["message"]))
    assert code == 0 and stored["growth"]["to"] == 2012
    assert 0.005 < true_risk(stored["x"]["build"] / 1.03**12) < 0.05
    model = saaplan.load_model(words[1], first_stage="build", data=tmp_path / "rows.csv")
    with pytest.warns(saaplan.InputWarning, match="was made for 2012"):
        saaplan.check(model, tmp_path / "plan.json", exact=True)


@pytest.mark.parametrize(
    ("values", "flag"),
    [(weather(12), "year"), (weather(3), "month"), (weather(7, growth=0.04), "--growth")],
)
def test_dependent_days_get_one_command_that_works(files, values, flag):
    code, stored = command(*files(values))
    assert code == 1 and flag in suggested(stored["message"])
    assert command(*files(values), *suggested(stored["message"]))[0] == 0


def test_incomplete_days_are_counted_as_failures_beside_eps():
    values = weather(10)
    values.iloc[1000:1030] = np.nan
    made = saaplan.certify(capacity(values, incomplete="skip"), eps="5%", period="year")
    assert made.to_dict()["incomplete"] == {"left_out": 30, "eps": pytest.approx(0.05 + 30 / 2922)}
    assert "6.03%" in made.sentence()


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"period": "year", "every": 3}, "Leave out `every=`"),
        ({"period": "year", "method": "split"}, "Leave `method=` out"),
        ({"period": "yaer"}, "'year'"),
        ({"dispersion": 5}, 'add `period="year"`'),
        ({"period": "year", "dispersion": -1}, "positive"),
        ({"period": "year", "year_starts": 13}, "is a month"),
    ],
)
def test_what_does_not_go_with_periods_is_refused(asked, cause):
    with pytest.raises(saaplan.InputError, match=cause):
        saaplan.certify(capacity(weather(3)), **asked)


@pytest.mark.parametrize(
    ("name", "values", "eps"),
    [
        ("ireland_wind_daily", lambda rows: 40 - rows.mean_speed, "1%"),
        ("seattle_temperature_daily", lambda rows: 100 - rows.tmin_f.dropna(), "1%"),
        ("folsom_inflow_daily", lambda rows: rows.inflow, "1%"),
        ("germany_load_daily", lambda rows: rows.load_gwh, "5%"),
    ],
)
def test_real_series_are_certified_in_one_run(shared, name, values, eps):
    rows = pd.read_csv(shared / "series" / f"{name}.csv", index_col=0, parse_dates=True)
    assert saaplan.certify(capacity(values(rows)), eps=eps, period="year").certified


def test_the_texas_peaks_are_withheld_for_their_trend(shared):
    rows = pd.read_csv(shared / "series" / "texas_load_hourly.csv", index_col=0, parse_dates=True)
    peaks = rows.load_mw.resample("D").max()
    assert saaplan.certify(capacity(peaks), period="year").periods.fault == "rise"
    grown = capacity(peaks, growth={"r0": "3.1%"}, growth_to=2025)
    assert saaplan.certify(grown, eps="5%", period="year").certified


def test_a_weakening_infers_only_the_verdicts_that_a_check_gives():
    """Wind gives way to gas, so some rows fail at first and are served later."""
    rng, asked = np.random.default_rng(0), []
    rows = np.column_stack([rng.random(200), rng.uniform(50, 100, 200)])
    arrays = {"c": [1, 1], "q": [1], "T": [[1, 1]], "W": [[0]], "h": [0]}
    model = saaplan.build_model(**arrays, random={"x0:r0": rows[:, 0], "r0": rows[:, 1]})

    def decision(stride):
        return np.array([200 - 200 * stride, 20 + 40 * stride])

    def check_at(stride):
        check = RecourseCheck(Inequalities(model), decision(stride), Options())
        return SimpleNamespace(
            failures=lambda some: asked.append(len(some)) or check.failures(some)
        )

    def fails(stride):
        return decision(stride) @ [rows[:, 0], np.ones(200)] < rows[:, 1]

    weakening = Weakening(check_at, model.distribution.observed, ~fails(0))
    assert (fails(0) & ~fails(1)).any() and (fails(1) & ~fails(0)).any()
    for stride in (1, 0.5, 0.75, 0.25, 0, 0.9, 0.5):
        assert (weakening.failures(stride, np.arange(200)) == fails(stride)).all()
    assert asked[0] == 200 and asked[-1] == fails(0).sum()
