import numpy as np
import pytest
from oracles import random_dense
from scipy import stats

import planner
from twostage import (
    Discrete,
    InputError,
    SolverError,
    TimeLimitError,
    build_model,
    load_model,
    solve,
)
from twostage.methods.choice import equal_weights, make_solver
from twostage.solver.problem import Options


def agrees(solution, expected):
    if isinstance(expected, str):
        return solution.status == expected
    return solution.objective == pytest.approx(expected, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_every_method_agrees_with_a_dense_extensive_form(seed):
    dense = random_dense(seed, scale=seed % 3 * 2, x_integer=seed % 4 == 3)
    model, expected = dense.model(), dense.saa(dense.scenarios)
    for method in ("auto", "extensive", "benders"):
        solution = solve(model, exact=True, method=method)
        assert agrees(solution, expected), method
        if solution.x:
            # The L-shaped method may hand over, as docs/reference/solving.md says.
            assert method == "auto" or solution.method in (method, "extensive")
            assert planner.check(model, solution, exact=True).failures == 0


def test_benders_from_a_coarse_start_agrees_and_ends_on_a_vertex():
    model = load_model("trp:n=4,m=3")
    cuts, whole = (solve(model, 200, method=method) for method in ("benders", "extensive"))
    assert cuts.objective == pytest.approx(whole.objective, rel=1e-7)
    assert cuts.basic and whole.basic and cuts.method == "benders"


def newsvendor(**changes):
    settings = {
        "c": [1],
        "q": [4],
        "T": [[1]],
        "W": [[1]],
        "h": [0],
        "random": Discrete([1, 2, 3, 4, 5]),
    }
    return build_model(**settings | changes)


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_the_newsvendor_orders_its_critical_quantile(method):
    solution = solve(newsvendor(), exact=True, method=method)
    assert (solution.x["x0"], solution.objective) == pytest.approx((4, 4.8))


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_maximising_keeps_the_sign_and_the_constant(method):
    model = newsvendor(c=[-1], q=[-4], maximise=True, constant=10)
    assert solve(model, exact=True, method=method).objective == pytest.approx(5.2)


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_a_flat_optimal_set_gives_one_of_its_ends(method):
    # The cost is the same for every x from 4 to 5.
    solution = solve(newsvendor(q=[5]), exact=True, method=method)
    assert solution.basic
    assert min(abs(solution.x["x0"] - end) for end in (4, 5)) < 1e-7


@pytest.mark.parametrize("method", ["extensive", "benders"])
@pytest.mark.parametrize("integer", [False, True])
def test_the_tie_break_is_lexicographic(method, integer):
    model = newsvendor(c=[1, 1], T=[[1, 1]], y_bounds=(0, 0), x_bounds=(0, 3), x_integer=integer)
    scenarios = model.distribution.table()[0]
    solver = make_solver(model, scenarios, equal_weights(scenarios), Options(), method)
    assert solver.solve(np.array([1.0, 1.0])).values == pytest.approx([2, 3], abs=1e-6)
    assert solver.solve(np.array([-1.0, 1.0])).values == pytest.approx([3, 2], abs=1e-6)


def test_integer_recourse_is_kept_and_never_given_to_benders():
    model = newsvendor(c=[9], random=Discrete(np.arange(1, 200) / 400), y_integer=True)
    solution = solve(model, exact=True)
    assert (solution.method, solution.objective) == ("extensive", pytest.approx(4))
    with pytest.raises(InputError, match="'y0' is integer"):
        solve(model, exact=True, method="benders")


@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_a_model_that_the_solver_rejects_is_not_called_infeasible(method):
    with pytest.raises(SolverError, match="too far apart"):
        solve(newsvendor(random=Discrete([*range(1, 41), 1e30])), exact=True, method=method)


def test_the_seed_fixes_the_result():
    model = newsvendor(random=stats.norm(5, 1))
    first, again, other = (solve(model, 30, seed=seed).x for seed in (1, 1, 2))
    assert first == again != other


def test_a_time_limit_claims_nothing():
    with pytest.raises(TimeLimitError):
        solve(load_model("trp:n=20,integer=1"), 60, method="extensive", time_limit=0.3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "either `samples=N`"),
        ({"samples": 0}, "at least 1"),
        ({"samples": 10**9}, "past the limit"),
        ({"samples": 10**6}, "extensive form"),
        ({"exact": True}, "not finite"),
        ({"samples": 5, "method": "magic"}, "`method=`"),
        ({"samples": 5, "tol": 0}, "`tol=`"),
        ({"samples": 5, "seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve(load_model("trp"), **arguments)
