import csv
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, signal, stats
from typer.testing import CliRunner

import saaplan
from planner.cli.app import build_app
from planner.frontiers import frontier as module

QUICK = {"eps": "5%", "points": 5, "max_scenarios": 400, "objective_samples": 20}


def shop(random, **changes):
    arrays = {"c": [2], "q": [3], "T": [[1]], "W": [[1]], "h": [0], "y_bounds": (0, 10)}
    return saaplan.build_model(**arrays | changes, random=random)


def test_every_number_is_what_the_same_test_scenarios_give_by_hand():
    drawn = []

    def sampler(rng, count):
        drawn.append(rng.normal(100, 15, (count, 1)))
        return drawn[-1]

    found = saaplan.frontier(shop(sampler), **QUICK)
    demand, built = drawn[1].ravel(), np.array([point.x["x0"] for point in found.points])
    common = demand <= built.min() + 10
    assert len(built) == 5 and (np.diff(built) < 0).all() and found.common_samples == common.sum()
    for point, x in zip(found.points, built, strict=True):
        costs, served = 2 * x + 3 * np.maximum(demand - x, 0), demand <= x + 10
        assert point.violation == (~served).mean()
        assert stats.binom.cdf(point.failures, len(demand), point.upper) == pytest.approx(0.05 / 5)
        paired = (2 * x + 3 * np.clip(demand - x, 0, 10)).mean()
        assert point.cost == pytest.approx(paired)
        assert point.common_cost == pytest.approx(costs[common].mean())
        assert point.cost_given_recourse == pytest.approx(costs[served].mean())
        assert point.first_stage_cost == pytest.approx(2 * x)
        assert point.saving.amount == pytest.approx(found.points[0].cost - point.cost, abs=1e-9)
    assert "no finite expected cost" in str(found)


def test_a_point_that_gives_up_dear_scenarios_is_shown_to_lose():
    """Measured on the scenarios that both serve, the last point seemed to save 27.5."""
    law = stats.norm(100, 15)
    found = saaplan.frontier(shop(law, c=[1], q=[2000], y_bounds=(0, 1)), points=3)

    def cost(point):
        x = point.x["x0"]
        return x + 2000 * integrate.quad(law.sf, x, x + 1)[0]

    safest, last = found.points[0], found.points[-1]
    assert last.saving.interval.low < cost(safest) - cost(last) < last.saving.interval.high < -50
    assert found.suggested < len(found.points) and "riskier ones cost more" in found.sentence()


def shedding(rows, price):
    """Build at 2, buy up to 10 more at 3, and leave the rest unmet at `price`."""
    return shop(rows, q=[3, price], W=[[1, 1]], y_bounds=(0, [10, np.inf]), unmet="y1")


def test_with_unmet_demand_risks_amounts_and_true_costs_are_what_they_are_by_hand(tmp_path):
    drawn = []

    def sampler(rng, count):
        drawn.append(rng.normal(100, 15, (count, 1)))
        return drawn[-1]

    found = saaplan.frontier(shedding(sampler, 4), **QUICK)
    demand = drawn[-1].ravel()
    assert len(found.points) == 5 and found.points[-1].violation > 0.15
    for point in found.points:
        x = point.x["x0"]
        unmet = np.maximum(demand - x - 10, 0)
        assert point.failures == np.count_nonzero(unmet)
        assert (point.unmet.mean, point.unmet.worst) == pytest.approx((unmet.mean(), unmet.max()))
        assert point.cost == pytest.approx(
            np.mean(2 * x + 3 * np.clip(demand - x, 0, 10) + 4 * unmet)
        )
    header, rows = found.records()
    assert rows[-1][header.index("unmet_mean")] == found.points[-1].unmet.mean
    assert "mean unmet" in found.figure().axes[1].get_xlabel()


def test_by_amount_the_points_go_on_past_the_optimum_of_a_steep_price():
    law = stats.norm(100, 15)
    settings = QUICK | {"max_unmet": 0.5, "points": 4, "max_scenarios": 2000}
    found = saaplan.frontier(shedding(law, 10_000), **settings)
    amounts = [point.unmet.mean for point in found.points]
    assert amounts[1:] == pytest.approx([0.5 / 6, 0.5, 3], rel=0.6)
    assert found.points[-1].saving.amount < 0 < found.points[0].first_stage_cost


def test_a_few_scenarios_are_traded_by_amount():
    years = [[100], [118], [114], [97], [119], [113]]
    model = shop(years, q=[10_000], y_bounds=(0, None), unmet="y0")
    found = saaplan.frontier(model, points=6)
    assert found.by_amount and len(found.points) == 6 and found.points[-1].unmet.mean > 0


def seasonal(years, growth=0.0):
    days = pd.date_range("2001-01-01", f"{2000 + years}-12-31")
    rng = np.random.default_rng(0)
    memory = signal.lfilter([1], [1, -0.7], rng.normal(0, 5, len(days)))
    level = 100 - 10 * np.cos(2 * np.pi * days.day_of_year / 365) + growth * (days.year - 2001)
    return pd.DataFrame({"r0": level + memory}, days)


