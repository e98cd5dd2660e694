"""A MILP whose coefficients are mostly next to nothing, as the sun's are at night."""

import numpy as np
import pytest

import saaplan


@pytest.mark.parametrize("method", ["auto", "extensive", "benders"])
@pytest.mark.parametrize("tiny", [1e-17, 1e-12, 1e-9, 1e-6])
@pytest.mark.parametrize(("most", "limit", "days"), [(1e3, 1e9, 0), (1e6, 1e9, 0), (1e3, 1e19, 9)])
def test_a_plant_is_built_only_where_it_pays(method, tiny, most, limit, days):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        sun = rng.random(30) * np.where(np.arange(30) < days + seed, 1, tiny)
        demand = rng.uniform(50, 150, 30)
        # Solar, gas and a permit for solar come first; then the output of each.
        model = saaplan.build_model(
            c=[2, 10, 100],
            q=[0, 70],
            A=[[1, 0, -most]],
            b=[0],
            T=[[1, 0, 0], [0, 1, 0], [0, 0, 0]],
            W=[[-1, 0], [0, -1], [1, 1]],
            h=[0, 0, 0],
            sense=[">=", ">=", "="],
            x_bounds=(0, [limit, limit, 1]),
            y_bounds=(0, limit if days else None),
            x_integer=[False, False, True],
            random={"x0:r0": sun, "r2": demand},
        )
        # The cost is piecewise linear in solar, so it is least at a kink.
        with np.errstate(divide="ignore", invalid="ignore"):
            crossings = np.subtract.outer(demand, demand) / np.subtract.outer(sun, sun)
        kinks = np.concatenate([[0, most], demand / sun, crossings.ravel()])
        solar = kinks[(kinks >= 0) & (kinks <= most)]
        gas = np.maximum(demand - np.outer(solar, sun), 0)
        costs = 2 * solar + 100 * (solar > 0) + 10 * gas.max(axis=1) + 70 * gas.mean(axis=1)
        solution = saaplan.solve(model, exact=True, method=method)
        assert solution.objective == pytest.approx(costs.min(), rel=1e-6)
