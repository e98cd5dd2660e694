import numpy as np
import pytest

import saaplan
from twostage.models.unmet import with_unmet
from twostage.recourse.amounts import unmet_amounts, unmet_by_step
from twostage.solver.problem import Options


def with_store(hours, store, demands, most_unmet=np.inf):
    """One capacity, and a lossless store that starts full: y is output, level and unmet."""
    one, none = np.eye(hours), np.zeros((hours, hours))
    drawn = np.eye(hours, k=-1) - one
    model = saaplan.build_model(
        c=[1],
        q=np.repeat([1, 0, 100], hours),
        T=np.repeat([0, 1], hours)[:, None],
        W=np.block([[one, drawn, one], [-one, none, none]]),
        h=np.zeros(2 * hours),
        y_bounds=(0, np.repeat([np.inf, store, most_unmet], hours)),
        random={f"r{t}": demands[:, t] - store * (t == 0) for t in range(hours)},
    )
    return with_unmet(model, [f"y{2 * hours + t}=2" for t in range(hours)])


def run_in_order(demand, capacity, store):
    level, short = store, []
    for each in demand:
        level = min(level + capacity - each, store)
        short.append(max(-level, 0))
        level = max(level, 0)
    return short


def test_amounts_and_steps_are_those_of_a_store_run_hour_by_hour():
    demands = np.random.default_rng(0).uniform(60, 130, (60, 12))
    model, x = with_store(12, 30, demands), np.array([103.0])
    scenarios = demands - 30 * np.eye(1, 12)
    expected = 2 * np.array([run_in_order(day, 103, 30) for day in demands])
    found = unmet_by_step(model, x, scenarios, Options())
    assert 10 < found.failed.sum() < 50
    assert found.by_step == pytest.approx(expected, abs=1e-6)
    assert (found.steps == np.count_nonzero(expected, axis=1)).all()
    for total in (found.total, unmet_amounts(model, x, scenarios, Options())):
        assert total == pytest.approx(expected.sum(axis=1), abs=1e-6)
        assert ((total == 0) == ~found.failed).all()


def test_a_scenario_beyond_the_unmet_variables_has_an_infinite_amount():
    demands = np.array([[5.0, 5], [5, 13], [5, 50]])
    model = with_store(2, 1, demands, most_unmet=4)
    found = unmet_by_step(model, np.array([10.0]), demands - [1, 0], Options())
    assert found.total == pytest.approx([0, 4, np.inf])
    assert found.steps.tolist() == [0, 1, 0]
