import runpy
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import saaplan
from twostage.methods.benders.master import Master
from twostage.methods.benders.method import LShaped
from twostage.methods.duality import Lagrangian
from twostage.solver.problem import Options, Problem, Status


@pytest.fixture(scope="module")
def awkward(root):
    return runpy.run_path(str(root / "benchmarks" / "awkward.py"))


@pytest.mark.filterwarnings("ignore::twostage.base.errors.InputWarning")
@pytest.mark.parametrize(
    ("network", "days", "optimum"),
    [("net", "a", 211_335.34), ("net", "b", 215_386.47), ("must-run", "c", 216_772.19)],
)
def test_networks_with_rays_of_depth_zero_reach_the_optimum(shared, network, days, optimum):
    grid = shared / "grid"
    model = saaplan.load_model(
        grid / f"{network}.lp", first_stage=["*_nom*"], data=grid / f"{days}.csv"
    )
    solution = saaplan.solve(model, exact=True, method="benders")
    assert (solution.method, solution.objective) == ("benders", pytest.approx(optimum, abs=0.01))


@pytest.mark.parametrize(
    "kind",
    ["pinned", "equalities", "flows", "storage", "technology", "recourse", "integer", "units"],
)
def test_awkward_models_agree_with_the_extensive_form(awkward, kind):
    results = [awkward["compared"](kind, seed) for seed in range(4)]
    assert [detail for verdict, detail in results if verdict == "WRONG"] == []
    assert ("optimal", "benders") in results


@pytest.mark.parametrize("seed", range(20))
def test_any_prices_bound_the_optimum_and_the_best_attain_it(seed):
    rng = np.random.default_rng(seed)
    matrix, cost, inside = rng.normal(size=(6, 4)), rng.normal(size=4), rng.random(4)
    floor, upper = matrix @ inside - rng.random(6), np.array([3, 3, np.inf, np.inf])
    cost[2:] = np.abs(cost[2:])
    solved = linprog(cost, -matrix, -floor, bounds=np.column_stack([np.zeros(4), upper]))
    rows = (sparse.csr_array(matrix), floor, np.full(6, np.inf))
    dual = Lagrangian(Problem(cost, *rows, np.zeros(4), upper, np.zeros(4, dtype=bool)))
    for error in (0, 1e-12, 1e-7, 1e-2, 1):
        prices = -solved.ineqlin.marginals + error * rng.normal(size=6)
        (bound,) = dual.bounds(dual.cleaned(prices), solved.x)
        assert bound <= solved.fun + 1e-12
        assert error or bound == pytest.approx(solved.fun, abs=1e-10)


def capacity_for(demands, **changes):
    """Buy x at 1, then serve each demand from it at 2."""
    settings = {"c": [1], "q": [2], "T": [[0], [1]], "W": [[1], [-1]], "h": [0, 0]}
    model = saaplan.build_model(**settings | changes, random={"r0": saaplan.Discrete(demands)})
    return LShaped(model, *model.distribution.table(), Options())


def test_a_real_conflict_is_confirmed_without_the_extensive_form():
    solver = capacity_for([1, 2, 3, 4, 5], x_bounds=(0, 4.5))
    assert (solver.solve().status, solver.name) == (Status.INFEASIBLE, "benders")


def test_a_penalty_rises_until_the_rarest_scenario_is_served():
    demands = saaplan.Discrete([1, 2, 50], [0.5, 0.5 - 1e-7, 1e-7])
    model = saaplan.build_model(
        c=[1], q=[2], T=[[0], [1]], W=[[1], [-1]], h=[0, 0], random={"r0": demands}
    )
    solution = saaplan.solve(model, exact=True, method="benders")
    assert (solution.method, solution.x["x0"]) == ("benders", pytest.approx(50))


