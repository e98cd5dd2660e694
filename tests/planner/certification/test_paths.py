import numpy as np
import pytest
from scipy import sparse, stats

import saaplan
from planner.certification.paths.charging import charged_costs
from planner.certification.paths.cost_cuts import CostCuts
from planner.certification.paths.path import Path
from planner.certification.paths.tracing import trace, trace_amounts
from planner.certification.paths.warm_costs import WarmCosts
from twostage.models.unmet import with_unmet
from twostage.solver.problem import Options

DEMAND = np.random.default_rng(0).normal(100, 15, (150, 1))


def vendor(build, price, limit, random=DEMAND):
    arrays = {"c": [build], "q": [price], "T": [[1]], "W": [[1]], "h": [0]}
    return saaplan.build_model(**arrays, y_bounds=(0, limit), random=random)


def shedding(price, random=DEMAND):
    return with_unmet(vendor(1, price, None, random), "y0=2")


def grid(rows):
    """Wind and gas, each within its capacity, must add up to the load exactly."""
    return saaplan.build_model(
        c=[1, 2],
        q=[0, 0.1],
        T=[[1, 0], [0, 1], [0, 0], [0, 0]],
        W=[[-1, 0], [0, -1], [1, 1], [-1, -1]],
        h=np.zeros(4),
        random={"x0:r0": rows[:, 0], "r2": rows[:, 1], "r3": -rows[:, 1]},
    )


def test_margins_fall_from_three_standard_deviations_to_none_in_small_steps():
    path = trace(vendor(1, 0.5, 10), DEMAND, 20, [0.1], Options(), margins=True).filled()
    margins = (path.points.ravel() + 10 - DEMAND.max()) / DEMAND.std()
    assert margins[0] == pytest.approx(3) and np.isclose(margins, 0, atol=1e-6).any()
    assert (np.diff(margins) < 0).all() and np.diff(margins[margins < 1.01]).min() > -0.15
    assert (path.points[-1] + 10.00001 < DEMAND).mean() == pytest.approx(0.1)


def test_margins_suit_a_balance_and_capacity_factors_that_come_close_to_zero():
    rng = np.random.default_rng(1)
    rows = np.column_stack([rng.beta(1.5, 2, 3000), rng.normal(100, 10, 3000)])
    model = grid(rows)
    path = trace(model, model.distribution.rows[:100], 30, [0.1], Options(), margins=True).filled()
    failed = np.array([*path.failures(model.distribution.rows, Options())])
    assert (
        failed == (rows[:, 1] > path.points[:, :1] * rows[:, 0] + path.points[:, 1:] + 1e-4)
    ).all()
    assert not failed[0].any() and failed[-1, :100].sum() == 10


def test_a_capacity_at_its_limit_leaves_the_other_its_margin():
    design = np.random.default_rng(0).normal(100, 15, (100, 2))
    arrays = {"c": [1, 1], "q": [], "T": np.eye(2), "W": np.zeros((2, 0)), "h": [0, 0]}
    model = saaplan.build_model(**arrays, x_bounds=(0, [140, 999]), random=design)
    safest = trace(model, design, 20, [0.1], Options(), margins=True).points[0]
    assert safest == pytest.approx([140, design[:, 1].max() + 3 * design[:, 1].std()])


def test_a_variable_that_can_do_harm_is_not_taken_for_a_capacity():
    arrays = {"c": [1], "q": [], "T": [[1], [-1]], "W": np.zeros((2, 0)), "h": [0, 0]}
    rows = np.column_stack([DEMAND, -DEMAND - 20])
    path = Path(saaplan.build_model(**arrays, random=rows), np.array([[130.0], [100], [90]]), {})
    levels = path.filled().points
    wanted = (levels < DEMAND.T) | (levels > DEMAND.T + 20)
    assert (np.array([*path.filled().failures(rows, Options())]) == wanted).all()


def test_the_corners_of_a_path_for_amounts_leave_those_amounts_unmet():
    path = trace_amounts(shedding(1.5), DEMAND, 20, 0.4, Options(), multiples=[0.5, 1, 3])
    amounts = np.array([*path.amounts(DEMAND, Options())])
    assert amounts == pytest.approx(2 * np.maximum(DEMAND.T - path.points, 0), abs=1e-6)
    assert amounts.mean(axis=1)[-4:] == pytest.approx([0, 0.2, 0.4, 1.2], rel=0.05, abs=1e-6)
    assert path.points[0] == pytest.approx(DEMAND.max() + 3 * DEMAND.std())


