from functools import partial
from types import ModuleType

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

from twostage.base.errors import InputError, InputWarning
from twostage.models.builders.arrays import build_model
from twostage.saa import solve
from twostage.scenarios.history.observed import History
from twostage.scenarios.laws.distributions import Discrete

BASE = {"c": [1, 2], "q": [3], "T": [[1, 0], [0, 1]], "W": [[1], [1]], "h": [0, 0]}
ROWS = [[1.0, 2.0], [3.0, 4.0]]


def build(**changes):
    return build_model(**{**BASE, "random": ROWS, **changes})


def test_the_newsvendor_orders_the_critical_quantile():
    # Buying at 1 and selling at 4, order the 3/4 quantile of 1..10; then E min(8, D) = 5.2.
    model = build_model(
        c=[-1],
        q=[4],
        T=[[-1]],
        W=[[1]],
        h=[0],
        sense="<=",
        random={"y0:UPPER": stats.randint(1, 11)},
        maximise=True,
        constant=10,
    )
    assert solve(model, exact=True).objective == pytest.approx(10 - 8 + 4 * 5.2)


@pytest.mark.parametrize(
    "changes",
    [
        {"T": sparse.eye(2), "W": sparse.csc_array([[1], [1]])},
        {"T": sparse.coo_array(np.eye(2)), "c": sparse.coo_array([[1, 2]])},
        {"W": [1, 1], "q": 3, "sense": [">=", "G"]},
        {"random": {"r1": [2, 4], "r0": pd.Series([1, 3])}},
        {"random": pd.DataFrame({"R1": [2, 4], "r0": [1, 3]})},
        {"random": History(ROWS), "entries": ["r0", "r1"]},
        {"x_bounds": [(0, None), (0, np.inf)], "y_bounds": ([0], [None])},
    ],
)
def test_other_spellings_give_the_same_model(changes):
    model = build(**changes)
    assert model.distribution.rows.tolist() == ROWS
    assert model.fingerprint == build().fingerprint


def test_a_frame_with_probabilities_is_a_distribution_and_its_dates_are_skipped():
    days = pd.date_range("2024-01-01", periods=2)
    frame = pd.DataFrame({"day": days, "r0": [1, 3], "r1": [2, 4], "probability": [0.25, 0.75]})
    with pytest.warns(InputWarning, match="'day'"):
        model = build(random=frame)
    assert isinstance(model.distribution, Discrete)
    assert model.fingerprint == build(probabilities=[0.25, 0.75]).fingerprint


@pytest.mark.parametrize(
    "random",
    [
        {"r0": stats.norm(1, 0.01), "r1": stats.Normal(mu=5, sigma=0.01)},
        {("r0", "r1"): stats.multivariate_normal([1, 5], 1e-4)},
        stats.multivariate_normal([1, 5], 1e-4),
        stats.norm([1, 5], scale=0.01),
        [stats.norm(1, 0.01), Discrete([5])],
        lambda rng, count: rng.normal([1, 5], 0.01, (count, 2)),
    ],
)
def test_laws_land_on_their_entries(random):
    model = build(random=random)
    for count in (1, 7):
        drawn = model.shift.at(model.distribution.sample(np.random.default_rng(0), count))
        # Ten standard deviations.
        np.testing.assert_allclose(drawn, [[1, 5]] * count, atol=0.1)


def test_stages_senses_and_bounds():
    model = build(
        A=[[1, 1]], b=[9], first_sense="=", W=[[1], [0]], x_bounds=([1, 2], 5), x_integer=[0, 1]
    )
    assert (model.first.row_lower, model.first.row_upper) == ([9], [9])
    assert (model.first.lower.tolist(), model.first.upper.tolist()) == ([1, 2], [5, 5])
    assert model.first.first_integer == "x1"
    assert (model.m1, model.m2) == (6, 3)


