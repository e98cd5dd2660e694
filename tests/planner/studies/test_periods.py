"""`size` and `compare` on whole years."""

import csv
import json
import math
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import signal, stats
from typer.testing import CliRunner

import saaplan
from experiments.plots.study_plots import study_figures
from planner.cli.app import build_app

CAPACITY_LP = "min\n cap + 0.01 use\nst\n demand: use >= 100\n limit: use - cap <= 0\nend\n"


def weather(years, *, start="2001-01-01", trend=0.0, hard_day=200):
    """Days with memory and a hard season."""
    first = np.datetime64(start)
    days = np.arange(first, np.datetime64(f"{int(start[:4]) + years}{start[4:]}"))
    noise = signal.lfilter([1], [1, -0.6], np.random.default_rng(0).normal(0, 4, len(days)))
    elapsed = (days - days[0].astype("datetime64[Y]")).astype(int)
    season = 15 * np.cos(2 * np.pi * (elapsed - hard_day) / 365.25)
    return days, (100 + season + noise) * (1 + trend) ** (elapsed / 365.25)


def capacity(days, demand):
    history = saaplan.History(demand[:, None], times=days)
    return saaplan.build_model(
        c=[1], q=[3], T=[[1]], W=[[1]], h=[0], y_bounds=(0, 0), random=history
    )


def run(line):
    words = shlex.split(line)
    result = CliRunner().invoke(build_app(words[:1]), [*words, "--json"])
    return result.exit_code, json.loads(result.stdout)


@pytest.mark.parametrize("dispersion", [1, 5, 10, 50, "none"])
def test_the_years_needed_follow_from_the_closed_form(dispersion):
    cluster = 366 if dispersion == "none" else 3.65 + dispersion
    tested = math.ceil(math.log(0.05) / math.log(1 - 3.65 / cluster))
    in_all = next(n for n in range(2, 999) if n - max(n // 5, 1) >= tested)
    sizing = saaplan.size(period="year", dispersion=dispersion)
    assert (sizing.bounds[0].samples, sizing.recommended.samples) == (tested, in_all)
    assert sizing.sentence().startswith(f"You need {in_all} years")


def test_the_years_that_size_asks_for_earn_the_certificate_and_fewer_do_not():
    question = {"eps": "3%", "period": "year", "dispersion": 8}
    needed = saaplan.size(**question).periods.needed
    for years in (needed - 1, needed):
        model = capacity(*weather(years))
        assert saaplan.size(model, **question).to_dict()["periods"]["lacking"] == needed - years
        assert saaplan.certify(model, **question).certified == (years == needed)


def test_the_dispersion_is_that_of_the_hardest_days():
    days, demand = weather(8)
    periods = saaplan.size(capacity(days, demand), period="year").to_dict()["periods"]
    years, hardest_first = days.astype("datetime64[Y]").astype(int) - 31, np.argsort(-demand)
    counts = [np.bincount(years[hardest_first[:k]], minlength=8) for k in (29, 58, 117)]
    upper = max(each.var(ddof=1) * 7 / stats.chi2.ppf(0.1, 7) / each.mean() for each in counts)
    assert upper <= periods["dispersion"] <= upper * 1.01
    assert list(periods["failures"].values()) == counts[0].tolist()


def test_a_short_dependent_history_gets_one_command_that_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.lp").write_text(CAPACITY_LP)
    lines = (f"{day},{value:.3f}" for day, value in zip(*weather(5), strict=True))
    Path("d.csv").write_text("\n".join(["date,demand", *lines]))
    _, sizing = run("size m.lp --first-stage cap --data d.csv")
    assert "not independent" in sizing["dependence"] and sizing["periods"]["lacking"] > 0
    code, certificate = run(sizing["recommended"]["command"].removeprefix("saaplan "))
    assert (code, certificate["certified"]) == (0, True)
    assert 0.01 < sizing["periods"]["least_eps"] <= certificate["eps"]


def test_no_number_of_years_is_offered_for_a_rising_risk(tmp_path, monkeypatch):
    model = capacity(*weather(10, trend=0.02))
    sizing = saaplan.size(model, eps="5%", period="year")
    assert "trend" in sizing.sentence() and not sizing.bounds
    assert sizing.to_dict()["periods"]["needed"] is None
    monkeypatch.setattr("experiments.comparison.study_figures", lambda findings: {})
    found = saaplan.compare(model, [1], period="year", replications=1, out=tmp_path, **ALONE)
    assert "trend" in found.sentence() and found.to_dict()["periods"]["reference"] == {"1": None}


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"period": "year"}, "state that"),
        ({"dispersion": 5}, "is about periods"),
        ({"period": "year", "dispersion": 5, "n1": 3}, "does not use `n1=`"),
        ({"model": capacity(*weather(1)), "period": "year"}, "too short to show"),
    ],
)
def test_size_says_what_it_lacks(question, message):
    with pytest.raises(saaplan.InputError, match=message):
        saaplan.size(**question)


ALONE = {"certify_point": False}


def test_each_run_designs_on_its_years_and_is_tested_on_all_the_others(tmp_path):
    days, demand = weather(6)
    years = days.astype("datetime64[Y]").astype(str)
    settings = {"period": "year", "replications": 3, "out": tmp_path, "eps": "5%"}
    found = saaplan.compare(capacity(days, demand), **settings)
    assert [(row["samples"], row["runs"]) for row in found.summary] == [(1, 3), (2, 3), (5, 3)]
    assert len({tuple(each["design"]) for each in found.runs}) == 9
    for each in found.runs:
        seen = np.isin(years, each["design"])
        failed = demand > demand[seen].max()
        assert each["x"]["x0"] == pytest.approx(demand[seen].max())
        assert (each["violation"], each["upper"]) == (failed[~seen].mean(), None)
        assert each["worst_period"] == max(failed[years == year].mean() for year in set(years))
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert rows[-1]["design"] == "; ".join(found.runs[-1]["design"])
    (legend,) = study_figures(found.findings)["violation"].legends
    labels = [text.get_text() for text in legend.get_texts()]
    assert "holdout-clustered: a reference, no guarantee" in labels
    assert [label for label in labels if "guaranteed" in label] == [
        "certify on all the years: 5% guaranteed"
    ]


def test_a_study_of_years_goes_on_and_keeps_to_its_calendar(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.comparison.study_figures", lambda findings: {})
    days, demand = weather(4, hard_day=0)
    settings = {"period": "year", "out": tmp_path, **ALONE}
    found = saaplan.compare(capacity(days, demand), [1], **settings)
    # No winter is cut in two, and the ragged ends make up the fourth year.
    assert [len(each["design"][0].split(" + ")) for each in found.runs] == [1, 1, 1, 2]
    (tmp_path / "runs" / "P1-r2.json").unlink()
    again = saaplan.compare(capacity(days, demand), [1], **settings)
    assert (again.resumed_runs, again.runs) == (3, found.runs)
    assert saaplan.redraw(tmp_path).sentence() == found.sentence()
    with pytest.raises(saaplan.InputError, match="different study"):
        saaplan.compare(capacity(days + 45, demand), [1], **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"samples": [100]}, "counts years"),
        ({"procedure": "certify"}, 'Leave out `procedure="certify"`'),
        ({"every": 2}, "Leave out `every=`"),
    ],
)
def test_compare_refuses_what_does_not_go_with_years(tmp_path, settings, message):
    with pytest.raises(saaplan.InputError, match=message):
        saaplan.compare(capacity(*weather(3)), period="year", out=tmp_path / "new", **settings)
    assert not (tmp_path / "new").exists()