def test_with_unmet_demand_a_path_ends_at_the_optimum_of_the_whole_design():
    """At a price of 40, it pays to fail one scenario in 40: the 20 that price it show none."""
    best = np.sort(DEMAND.ravel())[-4]
    assert trace(shedding(40), DEMAND, 20, [0.2], Options()).points[-1] == pytest.approx(best)
    assert trace_amounts(shedding(40), DEMAND, 20, 5, Options()).points[-1] == pytest.approx(best)


def test_a_scenario_that_fails_is_charged_the_cheapest_dispatch_that_misses_least():
    """Two shops, each with a cheap and a dear supplier. Only the first is short."""
    model = saaplan.build_model(
        c=[1],
        q=[2, 5, 3, 7],
        T=[[1], [0]],
        W=[[1, 1, 0, 0], [0, 0, 1, 1]],
        h=[0, 0],
        y_bounds=(0, 10),
        random=[stats.uniform(0, 99), stats.uniform(0, 20)],
    )
    costs = charged_costs(model, np.array([4.0]), np.array([[9, 4], [90, 12.0]]), Options())
    assert costs == pytest.approx([4 + 10 + 12, 4 + 70 + 44])


def test_cheapest_does_not_pass_the_point_where_a_steep_price_outweighs_the_saving():
    law = stats.norm(100, 15)
    settings = {"method": "cheapest", "eps": "10%", "max_scenarios": 2000, "objective_samples": 5}
    x = saaplan.certify(vendor(1, 2000, 1, law), **settings).x["x0"]
    assert x + 2000 * law.sf(x + 0.5) < 200  # It is 153 at best, and 320 at a risk of 10%.


def test_where_unmet_demand_is_nearly_free_the_path_still_reaches_the_rows():
    rows = 100 + DEMAND / 15
    model, ordered = shedding(1e-3, rows), np.sort(rows.ravel())
    assert trace(model, rows, 20, [0.1], Options()).points.ravel() == pytest.approx(
        ordered[[-1, -16]]
    )
    x = trace_amounts(model, rows, 20, 0.1, Options(), multiples=[1]).points[-1]
    assert 2 * np.maximum(rows - x, 0).mean() == pytest.approx(0.1, rel=0.05)


def test_warm_costs_of_long_scenarios_are_those_of_the_closed_form():
    """2,000 hours, each served from the capacity or bought at 3, up to 10."""
    hours, rng = 2000, np.random.default_rng(0)
    rows = rng.uniform(0, 100, (3, hours)) + np.c_[[0, 0, 8]]
    arrays = {"c": [50], "q": np.full(hours, 3), "T": np.ones((hours, 1)), "h": np.zeros(hours)}
    model = saaplan.build_model(**arrays, W=sparse.eye_array(hours), y_bounds=(0, 10), random=rows)
    warm = WarmCosts(model, rows, Options())
    assert warm.suits(model, rows)
    for x in (99.0, 92.0):
        costs = 50 * x + 3 * np.maximum(rows - x, 0).sum(axis=1)
        assert warm.at(np.array([x])) == pytest.approx(
            np.where(rows.max(1) > x + 10, np.inf, costs)
        )


def test_a_scenario_that_fails_promises_no_endless_gain():
    """Free wind x0 saves gas at 1 a unit. The second row needs x1, which nothing replaces."""
    model = saaplan.build_model(
        c=[0.01, 1],
        q=[1],
        T=[[1, 0], [0, 1]],
        W=[[1], [0]],
        h=[0, 0],
        random={"r0": [10.0, 10.0], "r1": [1.0, 5.0]},
    )
    cuts = CostCuts(model, model.distribution.observed, np.full(2, 0.5), Options())
    cuts.learn(np.array([2.0, 5.0]))
    assert cuts.recourse(np.array([2.0, 5.0])) == pytest.approx([8, 8], abs=1e-4)
    cuts.learn(far := np.array([1000.0, 4.0]))
    # No gas is burnt, and the unit that is missed costs little more than one of gas.
    assert cuts.recourse(far) == pytest.approx([0, 1.1], abs=1e-4)
