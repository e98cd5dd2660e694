from dataclasses import replace

import numpy as np
import pytest
from oracles import random_dense
from scipy import sparse
from scipy.optimize import linprog

from twostage import Discrete, SolverError, build_model, feasibility_function, load_model, solve
from twostage.models.rows import Inequalities
from twostage.recourse.check import RecourseCheck
from twostage.recourse.costs import recourse_problem, total_costs
from twostage.scenarios.streams import Purpose, Stream
from twostage.solver.problem import Options
from twostage.solver.reference import linprog_arguments

OPTIONS = Options()


def borderline_decision(dense):
    """A decision fitted to one scenario, so that others fall on both sides."""
    solution = solve(dense.model(Discrete(dense.scenarios[:1])), exact=True)
    return np.array(list(solution.x.values())) if solution.x else np.ones(len(dense.c))


@pytest.mark.parametrize("seed", range(18))
def test_verdicts_equal_one_linprog_a_scenario(seed, monkeypatch):
    if seed % 2:  # through the filters that are meant for large models
        monkeypatch.setattr("twostage.recourse.parts._MANY_ROWS", 0)
        monkeypatch.setattr("twostage.recourse.parts._WORTH_A_FORM", 0)
    dense = random_dense(seed, ["h", "hT", "hTW"][seed % 3], count=64)
    x = borderline_decision(dense)
    failed = RecourseCheck(Inequalities(dense.model()), x, OPTIONS).failures(dense.scenarios)
    assert list(failed) == [dense.shortfall(x, one) > OPTIONS.tol for one in dense.scenarios]


@pytest.mark.parametrize("seed", range(10))
def test_h_matches_its_definition_and_is_at_most_zero_exactly_with_a_recourse(seed):
    dense = random_dense(seed, "hTW", count=8)
    model, x = dense.model(), borderline_decision(dense)
    values = feasibility_function(
        model, dict(zip(model.first.columns, x, strict=True)), dense.scenarios
    )
    expected = [dense.shortfall(x, one, only_random=True) for one in dense.scenarios]
    assert values == pytest.approx(expected, abs=1e-7)
    assert list(values <= 1e-7) == [dense.shortfall(x, one) <= 1e-7 for one in dense.scenarios]


