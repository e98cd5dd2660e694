"""The pieces of Benders decomposition, each against SciPy on the problem written out."""

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

import saaplan
from twostage.methods.benders.level_set import shortest_step
from twostage.methods.benders.master import Master
from twostage.methods.benders.subproblems import Subproblems
from twostage.solver.problem import Options


@pytest.mark.parametrize("seed", range(8))
def test_cuts_are_valid_everywhere_and_exact_where_there_is_a_recourse(seed, monkeypatch):
    """Each variable has two rows of its own, which may cross, and two rows join the variables."""
    if seed > 5:
        # Every first solve then counts as stalled.
        monkeypatch.setattr("twostage.solver.session._PIVOTS_A_ROW", 0)
    if seed % 2:
        monkeypatch.setattr("twostage.methods.benders.subproblems._HELD_COEFFICIENTS", -1)
    rng = np.random.default_rng(seed)
    own = np.diag(rng.uniform(0.5, 2, 4))
    W = np.vstack([rng.uniform(-0.3, 1, (2, 4)), own, -own])
    T = np.vstack([np.zeros((2, 3)), -0.3 * rng.random((4, 3)), rng.random((4, 3))])
    q, needs = rng.uniform(-0.5, 2, 4), rng.uniform(0, 3, (3, 2))
    random = {"r0": needs[:, 0], "r1": needs[:, 1]}
    model = saaplan.build_model(c=[1] * 3, q=q, T=T, W=W, h=np.zeros(10), random=random)
    subproblems = Subproblems(model, Options())
    subproblems.add(needs, size=2)
    points = rng.uniform(0, 4, (6, 3)) * (rng.random((6, 3)) < 0.7)

    def true_cost(x, need):
        solved = linprog(q, -W, T @ x - np.append(need, np.zeros(8)))
        return solved.fun if solved.success else np.inf

    truth = np.array([[true_cost(x, need) for need in needs] for x in points])
    for x, costs in zip(points, truth, strict=True):
        found = subproblems.costs(x, [0, 1], np.full(3, 1e4))
        assert list(found.misses > 1e-9) == list(np.isinf(costs))
        assert found.values[np.isfinite(costs)] == pytest.approx(costs[np.isfinite(costs)])
        assert (found.levels + found.slopes @ x >= found.values - 1e-6).all()
        assert (found.levels + points @ found.slopes.T <= truth + 1e-9).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_level_step_is_the_nearest_point(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(12, 5))
    needs = rows @ rng.normal(size=5) - rng.random(12)
    within = {"type": "ineq", "fun": lambda z: rows @ z - needs}
    nearest = minimize(lambda z: z @ z, np.zeros(5), constraints=within, tol=1e-12).x
    assert shortest_step(rows, needs)[0] == pytest.approx(nearest, abs=1e-5)


def test_a_slope_too_small_for_highs_is_rounded_to_a_weaker_cut():
    # Dropping the slope would leave a cost of at least 100, although it falls to 0.
    model = saaplan.build_model(
        c=[0], q=[1], T=[[1]], W=[[1]], h=[0], x_bounds=(0, 1e15), random={"r0": [3.0]}
    )
    master = Master(model, np.ones(1), 1.0, Options())
    assert master.add_cost_cuts(np.zeros(1), np.array([100.0]), np.array([[-1e-13]]))
    assert master.lower_bound(Options()) <= 0