def test_by_years_each_limit_is_the_clustered_bound_at_its_share_of_beta(tmp_path):
    history = seasonal(10)
    settings = {"period": "year", "eps": "5%", "points": 4, "objective_samples": 10}
    found = saaplan.frontier(shop(history), **settings, cost_samples=50)
    assert found.answered and (found.design_samples, found.test_samples) == (730, 2922)
    for point in found.points:
        failed = history.r0 > point.x["x0"] + 10 + 1e-6
        by_year = failed.groupby(history.index.year.astype(str)).sum()
        assert point.periods.failures == by_year.to_dict() and point.failures == by_year[2:].sum()
        # Hoeffding's bound for a law on {0, b}, written out.
        mean, seen = point.upper * 2922 / 8, point.failures / 8
        top = mean + point.periods.dispersion
        divergence = stats.entropy([seen, top - seen], [mean, top - mean])
        assert np.exp(-8 * divergence) <= 0.05 / 4 < np.exp(-8 * divergence * 0.6)
    assert found.to_dict()["periods"]["tested"] == 8
    saaplan.write_report(found, tmp_path / "page.html")
    assert "Year by year" in (tmp_path / "page.html").read_text()


def test_a_trend_over_the_years_withholds_every_limit_and_names_the_growth():
    settings = {"period": "year", "eps": "5%", "points": 2, "objective_samples": 5}
    found = saaplan.frontier(shop(seasonal(8, growth=3)), **settings, cost_samples=10)
    assert not found.answered and {point.upper for point in found.points} == {None}
    assert "trend" in found.sentence() and "growth" in found.sentence()


def test_the_files_are_written_and_another_run_is_refused_before_it_starts(tmp_path, monkeypatch):
    model = shop(stats.norm(100, 15), x_names=["=cmd()"], name="$a_$ <b>")
    found = saaplan.frontier(model, out=tmp_path, **QUICK)
    assert sorted(found.files) == sorted(tmp_path.iterdir())
    with (tmp_path / "frontier.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert [float(row["x:=cmd()"]) for row in rows] == [p.x["=cmd()"] for p in found.points]
    stored = json.loads((tmp_path / "frontier.json").read_text())
    assert stored["points"] == found.to_dict()["points"]
    assert (tmp_path / "frontier.png").read_bytes().startswith(b"\x89PNG")

    monkeypatch.setattr(module, "on_scenarios", lambda *_: 1 / 0)
    for same in ({}, {"seed": 1, "overwrite": True}):
        with pytest.raises(ZeroDivisionError):
            saaplan.frontier(model, out=tmp_path, **QUICK, **same)
    with pytest.raises(saaplan.InputError, match="something else"):
        saaplan.frontier(model, out=tmp_path, **QUICK, seed=1)
    (tmp_path / "frontier.json").unlink()
    with pytest.raises(saaplan.InputError, match=r"frontier\.csv holds something else"):
        saaplan.frontier(model, out=tmp_path, **QUICK)


def test_dependent_rows_get_points_without_limits_and_exit_1(root):
    folder = root / "examples" / "staffing"
    words = ["frontier", str(folder / "staffing.lp"), "--first-stage=hire_*", "--json"]
    words += [
        "--data",
        str(folder / "weekly.csv"),
        "--points=2",
        "--max-scenarios=140",
        "--eps=10%",
    ]
    for more, code in (([], 1), (["--cycle=7"], 0)):
        result = CliRunner().invoke(build_app(words), [*words, *more])
        limits = [point["upper"] for point in json.loads(result.stdout)["points"]]
        assert result.exit_code == code and [each is None for each in limits] == [bool(code)] * 2


@pytest.mark.parametrize(
    ("changes", "count", "words"),
    [
        ({"y_bounds": (0, None)}, 1, "complete recourse"),
        ({"x_bounds": (0, 1)}, 0, "no decision suits"),
        ({"c": [-1]}, 0, "unbounded"),
    ],
)
def test_a_model_without_a_trade_off_says_why(changes, count, words):
    found = saaplan.frontier(shop(stats.norm(100, 15), **changes), **QUICK)
    assert len(found.points) == count and words in str(found)
    assert json.dumps(found.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    "bad",
    [
        {"points": 1},
        {"max_unmet": 1},
        {"period": "year"},
        {"dispersion": 3},
        {"max_scenarios": 20},
        {"sampling": "lhs"},
        {"formats": ["gif"]},
    ],
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(saaplan.InputError):
        saaplan.frontier(shop(stats.norm(100, 15)), **QUICK | bad)


def test_a_frontier_of_version_1_is_kept_beside_the_same_run_of_today(root, tmp_path):
    stored = root / "tests" / "stored" / "f0bd7e9" / "trp" / "frontier"
    folder, model = shutil.copytree(stored, tmp_path / "out"), saaplan.load_model("trp:n=2,m=2")
    with pytest.warns(saaplan.InputWarning, match="kept as frontier-v1"):
        saaplan.frontier(model, eps="10%", points=3, out=folder)
    for file in stored.iterdir():
        assert (folder / f"frontier-v1{file.suffix}").read_bytes() == file.read_bytes()
    assert json.loads((folder / "frontier.json").read_text())["version"] == 2


def test_two_cores_give_the_same_frontier_and_progress_names_the_stages():
    model, lines = saaplan.load_model("trp:n=3,m=3"), []
    settings = QUICK | {"points": 2, "objective_samples": 100, "cost_samples": 20}
    shared = saaplan.frontier(model, **settings, jobs=2, progress=lines.append)
    assert shared.to_dict() == saaplan.frontier(model, **settings).to_dict()
    assert {"Testing the decisions", "Estimating the costs"} <= set(lines)
