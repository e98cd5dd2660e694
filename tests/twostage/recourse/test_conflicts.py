"""A conflict's shortfall is the demand that cannot be served, which these models give directly."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from saaplan import build_model
from twostage.recourse.conflicts import find_conflicts
from twostage.solver.problem import Options


def with_imports(demands, **changes):
    """In each hour, a capacity and imports of up to a tenth of it must cover the demand."""
    hours = demands.shape[1]
    settings = {
        "c": [1],
        "q": np.ones(hours),
        "T": np.tile([[1], [0.1]], (hours, 1)),
        "W": block_diag(*[[[1], [-1]]] * hours),
        "h": np.zeros(2 * hours),
        "row_names": [f"{kind}{t}" for t in range(hours) for kind in ("demand", "imports")],
        "random": {f"demand{t}": demands[:, t] for t in range(hours)},
    }
    return build_model(**settings | changes)


def conflicts(model, x, failed):
    found = find_conflicts(model, np.array([x]), failed, np.ones(len(failed)), Options())
    return {each.row: (each.share, each.mean_shortfall, each.worst_shortfall) for each in found}


@pytest.mark.parametrize("unit", [1e-7, 1, 1e8])
def test_a_shortfall_is_not_shared_between_rows_and_every_hour_is_named(unit):
    demands = unit * np.array([[150.0, 100], [130, 113], [90, 90]])
    found = conflicts(with_imports(demands), 100 * unit, demands[:2])
    assert list(found) == ["demand0", "imports0", "demand1", "imports1"]
    assert found["demand0"] == found["imports0"] == pytest.approx((1, 30 * unit, 40 * unit))
    assert found["demand1"] == pytest.approx((0.5, 3 * unit, 3 * unit))


def test_whole_imports_leave_the_rest_of_the_demand():
    demands = np.array([[120.0], [90]])
    found = conflicts(with_imports(demands, y_integer=True), 105.0, demands[:1])
    assert found == {"demand0": pytest.approx((1, 5, 5))}


def test_rows_that_conflict_whatever_the_demand_are_named():
    demands = np.array([[50.0], [60]])
    found = conflicts(with_imports(demands, y_bounds=(14, 20)), 100.0, demands)
    assert found == {"imports0": pytest.approx((1, 4, 4))}
