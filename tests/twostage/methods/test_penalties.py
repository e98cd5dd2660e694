"""Shedding load at a price far above every other cost."""

import numpy as np
import pytest

import saaplan


def plants(seed, penalty, big=None):
    """Plants, each behind a permit if there is a `big`-M, that serve up to three hours."""
    rng = np.random.default_rng(seed)
    count, hours, days = int(rng.integers(2, 5)), int(rng.integers(1, 4)), int(rng.integers(5, 60))
    building, running, permits = (rng.uniform(1, top, count) for top in (30, 70, 300))
    outputs, shed = count * hours, hours if penalty else 0
    T, W = np.zeros((outputs + hours, 2 * count)), np.zeros((outputs + hours, outputs + shed))
    random = {}
    for row in range(outputs):
        plant, hour = divmod(row, hours)
        W[row, row], T[row, plant], W[outputs + hour, row] = -1, 1, rng.choice([1, 0.93])
        if plant and rng.random() < 0.6:
            random[f"x{plant}:r{row}"] = rng.random(days)
    for hour in range(hours):
        random[f"r{outputs + hour}"] = rng.uniform(50, 150, days) * rng.choice([1, 1, 10])
    W[outputs:, outputs:] = np.eye(hours, shed)
    return saaplan.build_model(
        c=np.append(building, permits),
        q=np.append(running.repeat(hours), [penalty] * shed),
        A=np.hstack([np.eye(count), -(big or 1e5) * np.eye(count)]),
        b=np.zeros(count),
        T=T,
        W=W,
        h=np.zeros(len(W)),
        x_bounds=(0, [np.inf] * count + [1] * count),
        x_integer=[False] * count + [bool(big)] * count,
        random=random,
    )


@pytest.mark.parametrize("method", ["auto", "benders"])
@pytest.mark.parametrize(("penalty", "big"), [(1e12, None), (1e12, 1e5), (1e15, 1e9)])
@pytest.mark.parametrize("seed", [3, 11, 27, 29, 34])
def test_a_penalty_that_is_never_paid_changes_no_optimum(seed, penalty, big, method):
    hard = saaplan.solve(plants(seed, 0, big and 1e5), exact=True, method="extensive")
    model = plants(seed, penalty, big)
    soft = saaplan.solve(model, exact=True, method=method)
    assert soft.objective == pytest.approx(hard.objective, rel=1e-6)
    cost = saaplan.check(model, soft.x, exact=True, cost=True).to_dict()["cost"]
    assert cost["given_recourse"] == pytest.approx(hard.objective, rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "extensive", "benders"])
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(("chance", "most", "x"), [(1e-7, 200, 150), (0.5, 120, 120)])
def test_a_penalty_that_a_lower_price_would_pay_has_its_true_price(
    method, integer, chance, most, x
):
    model = saaplan.build_model(
        c=[2],
        q=[1e12],
        T=[[1]],
        W=[[1]],
        h=[0],
        x_bounds=(0, most),
        x_integer=integer,
        random=saaplan.Discrete([100, 150], [1 - chance, chance]),
    )
    solution = saaplan.solve(model, exact=True, method=method)
    assert solution.x == {"x0": pytest.approx(x)}
    assert solution.objective == pytest.approx(2 * x + 1e12 * chance * (150 - x))


@pytest.mark.parametrize("method", ["auto", "extensive", "benders"])
def test_the_true_price_outweighs_a_tiny_probability(method):
    demand = saaplan.Discrete([100, 150], [1 - 1e-12, 1e-12])
    model = saaplan.build_model(c=[2], q=[1e15], T=[[1]], W=[[1]], h=[0], random=demand)
    assert saaplan.solve(model, exact=True, method=method).objective == pytest.approx(300)


@pytest.mark.parametrize("method", ["auto", "extensive", "benders"])
def test_ordinary_costs_still_count_where_most_costs_are_penalties(method):
    demands = saaplan.Discrete([[80, 71, 96], [114, 125, 102]], [1 - 1e-5, 1e-5])
    T = [[2, 2], [3, 2], [1, 2]]
    model = saaplan.build_model(c=[6, 1], q=[1e15] * 3, T=T, W=np.eye(3), h=[0] * 3, random=demands)
    solution = saaplan.solve(model, exact=True, method=method)
    assert solution.x == pytest.approx({"x0": 0, "x1": 62.5})


@pytest.mark.parametrize("method", ["auto", "extensive", "benders"])
def test_a_gain_that_is_tiny_beside_the_penalties_still_has_no_limit(method):
    # y0 earns without end, in a row that also holds a penalty.
    model = saaplan.build_model(
        c=[2],
        q=[1, 1e9, 1e15, 1e15],
        T=[[1], [1], [1]],
        W=[[-1, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]],
        h=[0, 0, 0],
        y_bounds=([-np.inf, 0, 0, 0], None),
        random=saaplan.Discrete([[3, 2, 1], [1, 2, 3]]),
    )
    assert saaplan.solve(model, exact=True, method=method).status == "unbounded"