def test_a_model_may_have_no_second_stage_variables():
    model = build(q=[], W=np.empty((2, 0)))
    assert (model.n2, model.m2) == (0, 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"T": [[1, 0]]}, r"T has shape \(1, 2\), but h and c call for \(2, 2\)"),
        ({"W": [[1], [np.nan]]}, r"W\[1, 0\] is nan"),
        ({"c": [1, np.inf]}, r"c\[1\] is inf"),
        ({"T": [[1, 0], [1]]}, "T must be a regular array"),
        ({"A": [[1, 1]]}, "A and b go together"),
        ({"sense": ">"}, "sense is '>='"),
        ({"x_bounds": (3, 1)}, "x_bounds: variable 0 has no value"),
        ({"x_bounds": (0, [1, 2, 3])}, "x_bounds must be"),
        ({"x_integer": [0, 2]}, "x_integer must be"),
        ({"x_names": ["a", "y0"]}, "two variables are named 'y0'"),
        ({"row_names": ["a"]}, "row_names has 1 names"),
        ({"random": {"rr0": [1]}}, "Did you mean 'r0'"),
        ({"random": {"r0": [1, np.nan]}}, "row 2: 'nan' in column 'r0'"),
        ({"random": {"r0": [1], "r1": [1, 2]}}, "different lengths"),
        ({"random": {"r0": [1, 2], "r1": stats.norm()}}, "would resample"),
        ({"random": {"r0": stats.gamma}}, "SciPy law cannot be used"),
        ({"random": {}}, "nothing random"),
        ({"random": stats.norm()}, r"1 component\(s\) for 2"),
        ({"random": pd.DataFrame({"r0": [1], "year": [2024]})}, "'year'"),
        ({"probabilities": [0.4, 0.4]}, r"sum to 0\.8"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        build(**changes)


def test_frames_from_a_sampler_or_in_a_distribution_are_matched_by_name():
    def draw(rng, count, labels=("r1", "r0")):
        return pd.DataFrame(rng.uniform([7, 3], [7, 3], (count, 2)), columns=labels)

    frame = draw(np.random.default_rng(0), 1)
    for random in (draw, History(frame), Discrete(frame), {("r0", "r1"): frame}):
        assert solve(build(random=random, y_bounds=(0, 0)), 1).x == {"x0": 3, "x1": 7}
    by_place = build(random=partial(draw, labels=None), y_bounds=(0, 0))
    assert solve(by_place, 1).x == {"x0": 7, "x1": 3}
    for first in ("r1", "a"):
        with pytest.raises(InputError, match=f"columns {first}, b, and the entries are r0, r1"):
            solve(build(random=partial(draw, labels=(first, "b"))), 1)


class Demand:
    def __init__(self, mean):
        self._mean, self.calls = mean, 0

    def __call__(self, rng, count):
        self.calls += 1
        return rng.normal(self._mean, 1, (count, 2))


def samplers(mean):
    settings, law, series = {"mean": mean}, stats.norm(mean), pd.Series([mean, 0.5])
    density, demand = stats.gaussian_kde([mean, 0, 5]), Demand(mean)
    config = ModuleType("config")
    config.MEAN = mean
    return [
        eval("lambda rng, n: rng.normal(config.MEAN, 1, (n, 2))", {"config": config}),
        lambda rng, n: rng.normal(settings["mean"], 1, (n, 2)),
        lambda rng, n: law.rvs((n, 2), random_state=rng),
        lambda rng, n: rng.choice(series, (n, 2)),
        lambda rng, n: density.resample(2 * n, seed=rng).reshape(n, 2),
        lambda rng, n: demand(rng, n),
        partial(lambda centre, rng, n: rng.normal(centre, 1, (n, 2)), mean),
        Demand(mean),
        Demand(mean).__call__,
    ]


def test_a_samplers_fingerprint_follows_its_parameters_and_not_its_use():
    for same, again, other in zip(samplers(1), samplers(1), samplers(2), strict=True):
        used = build(random=same)
        solve(used, 3)
        assert used.fingerprint == build(random=again).fingerprint
        assert used.fingerprint != build(random=other).fingerprint


def test_one_law_for_indexed_rows_is_refused_with_a_short_spelling_that_works():
    names, law = [f"demand[{k}]" for k in range(60)], stats.norm(100, 15)
    parts = {"c": [2], "q": [3], "T": np.ones(60), "W": np.ones(60), "h": np.zeros(60)}
    with pytest.raises(InputError, match=r"{'demand': \[law\] \* 60}"):
        build_model(**parts, row_names=names, random={"demand": law})
    short = build_model(**parts, row_names=names, random={"demand": [law] * 60})
    written_out = build_model(**parts, row_names=names, random=dict.fromkeys(names, law))
    assert short.fingerprint == written_out.fingerprint
