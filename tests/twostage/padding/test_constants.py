import math
from itertools import combinations

import numpy as np
import pytest
from oracles import random_dense
from scipy import stats

import planner
from twostage import Discrete, InputError, build_model, load_model
from twostage.models.rows import Inequalities
from twostage.padding.rays import extreme_points
from twostage.padding.sensitivity import lipschitz_constant
from twostage.solver.problem import Options


def constants(model, bound, **parameters):
    sizing = planner.size(model, **parameters)
    found = [answer for answer in sizing.bounds if answer.bound == bound]
    return found[0] if found else sizing.not_applicable[bound]


def pooled(*laws):
    count = len(laws)
    return build_model(
        c=[1],
        q=np.zeros(count),
        T=np.eye(count + 1)[:, -1:],
        W=np.vstack([np.eye(count), -np.ones(count)]),
        h=np.zeros(count + 1),
        y_bounds=(None, None),
        random={f"r{k}": law for k, law in enumerate(laws)},
    )


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_eta_tilde_is_just_under_the_volume_of_a_simplex(count):
    answer = constants(pooled(*[stats.uniform()] * count), "padded-rhs", gamma=0.05)
    true = (count * 0.05) ** count / math.factorial(count)
    assert answer.parameters["rays"] == 1
    assert 0.98 * true < answer.parameters["eta"] <= true


def test_eta_tilde_with_atoms_is_exact():
    dice = stats.randint(1, 7)
    # Two dice within 2 of twelve.
    assert constants(pooled(dice, dice), "padded-rhs", gamma=1).parameters["eta"] == pytest.approx(
        6 / 36
    )
    mixed = constants(pooled(Discrete([0, 0.3]), stats.uniform()), "padded-rhs", gamma=0.25)
    assert 0.349 < mixed.parameters["eta"] <= 0.35


@pytest.mark.parametrize("seed", range(8))
def test_extreme_points_are_the_basic_feasible_solutions(seed):
    dense = random_dense(seed, "h", equalities=False, most_places=2)
    _, W, _, random = dense.greater_rows(dense.scenarios[0])
    unit, (lower, upper) = np.eye(len(dense.q)), dense.y_bounds
    full = np.vstack([W, unit[np.isfinite(lower)], -unit[np.isfinite(upper)]])
    system = np.vstack([full.T, np.append(random, np.zeros(len(full) - len(W)))])
    target, vertices = np.eye(len(system))[-1], set()
    for support in combinations(range(len(full)), np.linalg.matrix_rank(system)):
        solved, _, rank, _ = np.linalg.lstsq(system[:, support], target)
        point = np.zeros(len(full))
        point[list(support)] = solved
        if rank == len(support) and np.allclose(system @ point, target) and point.min() > -1e-9:
            vertices.add(tuple(point.round(7) + 0.0))
    found = extreme_points(Inequalities(dense.model()))
    assert sorted(map(tuple, found.round(7))) == sorted(vertex[: len(W)] for vertex in vertices)


@pytest.mark.parametrize("seed", range(9))
def test_no_pair_of_scenarios_is_steeper_than_the_lipschitz_constant(seed):
    dense = random_dense(seed, ["h", "hT", "hTW"][seed % 3], count=6, equalities=False)
    dense.x_bounds = (dense.x_bounds[0], np.full(len(dense.c), 8.0))
    dense.y_bounds = (np.full(len(dense.q), -2.0), np.full(len(dense.q), 3.0))
    constant = lipschitz_constant(Inequalities(dense.model()), Options())
    for x in dense.x_bounds:
        values = [dense.shortfall(x, one, only_random=True) for one in dense.scenarios]
        for (a, at_a), (b, at_b) in combinations(zip(dense.scenarios, values, strict=True), 2):
            assert at_a == at_b or abs(at_a - at_b) <= constant * np.abs(a - b).max() + 1e-9


def test_the_lipschitz_constant_uses_bounds_that_rows_imply():
    model = build_model(
        c=[1],
        q=[0],
        T=[[0], [1]],
        W=[[1], [-1]],
        h=[1, 0],
        A=[[2]],
        b=[6],
        random={"y0:r0": stats.uniform(1, 1)},
    )
    assert lipschitz_constant(Inequalities(model), Options()) == pytest.approx(3)


@pytest.mark.parametrize(
    ("law", "diameter", "eta"),
    [
        (stats.uniform(2, 1), 1, 0.3),
        (stats.truncnorm(-2, 2), 4, stats.truncnorm(-2, 2).cdf(-1.7)),
        (stats.beta(1, 2), 1, 0.09),
        (Discrete([0, 0.1, 5], [0.1, 0.1, 0.8]), 5, 0.2),
    ],
)
def test_eta_is_the_lightest_cell(law, diameter, eta):
    found = constants(pooled(law), "padded-product", gamma=0.3).parameters
    assert (found["dim"], found["diameter"], found["lipschitz"]) == (1, diameter, 1)
    assert eta * (1 - 1e-6) < found["eta"] <= eta


def test_the_papers_problem_needs_the_users_lipschitz_constant():
    model = load_model("trp")
    assert "lipschitz" in constants(model, "padded-product", gamma=0.5)
    assert (
        "You vouch for the value of lipschitz."
        in constants(model, "padded-product", gamma=0.5, lipschitz=30).assumptions
    )


def test_supports_that_cannot_be_covered_say_why():
    assert "unbounded" in constants(pooled(stats.norm()), "padded-rhs", gamma=0.1)
    joint = build_model(
        c=[1], q=[], T=[[1], [1]], W=np.zeros((2, 0)), h=[0, 0], random=Discrete([[0, 1], [1, 0]])
    )
    assert "product support" in constants(joint, "padded-product", gamma=0.1)
    with pytest.raises(InputError, match="comes from the model"):
        planner.size(joint, n1=3)


def test_rows_that_only_rounding_keeps_apart_give_no_count_of_rays():
    model = build_model(
        c=[1],
        q=[0, 0],
        T=[[0], [1]],
        W=[[1, -1 / 3], [-3, 1]],
        h=[0, 0],
        random={"r0": stats.uniform()},
    )
    assert "nearly dependent" in constants(model, "padded-rhs", gamma=0.01)
    assert "listed" not in constants(model, "chain").assumptions[-1]


def test_the_users_eta_goes_to_one_bound_only():
    model, given = pooled(stats.uniform(), stats.uniform()), {"gamma": 0.05, "eta": 0.04}
    assert constants(model, "padded-product", **given).parameters["eta"] == 0.04
    assert constants(model, "padded-rhs", **given).parameters["eta"] <= 0.005
    assert constants(model, "padded-rhs", rays=1, **given).parameters["eta"] == 0.04
    assert "You vouch" in str(planner.size(model, **given))
    with pytest.raises(InputError, match="`eta=` differs"):
        planner.size(model, rays=1, lipschitz=1, **given)
