import numpy as np
import pytest

import saaplan
from twostage.models.unmet import with_unmet
from twostage.recourse.violation import Trial
from twostage.scenarios.streams import Stream
from twostage.solver.problem import Options


def test_a_trial_fails_on_the_strict_model_and_prices_on_the_users():
    demand = np.random.default_rng(1).normal(100, 15, 200)
    model = saaplan.build_model(
        c=[100],
        q=[150, 1000],
        T=[[1]],
        W=[[1, 1]],
        h=[0],
        y_bounds=(0, [10, 15]),
        random={"r0": demand},
    )
    marked, x = with_unmet(model, "y1=2"), np.array([100.0])
    tally = Trial(marked, x, None, Stream(), Options(), True, amounts=True, per_row=True).run()
    short, priced = np.maximum(demand - 110, 0), demand <= 125
    costs = 1e4 + 150 * np.clip(demand - 100, 0, 10) + 1000 * short
    assert (tally.failures, tally.unpriced) == ((short > 0).sum(), (~priced).sum())
    assert tally.unpriced
    assert tally.cost.mean == pytest.approx(costs[priced].mean())
    assert tally.amount.mean == pytest.approx(2 * short[priced].mean())
    assert tally.worst_amount == pytest.approx(2 * short[priced].max())
    assert tally.steps.mean == pytest.approx((short[priced] > 0).mean())
    assert tally.rows.total == pytest.approx(np.where(priced, 2 * short, np.inf))
    assert tally.row_costs == pytest.approx(np.where(priced, costs, np.nan), nan_ok=True)
    assert saaplan.feasibility_function(marked, {"x0": 100}, [[115]]) == pytest.approx([5])
