"""The parabola and the sawtooth of examples/lower_bounds.py do what docs/theory/known.md says."""

import itertools
import math
import runpy
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, stats

import saaplan


@pytest.fixture(scope="module")
def example(root):
    return SimpleNamespace(**runpy.run_path(str(root / "examples" / "lower_bounds.py")))


def test_every_sample_of_the_parabola_gives_a_point_that_suits_it_alone(example):
    table = example.parabola().distribution.table()[0]
    rows = table[:, :-1].reshape(8, 3, -1).transpose(0, 2, 1)
    for sample in map(list, itertools.combinations_with_replacement(range(8), 3)):
        held = rows[sample].reshape(-1, 3)
        cost = [table[sample, -1].mean(), 1]
        x = optimize.linprog(cost, -held[:, :2], -held[:, 2], bounds=(None, None)).x
        mean = np.mean([example.MARKS[j] for j in sample])
        assert x == pytest.approx([mean, mean**2], abs=1e-6)
        # Neighbouring points are 1/3 apart, so a chord passes at least 1/9 above one between.
        misses = (rows[:, :, 2] - rows[:, :, :2] @ x).max(axis=1)
        assert set(np.flatnonzero(misses < 0.11)) == set(sample)
    assert (rows[:, :, :2] @ [109, 218**2] >= rows[:, :, 2] - 1e-6).all()


def test_compare_shows_plain_saa_breaking_scenario_exact(root, tmp_path):
    model = saaplan.load_model(f"{root / 'examples' / 'lower_bounds.py'}:parabola")
    study = saaplan.compare(model, samples=[3], replications=25, eps="1/2", out=tmp_path)
    assert min(run["violation"] for run in study.to_dict()["runs"]) == pytest.approx(5 / 8)
    assert saaplan.evaluate("scenario-exact", n1=2, samples=3, eps=0.6).beta == pytest.approx(0.352)


def test_the_sawtooth_has_a_vertex_for_every_set_of_scenarios(example):
    model, patterns = example.sawtooth(6), set()
    scenarios = np.eye(5) / 2
    for t in np.arange(1, 64, 2) / 64:
        on, below = (
            saaplan.feasibility_function(model, {"t": t, "s": s}, scenarios) <= 1e-9
            for s in (t * t, t * t - 1e-4)
        )
        folds = itertools.accumulate(range(4), lambda g, _: 1 - abs(2 * g - 1), initial=t)
        assert list(on) == [g > 0.5 for g in folds]
        assert not below.any()
        patterns.add(tuple(on))
    assert len(patterns) == 32


def test_the_risk_of_the_sawtooth_agrees_with_drawing_from_it(example):
    law, runs = example.sawtooth(8, 0.1).distribution, 4000
    drawn = law.sample(np.random.default_rng(0), runs * 40).reshape(runs, 40, 7)
    worst = (drawn.max(axis=1) == 0).sum(axis=1) * math.e * 0.1 / 7
    (risk,) = example.sawtooth_risk(8, 0.1, [40])
    assert stats.binomtest(int((worst > 0.1).sum()), runs, risk).pvalue > 1e-3


@pytest.mark.parametrize(("n2", "too_few"), [(100, 3_900), (1000, 39_000)])
def test_the_sample_must_grow_with_n2_and_the_upper_bounds_allow_for_it(example, n2, too_few):
    sizes = {"n1": 2, "n2": n2, "m2": 4 * n2 - 1, "eps": "1%", "beta": "5%"}
    assert example.sawtooth_risk(n2 - 1, 0.01, [too_few])[0] > 0.05
    assert too_few < saaplan.evaluate("two-stage-cells", **sizes).samples < 11 * too_few


def test_the_sawtooth_stays_under_the_bounds_that_size_derives(example):
    answers = {each.bound: each for each in saaplan.size(example.sawtooth(), eps="10%").bounds}
    sizes = [answers[name].samples for name in ("two-stage-cells", "chain")]
    assert example.sawtooth_risk(6, 0.1, sizes).max() <= 0.05
    assert answers["two-stage-lp"].parameters["m2"] == 4 * 7 - 1
