import math
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import bounds
import planner
from twostage import InputError, InputWarning, build_model, load_model, solve


def by_name(sizing):
    return {answer.bound: answer for answer in sizing.bounds}


def test_the_papers_problem_gets_the_published_sizes_and_the_sequential_procedure():
    sizing = planner.size(load_model("trp"), source="trp")
    answers = by_name(sizing)
    assert [answers[name].samples for name in ("two-stage-lp", "two-stage-lp-explicit")] == [
        242_233,
        484_362,
    ]
    assert answers["two-stage-cells"].samples <= 43_719
    assert sizing.recommended.command == "saaplan certify trp --eps 0.01 --beta 0.05"
    assert "conservative" in str(sizing)
    assert {*answers, *sizing.not_applicable} == {bound.name for bound in bounds.BOUNDS}


def test_no_scenario_bound_is_offered_for_plain_saa():
    sizing = planner.size(n1=10, n2=100, m1=10, m2=120)
    assert "saaplan solve" not in str(sizing)
    for answer in sizing.bounds:
        assert ("plain SAA is not covered" in answer.covers) == answer.bound.startswith("scenario")


@pytest.mark.parametrize(
    "arguments",
    [{"model": "trp:integer=1"}, {"n1": 10, "n2": 9, "m1": 1, "m2": 20, "integers": 10}],
)
def test_integers_rule_out_the_continuous_bounds(arguments):
    sizing = planner.size(**{k: load_model(v) if k == "model" else v for k, v in arguments.items()})
    assert list(by_name(sizing)) == ["two-stage-cells", "scenario-integer"]
    assert "continuous" in sizing.not_applicable["two-stage-lp"]


def test_a_small_distribution_is_solved_whole():
    assert planner.size(load_model("binomial")).recommended.command.endswith("--exact")


def test_missing_and_unknown_parameters_are_named():
    with pytest.raises(InputError, match="`n1=`"):
        planner.size(n2=3)
    with pytest.raises(InputError, match="opt_gap"):
        planner.size(optgap=3)


def test_finite_constants_match_a_calculation_by_hand(example):
    loads, chances = np.array([2, 4, 5, 7]), np.array([0.2, 0.3, 0.4, 0.1])
    costs = {own: 2 * own + 6 * np.maximum(loads - own, 0) for own in range(4, 9)}
    savings = [costs[5] - cost for cost in costs.values() if cost @ chances > 11.2 + 0.5]

    def rate(saving):
        cumulant = optimize.minimize_scalar(
            lambda t: math.log(chances @ np.exp(t * saving)) + 0.1 * t, bounds=(0, 20)
        )
        return -cumulant.fun

    answers = by_name(planner.size(example("trucks"), opt_gap=0.5, saa_gap=0.1))
    expected = {"infeasible": 4, "suboptimal": 4, "eta": 0.1, "rate": min(map(rate, savings))}
    assert answers["finite-ld"].parameters == pytest.approx(expected, rel=1e-4)
    assert answers["finite-ld"].parameters["rate"] <= expected["rate"]
    assert answers["finite-subgaussian"].parameters["sigma"] == pytest.approx(6, rel=1e-5)
    assert answers["finite-set"].parameters == {"points": 9}


def test_a_large_box_is_counted_and_the_rest_is_said_to_be_missing():
    model = build_model(
        c=np.ones(30),
        q=[1],
        T=np.ones((1, 30)),
        W=[[1]],
        h=[0],
        random=stats.randint(0, 9),
        x_bounds=(0, 9),
        x_integer=True,
    )
    sizing = planner.size(model, opt_gap=1)
    assert by_name(sizing)["finite-set"].parameters == {"points": 10**30}
    assert "`suboptimal=`" in sizing.not_applicable["finite-ld"]


def test_the_binomial_example_fails_as_often_as_its_closed_form_and_under_the_bound():
    model, size, runs = load_model("binomial:n=3"), 8, 150
    exact = (1 - 2.0**-3) ** size
    failures = sum(solve(model, size, seed=seed).x["x"] < 1 - 1e-9 for seed in range(runs))
    assert stats.binomtest(failures, runs, exact).pvalue > 1e-3
    parameters = by_name(planner.size(model))["finite-support"].parameters
    for samples in (8, 200, 2000):
        assert (7 / 8) ** samples <= bounds.evaluate(
            "finite-support", samples=samples, **parameters
        ).beta


def test_nothing_is_recommended_that_cannot_be_run():
    settings = {"c": [1], "q": [1], "T": np.ones((30, 1)), "W": np.ones((30, 1)), "h": np.zeros(30)}
    settings["y_bounds"] = (0, 1)
    huge = build_model(**settings, y_integer=True, random=[stats.randint(0, 10)] * 30)
    short = build_model(**settings, random=np.ones((3, 30)))
    for model in (huge, short):
        assert planner.size(model).recommended.procedure == "the sequential procedure"


def test_a_point_that_is_reliable_only_within_the_tolerance_is_refused():
    model = build_model(
        c=[1],
        q=[],
        T=[[0.3333333]],
        W=np.zeros((1, 0)),
        h=[0],
        random=stats.randint(0, 2),
        x_bounds=(0, 5),
        x_integer=True,
    )
    assert "within the tolerance" in planner.size(model, opt_gap=0.5).not_applicable["finite-ld"]


def test_a_model_without_its_data_is_not_taken_to_have_only_a_random_right_hand_side():
    path = Path(__file__).parents[3] / "examples" / "staffing" / "staffing.lp"
    with pytest.warns(InputWarning):
        sizing = planner.size(load_model(path, first_stage=["hire_*"]))
    assert "needs `data=`" in sizing.not_applicable["chain"]
    assert "--data FILE" in sizing.recommended.command
