"""Supplies shared among demands, against one `linprog` a scenario."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import Dense

from twostage.models.rows import Inequalities
from twostage.recourse.check import RecourseCheck
from twostage.recourse.filters import sinkhorn as search
from twostage.recourse.filters.allocation import Form
from twostage.solver.problem import Options


@pytest.fixture(autouse=True)
def search_to_the_end(monkeypatch):
    monkeypatch.setattr(search, "_FEWEST_ENTRIES", 1)


def allocation(seed, count=60, noise=0.1, random_use=False, sense=">="):
    """Supply i is x_i times a yield, and variable j uses supply[j] to serve demand[j]."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 6, 2)
    linked = rng.random((n, m)) < 0.6
    linked[0] = linked[:, 0] = True
    supply, demand = np.nonzero(linked)
    W, own = np.zeros((n + m, len(supply))), np.arange(len(supply))
    W[supply, own], W[n + demand, own] = rng.uniform(0.5, 2, (2, len(own)))
    data = {"h": np.append(np.zeros(n), rng.uniform(1, 9, m)), "T": -np.eye(n + m, n), "W": W}
    places = [("h", (n + k,)) for k in range(m)]
    for row in range(n + m):
        places += [("T", (row, row))] if row < n else []
        places += [("W", (row, j)) for j in np.flatnonzero(W[row]) if row >= n or random_use]
    centre = np.array([data[part][index] for part, index in places])
    scenarios = centre * (1 + noise * rng.standard_normal((count, len(centre))))
    ends = [(np.zeros(size), np.full(size, np.inf)) for size in (n, len(own))]
    senses = ["<="] * n + [sense] * m
    costs = np.ones(n), np.ones(len(own))
    dense = Dense(*costs, data["T"], W, data["h"], senses, *ends, places, scenarios)
    # On the boundary in the mean scenario, with some supplies shut.
    x = rng.uniform(1, 9, n) * np.append(1, rng.random(n - 1) < 0.8)
    low, high = 0, 100
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if dense.shortfall(middle * x, centre) > 0 else (low, middle)
    return dense, high * x


def verdicts(dense, x):
    check = RecourseCheck(Inequalities(dense.model()), x, Options())
    return list(check.failures(dense.scenarios)), check.solved


@pytest.mark.parametrize("seed", range(12))
def test_verdicts_equal_one_linprog_a_scenario_in_any_units(seed):
    # The greatest noise turns the signs of some rates, supplies and demands.
    kind = {"noise": [0.02, 0.1, 0.6][seed % 3], "random_use": seed % 2}
    dense, x = allocation(seed, sense="=" if seed >= 6 else ">=", **kind)
    expected = [dense.shortfall(x, one) > 1e-7 for one in dense.scenarios]
    found, solved = verdicts(dense, x)
    assert found == expected and 0 < sum(expected) < len(expected)
    assert solved <= 12 or kind["noise"] > 0.5
    twin, grown, _ = dense.in_other_units(np.random.default_rng(seed))
    assert verdicts(twin, x * grown)[0] == expected


@pytest.mark.parametrize("excess", [-1e-2, -1e-7, -1e-9, 1e-9, 1e-7, 1e-4])
def test_single_precision_decides_no_close_call(excess):
    """Two supplies serve one demand, so the most that they can serve is known."""
    rng = np.random.default_rng(0)
    rates, x = rng.uniform(1, 2, (80, 2)), np.array([3.0, 5.0])
    W = np.array([[1.0, 0], [0, 1], [1, 1]])
    ends = (np.zeros(2), np.full(2, np.inf))
    places = [("h", (2,)), ("W", (2, 0)), ("W", (2, 1))]
    scenarios = np.column_stack([rates @ x * (1 + excess), rates])
    data = (np.ones(2), np.ones(2), -np.eye(3, 2), W, np.zeros(3), ["<=", "<=", ">="])
    form = form_of(Dense(*data, ends, ends, places, scenarios), x)
    failed, left = search.Allocation(form, scenarios).settle(scenarios, 0)
    assert len(left) == (0 if abs(excess) > 1e-6 else 80)
    assert list(failed) == [excess > 1e-6] * 80


@pytest.mark.parametrize("seed", range(4))
def test_a_very_long_step_of_the_primal_simplex_is_no_recourse(seed):
    dense, x = allocation(seed, count=40, noise=1e-5, random_use=seed % 2)
    dense.scenarios[np.random.default_rng(seed).random(dense.scenarios.shape) < 0.05] *= 1e5
    check = RecourseCheck(Inequalities(dense.model()), x, Options())
    far = [one for one in dense.scenarios if dense.shortfall(x, one) > 1]
    assert far and all(check.failures(one[None])[0] for one in far)


def form_of(dense, x):
    rows = Inequalities(dense.model())
    return Form.of(rows, rows.needs(x), np.ones(rows.height), dense.scenarios.mean(axis=0))


def test_other_rows_and_bounds_are_left_to_the_other_filters():
    dense, x = allocation(0)
    lower, upper = dense.y_bounds
    shared = dense.W.copy()
    shared[1, 0] = 1
    others = [
        {"y_bounds": (lower + 0.1, upper)},
        {"y_bounds": (lower, np.minimum(upper, 5))},
        {"sense": ["=", *dense.sense[1:]]},
        {"W": shared},
    ]
    assert form_of(dense, x) is not None
    assert [form_of(replace(dense, **change), x) for change in others] == [None] * 4
