"""No verdict depends on units, and no big-M turns the tolerance into a recourse."""

import json
import subprocess
import sys

import numpy as np
import pytest
from oracles import random_dense
from scipy import stats

import saaplan
from saaplan import Discrete, InputError, build_model, check, solve
from twostage.models.rows import Inequalities
from twostage.models.scaling.outliers import big_m_advice
from twostage.recourse.check import RecourseCheck
from twostage.solver.problem import Options

FACTORS = [1e-9, 1e-7, 1e-6, 1, 1e6, 1e11]


def capacity(k=1.0, law=None, **changes):
    """x + y ≥ demand with y ≤ 10, in a row that is multiplied by k."""
    settings = {"c": [2], "q": [3], "T": [[k]], "W": [[k]], "h": [0], "y_bounds": (0, 10)}
    return build_model(**settings | changes, random=law or stats.norm(100 * k, 15 * k))


def assert_same_in_other_units(seed):
    parts = ["h", "hT", "hTW", "hTWq"][seed % 4]
    dense = random_dense(seed, parts, count=64, x_integer=seed % 5 == 0)
    twin, x_factors, cost_factor = dense.in_other_units(np.random.default_rng(seed))
    expected = dense.saa(dense.scenarios[:4])
    x = np.ones(len(dense.c))
    for method in ("extensive", "benders"):
        solution = solve(twin.model(Discrete(twin.scenarios[:4])), exact=True, method=method)
        if isinstance(expected, str):
            assert solution.status == expected
        else:
            assert solution.objective / cost_factor == pytest.approx(expected, rel=1e-6, abs=1e-6)
            x = np.array(list(solution.x.values())) / x_factors
    shortfalls = np.array([dense.shortfall(x, one) for one in dense.scenarios])
    clear = (shortfalls < 1e-9) | (shortfalls > 1e-4)
    model = twin.model()
    failed = RecourseCheck(Inequalities(model), x * x_factors, Options()).failures(twin.scenarios)
    assert list(failed[clear]) == list(shortfalls[clear] > 1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_rescaling_rows_columns_and_costs_changes_no_verdict_and_no_optimum(seed):
    assert_same_in_other_units(seed)


@pytest.mark.parametrize("tol", [None, 1e-6, 1e-9, 1e-5])
@pytest.mark.parametrize("k", FACTORS)
def test_the_violation_is_the_normal_tail_in_any_units(k, tol):
    failures = check(capacity(k), {"x0": 100}, 4000, tol=tol).failures
    # A tolerance of 1e-5 may forgive up to a thousandth of the spread.
    assert failures == pytest.approx(check(capacity(), {"x0": 100}, 4000).failures, abs=2)
    assert failures / 4000 == pytest.approx(stats.norm.sf(110, 100, 15), abs=0.025)


@pytest.mark.parametrize("k", FACTORS)
def test_a_sampler_and_history_need_no_help_with_their_units(k):
    rows = np.random.default_rng(1).normal(100, 15, 500)
    truth = int((rows > 100).sum())
    history = capacity(k, {"r0": k * rows}, y_bounds=(0, 0))
    assert check(history, {"x0": 100}, exact=True).failures == truth
    sampler = capacity(k, lambda rng, n: k * rng.normal(100, 15, n), y_bounds=(0, 0))
    assert check(sampler, {"x0": 100}, 2000).violation == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("k", [1e-9, 1e11])
def test_a_certificate_and_its_costs_are_the_same_in_any_units(k):
    settings = {"method": "sequential", "objective_samples": 10}
    plain, scaled = (saaplan.certify(capacity(each), **settings) for each in (1, k))
    assert scaled.x["x0"] == pytest.approx(plain.x["x0"], rel=1e-9)
    assert stats.norm.sf(scaled.x["x0"] + 10, 100, 15) < 0.01
    costs = [check(capacity(each), plain.x, 300, cost=True).cost for each in (1, k)]
    assert costs[1].given_recourse == pytest.approx(costs[0].given_recourse, rel=1e-9)


@pytest.mark.parametrize("k", [1e-9, 1, 1e11])
def test_padding_and_h_stay_in_the_rows_own_units(k):
    model = capacity(k, stats.uniform(80 * k, 40 * k), c=[5], x_bounds=(0, 125))
    padded = solve(model, 20, pad="support", gamma=4 * k)
    assert padded.x["x0"] == pytest.approx(114)
    assert padded.padding.support_gamma == pytest.approx(15 * k)
    worst = check(model, {"x0": 100}, worst_case=True).worst_case
    assert worst.feasibility == pytest.approx(10 * k)
    conflict = check(capacity(k, Discrete([117 * k])), {"x0": 100}, exact=True).conflicts[0]
    assert conflict.worst_shortfall == pytest.approx(7 * k)


@pytest.mark.parametrize(("mean", "spread"), [(1e6, 0.1), (1e9, 1), (1e11, 1)])
def test_a_small_spread_around_a_large_mean_is_resolved(mean, spread):
    model = capacity(law=stats.norm(mean, spread), y_bounds=(0, 0))
    assert check(model, {"x0": mean}, 4000).violation == pytest.approx(0.5, abs=0.025)


def test_an_explicit_tolerance_is_in_the_rows_own_units():
    model = capacity(law=Discrete([50, 110.0005, 110.002]))
    assert check(model, {"x0": 100}, exact=True).failures == 2
    assert check(model, {"x0": 100}, exact=True, tol=1e-3).failures == 1
    assert check(model, {"x0": 100}, exact=True, tol=1e-2).failures == 0


def test_a_decision_outside_x_is_refused_in_any_units():
    for k in FACTORS:
        model = capacity(A=[[-k]], b=[-90 * k], first_sense=">=")
        with pytest.raises(InputError, match="outside X"):
            check(model, {"x0": 91}, 10)


def gate(factors, cycle):
    """ship ≥ demand, ship ≤ f₁·u₁, u₁ ≤ f₂·u₂, ... and the last u ≤ open.

    A shut gate fails 2% of the time. The cycle, ship + u ≤ 5, keeps scaling from removing the f.
    """
    n = len(factors) + 1
    chain = -np.eye(n) + np.diag(factors, 1)
    ends = np.eye(n)[[0]] + np.eye(n)[[-1]]
    return build_model(
        c=[100],
        q=np.zeros(n),
        T=np.eye(n + 1 + cycle)[:, [n]],
        W=np.vstack([np.eye(n)[[0]], chain, *[-ends] * cycle]),
        h=[0] * (n + 1) + [-5] * cycle,
        x_bounds=(0, 1),
        x_integer=True,
        x_names=["open"],
        random={"r0": Discrete([0, 1], [0.98, 0.02])},
    )


GATES = [[1e3], [1e6], [1e8], [1e12], [1e3] * 4, [10] * 12]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cycle", [False, True])
@pytest.mark.parametrize("factors", GATES, ids=str)
def test_a_big_m_or_a_chain_does_not_turn_the_tolerance_into_a_recourse(factors, cycle):
    model = gate(factors, cycle)
    for tol in (None, 1e-4):
        verdict = check(model, {"open": 0}, exact=True, worst_case=True, tol=tol)
        assert (verdict.violation, verdict.worst_case.reliable) == (pytest.approx(0.02), False)
    assert check(model, {"open": 0}, 2000).violation == pytest.approx(0.02, abs=0.012)
    assert check(model, {"open": 1}, exact=True).violation == 0
    # This seed's objective sample holds no demand.
    for decide in (
        lambda: solve(model, exact=True),
        lambda: solve(model, 10, pad="support"),
        lambda: saaplan.certify(model, method="sequential", seed=2),
        lambda: saaplan.certify(model, method="split", seed=2),
    ):
        try:
            assert decide().x == {"open": 1}
        except saaplan.SolverError as refusal:
            # Only a cycle past the solver's own precision may be refused.
            assert cycle and np.prod(factors) > 1e8
            assert ("big-M" in str(refusal)) == (len(factors) == 1)


@pytest.mark.parametrize("cycle", [False, True])
@pytest.mark.parametrize("factors", GATES, ids=str)
def test_nor_do_the_filters_of_large_models(factors, cycle, monkeypatch):
    monkeypatch.setattr("twostage.recourse.parts._MANY_ROWS", 0)
    monkeypatch.setattr("twostage.recourse.parts._WORTH_A_FORM", 0)
    rows, demands = Inequalities(gate(factors, cycle)), np.array([[0.0], [1]])
    verdicts = [RecourseCheck(rows, np.array([x]), Options()).failures(demands) for x in (0, 1)]
    assert np.array(verdicts).tolist() == [[False, True], [False, False]]


@pytest.mark.parametrize("factors", GATES, ids=str)
def test_a_near_miss_gets_the_same_verdict_by_the_way_of_large_models(factors, monkeypatch):
    monkeypatch.setattr("twostage.recourse.near_misses._MANY_MISSES", 0)
    assert check(gate(factors, True), {"open": 0}, exact=True).violation == pytest.approx(0.02)


def test_a_big_m_is_named_only_where_there_is_one():
    assert "1e+12 of 'y1' in row 'r1'" in big_m_advice(gate([1e12], cycle=True))
    assert big_m_advice(saaplan.load_model("trp")) == big_m_advice(capacity(1e11)) == ""


@pytest.mark.parametrize("big", [1e6, 1e9, 1e12])
def test_a_big_m_on_the_right_hand_side_is_no_tolerance(big):
    demand = stats.uniform(1, 1)
    # ship ≥ demand and ship ≤ big·(1 − shut); then ship ≤ big·available, which is random.
    rows = {"c": [1], "q": [1], "W": [[1], [1]], "sense": [">=", "<="], "x_bounds": (0, 1)}
    shut = build_model(**rows, T=[[0], [big]], h=[0, big], random={"r0": demand})
    assert [check(shut, {"x0": x}, 200).violation for x in (0, 1)] == [0, 1]
    outage = {"r0": demand, "r1": Discrete([0, big], [0.3, 0.7])}
    model = build_model(**rows, T=[[0], [0]], h=[0, big], random=outage)
    assert check(model, {"x0": 0}, 2000).violation == pytest.approx(0.3, abs=0.04)


def test_round_off_in_a_pinned_variable_is_no_failure():
    # A plant must run at 30% of a capacity that the second row holds to zero.
    model = build_model(
        c=[1],
        q=[1, 9],
        T=[[0], [-0.3], [0]],
        W=[[1, 1], [1, 0], [1, 0]],
        h=[0, 0, 0],
        sense=["=", ">=", "<="],
        random={"r0": stats.uniform(50, 50)},
    )
    assert [check(model, {"x0": x}, 100).violation for x in (1e-9, 1e-2)] == [0, 1]


def test_a_long_chain_of_losses_does_not_make_the_scale_drift():
    # Each hour a store keeps 80% of its level, buys up to x, and meets a demand.
    hours = 200
    level = np.eye(hours) - 0.8 * np.eye(hours, k=-1)
    model = build_model(
        c=[1],
        q=np.zeros(2 * hours),
        T=np.repeat([[0], [1]], hours, axis=0),
        W=np.block([[-level, np.eye(hours)], [0 * level, -np.eye(hours)]]),
        h=np.repeat([1, 0], hours),
        sense=["="] * hours + [">="] * hours,
        random={f"r{hours - 1}": Discrete([1, 11])},
    )
    # The store fills to (x − 1)/0.2, so the last hour gets x + 4(x − 1).
    assert solve(model, exact=True).x["x0"] == pytest.approx(3)
    assert check(model, {"x0": 2.999}, exact=True).violation == 0.5


def test_the_callers_highspy_runs_with_any_number_of_threads():
    script = """
import highspy, json, saaplan

def own(threads):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    highs.addConstr(highs.addVariable(0, 1) >= 0.5)
    return highs.run().name

model = saaplan.load_model("trp:n=2,m=2")
before = saaplan.solve(model, 5).objective
print(json.dumps([own(2), saaplan.solve(model, 5).objective == before, own(2)]))
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert json.loads(printed.stdout) == ["kOk", True, "kOk"]