def test_filters_settle_nearly_all_of_the_papers_problem_and_agree_with_linprog():
    model = load_model("trp")
    x = np.array(list(solve(model, 10).x.values()))
    scenarios = Stream().draw(model.distribution, Purpose.TEST, 2000)
    check = RecourseCheck(Inequalities(model), x, OPTIONS)
    failed = check.failures(scenarios)
    assert check.solved < 60 < failed.sum()
    # The scenarios of highest demand are the ones near the boundary.
    hardest = np.argsort(-scenarios[:, -10:].sum(axis=1))[: 2 * failed.sum() : failed.sum() // 40]
    for k in hardest:
        arguments = linprog_arguments(recourse_problem(model, x, scenarios[[k]]))
        assert (linprog(**arguments).status == 2) == failed[k]


def test_a_solvers_round_off_in_the_decision_changes_no_verdict():
    model = load_model("trp")
    x = np.array(list(solve(model, 10).x.values()))
    x[x.argmin()] = 0
    scenarios = Stream().draw(model.distribution, Purpose.TEST, 50)
    clean, rounded = (
        RecourseCheck(Inequalities(model), x + error, OPTIONS).failures(scenarios)
        for error in (0, 5e-12)
    )
    assert list(rounded) == list(clean)


def cover(**changes):
    settings = {"c": [1], "q": [2], "T": [[1]], "W": [[1]], "h": [0], "y_bounds": (0, 1)}
    return build_model(**settings | {"random": Discrete([0, 1])} | changes)


@pytest.mark.parametrize("tol", [1e-8, 1e-6, 1e-3])
def test_the_tolerance_decides_alike_for_filters_and_solver(tol):
    excess = np.tile([-1, 0, 0.4, 0.9, 1.1, 3], 30) * tol
    check = RecourseCheck(Inequalities(cover()), np.array([5.0]), Options(tol))
    assert list(check.failures(6 + excess[:, None])) == list(excess > tol)


def test_repeated_scenarios_are_solved_once_and_integers_are_kept():
    model = cover(W=[[2]], sense="=", y_bounds=(0, 5), y_integer=True)
    check = RecourseCheck(Inequalities(model), np.zeros(1), OPTIONS)
    assert list(check.failures(np.tile([2.0, 3.0], 100)[:, None])) == [False, True] * 100
    assert check.solved == 2


def test_a_solver_error_is_not_a_violation():
    check = RecourseCheck(Inequalities(cover(entries=["y0:r0"])), np.zeros(1), OPTIONS)
    with pytest.raises(SolverError):
        check.failures(np.array([[1.0], [1e16]]))


def test_costs_match_the_closed_form_also_at_the_tolerance():
    demands = np.array([0, 5.5, 6 + 5e-7, 5.5, 9])
    costs = total_costs(cover(), np.array([5.0]), demands[:, None], OPTIONS)
    assert costs == pytest.approx([5, 6, 7, 6, np.inf], abs=1e-5)


@pytest.mark.parametrize("big", [1e3, 1e8, 1e10])
def test_a_nearly_whole_integer_does_not_open_a_big_m_row(big):
    # Two lines must both be switched on to meet any demand, and x allows that many.
    W = [[1, 1, 0, 0], [1, -1, 0, 0], [-1, 0, big, 0], [0, -1, 0, big], [0, 0, -1, -1]]
    model = build_model(
        c=[1],
        q=[0, 0, 5, 5],
        T=np.eye(5)[:, 4:],
        W=W,
        h=np.zeros(5),
        sense=[">=", "=", ">=", ">=", ">="],
        y_bounds=(0, [np.inf, np.inf, 1, 1]),
        x_integer=True,
        y_integer=[False, False, True, True],
        random={"r0": Discrete([0.5, 1])},
    )
    demands, rows = np.array([[0.5], [1.0]]), Inequalities(model)
    failures = [
        RecourseCheck(rows, np.array([x]), OPTIONS).failures(demands).sum() for x in (0, 1, 2)
    ]
    assert failures == [2, 2, 0]
    assert total_costs(model, np.array([2.0]), demands, OPTIONS) == pytest.approx([12, 12])
    assert solve(model, exact=True).objective == pytest.approx(12)


def random_demands_only(seed, count):
    """The paper's problem at its mean rates, a decision with shut supplies, and scenarios."""
    model = load_model("trp")
    mean = Stream().draw(model.distribution, Purpose.DESIGN, 1000).mean(axis=0, keepdims=True)
    held = {
        name: replace(part, base=part.at(mean)[0], loading=sparse.csr_array(part.loading.shape))
        for name, part in (("technology", model.technology), ("recourse", model.recourse))
    }
    x = np.array([0, 21, 3.5, 0, 0, 0, 17, 0, 11, 23])
    scenarios = Stream(seed).draw(model.distribution, Purpose.TEST, count)
    return RecourseCheck(Inequalities(replace(model, **held)), x, OPTIONS), scenarios


@pytest.mark.parametrize("seed", range(6))
def test_the_solvers_round_off_on_a_shut_supply_does_not_spoil_the_shared_step(seed):
    check, scenarios = random_demands_only(seed, 200)
    check.failures(scenarios)
    assert check._checks[0]._rule.shared_step(scenarios).mean() > 0.5


def test_further_rules_spare_the_solver_and_change_no_verdict(monkeypatch):
    monkeypatch.setattr("twostage.recourse.filters.feasible_points._MOST_FIXED_NEWTON_ROWS", 0)
    verdicts, solved = [], []
    for worth in (10**9, 20):
        monkeypatch.setattr("twostage.recourse.parts._WORTH_A_RULE", worth)
        check, scenarios = random_demands_only(0, 2000)
        verdicts.append(list(check.failures(scenarios)))
        solved.append(check.solved)
    assert verdicts[1] == verdicts[0]
    assert solved[1] < solved[0]
