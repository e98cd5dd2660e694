import csv
import json

import numpy as np
import pytest
from planner.frontiers import frontier as module
from scipy import stats
from typer.testing import CliRunner

import saaplan
from planner.cli.app import build_app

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
    assert "no finite expected cost" in found.sentence()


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

    monkeypatch.setattr(module, "_frontier", lambda *_: 1 / 0)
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
    "bad", [{"points": 1}, {"max_scenarios": 20}, {"sampling": "lhs"}, {"formats": ["gif"]}]
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(saaplan.InputError):
        saaplan.frontier(shop(stats.norm(100, 15)), **QUICK | bad)