def test_a_bound_that_the_masters_prices_do_not_prove_is_not_believed(monkeypatch):
    solve = Master.solve

    def overstated(self, box=None, tie_break=None, hint=None):
        outcome = solve(self, box, tie_break, hint)
        return replace(outcome, objective=outcome.objective + 1)

    monkeypatch.setattr(Master, "solve", overstated)
    solver = capacity_for([1, 2, 3, 4, 5])
    with pytest.warns(RuntimeWarning, match="proved nothing.*extensive form takes over"):
        assert (solver.solve().objective, solver.name) == (pytest.approx(11), "extensive")


def test_a_wild_first_guess_does_not_loosen_the_gap():
    # In the first three scenarios a unit sells for 3, so they alone would buy a billion.
    demands = np.linspace(1, 9, 40)
    model = saaplan.build_model(
        c=[1],
        q=[4, 0],
        T=[[1], [1]],
        W=[[1, 0], [0, -1]],
        h=[0, 0],
        x_bounds=(0, 1e9),
        random={"r0": demands, "y1:objective": np.where(np.arange(40) < 3, -3.0, 0.0)},
    )
    solver = LShaped(model, *model.distribution.table(), Options())
    least = min((1 - 9 / 40) * x + 4 * np.maximum(demands - x, 0).mean() for x in demands)
    assert solver.solve().objective == pytest.approx(least, rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_prices_shared_between_scenarios_reach_a_vertex_of_the_extensive_form(seed):
    rng = np.random.default_rng(seed)
    model = saaplan.build_model(
        c=rng.uniform(1, 2, 4),
        q=np.append(rng.uniform(1, 3, 6), np.full(5, 20)),
        T=rng.random((5, 4)),
        W=np.hstack([rng.uniform(-0.5, 1, (5, 6)), np.eye(5)]),
        h=np.zeros(5),
        y_bounds=(0, [3] * 6 + [np.inf] * 5),
        random=rng.uniform(0, 20, (200, 5)),
    )
    cuts, whole = (saaplan.solve(model, exact=True, method=m) for m in ("benders", "extensive"))
    assert (cuts.method, cuts.basic) == ("benders", True)
    assert cuts.x == pytest.approx(whole.x, abs=1e-6)


def test_a_bound_must_follow_from_the_masters_prices():
    model = saaplan.build_model(c=[1], q=[2], T=[[1]], W=[[1]], h=[0], random={"r0": [3.0]})
    master = Master(model, np.ones(1), 1.0, Options())
    for x, level, slope in ((0.0, 6.0, -2.0), (9.0, 0.0, 0.0)):
        master.add_cost_cuts(np.array([x]), np.array([level]), np.array([[slope]]))
    assert master.solve().objective == pytest.approx(3)
    assert master.proves(3 - 1e-9) and not master.proves(3 + 1e-9)


def test_mixed_units_need_no_scaling_for_a_right_answer(awkward):
    for seed in range(8):
        model, money = awkward["awkward_model"]("units", seed, spread=3)
        plain = saaplan.solve(awkward["awkward_model"]("units", seed, spread=0)[0], exact=True)
        outcome = LShaped(model, *model.distribution.table(), Options()).solve()
        assert outcome.status is plain.status
        if plain.objective is not None:
            assert outcome.objective / money == pytest.approx(plain.objective, rel=1e-6)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_scenario_that_highs_cannot_prove_infeasible_needs_no_extensive_form():
    # With this seed, HiGHS 1.16 ends a scenario's LP without costs in the status "unknown".
    assert saaplan.certify(saaplan.load_model("trp"), seed=3).certified


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_share_of_the_sample_may_be_unbounded_where_the_whole_is_not():
    # A unit sells for 2 in every scenario but one, in which it costs 300 to be rid of it.
    prices = np.append(np.linspace(-2.1, -1.9, 99), 300)
    for place in (0, 50):
        random = {"y0:objective": np.roll(prices, place)}
        rows = {"T": [[-1]], "W": [[1]], "h": [0], "sense": "="}
        model = saaplan.build_model(c=[1], q=[0], **rows, x_bounds=(2, None), random=random)
        solution = saaplan.solve(model, exact=True, method="benders")
        assert solution.objective == pytest.approx(2 * (1 + prices.mean()))
