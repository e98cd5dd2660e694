import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats
from typer.testing import CliRunner

import saaplan
from planner.cli.app import build_app
from twostage.scenarios.laws.distributions import Distribution

COUNT = 1500
STEP = np.arange(COUNT)


def shop(demand, **changes):
    arrays = {"c": [2], "q": [3], "T": [[1]], "W": [[1]], "h": [0], "y_bounds": (0, 10)}
    return saaplan.build_model(**arrays | changes, random=100 + 15 * demand[:, None])


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=COUNT)


def drifting(seed):
    shocks = noise(seed)
    shocks[1:] *= math.sqrt(1 - 0.999**2)
    return signal.lfilter([1], [1, -0.999], shocks)


@pytest.mark.parametrize(
    ("series", "future"),
    [
        (drifting, stats.norm()),
        (lambda seed: noise(seed) + 3 * STEP / COUNT, stats.norm(3)),
        (lambda seed: noise(seed) * (1 + 4 * (STEP / COUNT) ** 4), stats.norm(0, 5)),
    ],
)
def test_the_certificates_that_would_be_wrong_are_withheld(series, future):
    models = [shop(series(seed)) for seed in range(4)]
    vouched = [saaplan.certify(each, eps="5%", assume_independent=True) for each in models]
    assert any(future.sf((each.x["x0"] - 90) / 15) > 0.05 for each in vouched)
    assert all(each.certified and not each.independence.passed for each in vouched)
    made = saaplan.certify(models[0], eps="5%")
    assert (made.certified, made.eps, made.x) == (False, None, vouched[0].x)


def test_the_backtest_is_a_decision_from_the_earlier_rows_tried_on_the_later():
    demand = noise() + 4 * STEP / COUNT
    made = saaplan.certify(shop(demand), method="split", objective_samples=1, eps="0.1%")
    failed = demand[1000:] > demand[:1000].max()
    assert (made.backtest.failures, made.backtest.later_rows) == (failed.sum(), 500)
    assert made.backtest.failed[0] == f"row {1001 + failed.argmax():,}"
    assert "No `every=` cures" in made.sentence() and "no guarantee" in made.sentence()


def test_vouching_is_recorded_and_said():
    stored = saaplan.certify(shop(drifting(0)), eps="5%", assume_independent=True).to_dict()
    assert stored["assume_independent"] and not stored["independence"]["passed"]
    assert "vouches" in " ".join(stored["assumptions"]) and "rejects" in stored["message"]


def test_a_sorted_file_is_certified_with_its_condition():
    with pytest.warns(saaplan.InputWarning, match="may be a trend"):
        made = saaplan.certify(shop(np.sort(noise())), eps="5%")
    assert made.certified and "could not be tested" in made.sentence()


def test_with_a_cycle_a_test_is_whole_cycles_also_at_the_cap():
    model = shop(1.0 * (STEP % 30 == 7))
    settings = {"cycle": 30, "objective_samples": 30, "eps": "10%", "method": "sequential"}
    made = saaplan.certify(model, **settings)
    assert made.certified and made.scenarios_used == 30 + 60  # 36 in a row would do without it.
    assert "30 times" in made.assumptions[1]
    capped = saaplan.certify(model, **settings, max_scenarios=30 + 59)
    assert not capped.certified and capped.eps == pytest.approx(1 - 0.025 ** (1 / 30))
    with pytest.raises(saaplan.InputError, match="one law"):
        saaplan.certify(model, cycle=30, method="split")


def test_thinning_uses_only_the_rows_kept_and_a_check_knows_them():
    demand = noise()
    demand[1] = 50
    made = saaplan.certify(shop(demand), every=3, method="split", eps="0.1%")
    assert made.scenarios_used == 500
    assert made.x["x0"] == pytest.approx(90 + 15 * demand[::3].max())
    with pytest.warns(saaplan.InputWarning, match="500 of these"):
        saaplan.check(shop(demand), made, exact=True)


def test_rows_that_thinning_leaves_out_withhold_if_they_fail():
    model = shop(noise()[:730] + 10 * (STEP[:730] % 28 == 7))
    made = saaplan.certify(model, eps="2%", every=2)
    assert made.withheld and made.eps is None and made.thinned.failures >= 26
    advised = saaplan.certify(model, eps="2%").independence.suggested
    assert advised is None or math.gcd(advised.every, 28) == 1


def test_with_a_cycle_the_cost_is_that_of_the_whole_cycle():
    day = np.arange(3650)
    demand = 100 - 50 * np.cos(2 * np.pi * (day - 30) / 365)
    demand += np.random.default_rng(0).normal(0, 5, len(day))
    arrays = {"c": [1], "q": [5], "T": [[1]], "W": [[1]], "h": [0], "y_bounds": (0, 120)}
    made = saaplan.certify(saaplan.build_model(**arrays, random=demand[:, None]), cycle=365)
    assert made.x["x0"] == pytest.approx(139.7, abs=2)
    assert made.objective == pytest.approx(147.5, abs=1.5)


class Numbered(Distribution):
    """Three harvests in turn."""

    dim = 1

    def leading(self, count):
        return np.random.default_rng(0).normal(100 + 30 * (np.arange(count) % 3))[:, None]

    def sample(self, rng, count):
        return rng.normal(100 + 30 * rng.integers(3, size=count))[:, None]

    def identity(self):
        yield "harvests"


def test_a_numbered_stream_is_tested_as_history_is():
    model = replace(shop(noise()), distribution=Numbered())
    made = saaplan.certify(model, eps="10%")
    assert made.withheld and "`cycle=3`" in made.sentence()
    assert saaplan.certify(model, eps="10%", cycle=3).certified


def test_the_command_withholds_with_exit_1_and_its_advice_earns_the_certificate(root):
    folder = root / "examples" / "staffing"
    words = ["certify", str(folder / "staffing.lp"), "--first-stage=hire_*", "--eps=5%", "--json"]
    words += ["--data", str(folder / "weekly.csv")]
    result = CliRunner().invoke(build_app(words), words)
    stored = json.loads(result.stdout)
    assert (result.exit_code, stored["certified"], len(stored["x"])) == (1, False, 3)
    assert stored["independence"]["backtest"]["later_rows"] == 500
    assert "Try --cycle 7," in stored["message"]
    assert CliRunner().invoke(build_app(words), [*words, "--cycle=7"]).exit_code == 0
