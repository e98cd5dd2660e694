"""What `size` advises, and how it says so."""

import json
import shlex
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import saaplan
from planner.cli.app import build_app
from planner.sizing.advice import forecast

SHOP = {"c": [2], "q": [3], "T": [[1]], "W": [[1]], "h": [0]}


def run(line):
    words = shlex.split(line)
    result = CliRunner().invoke(build_app(words[:1]), words)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_screen_leads_with_the_command_and_folds_the_rest():
    short, full = run("size trp"), run("size trp --all")
    assert short.splitlines()[1] == "  saaplan certify trp --eps 0.01 --beta 0.05"
    assert short.splitlines()[-1] == "12 other bounds do not apply; --all says why."
    assert "padded-rhs" not in short and "needs --gamma" in full
    assert all(bound.name in full for bound in saaplan.BOUNDS)


def test_the_json_keeps_its_keys():
    answer = json.loads(run("size trp --json"))
    assert answer["recommended"].keys() == {"procedure", "bound", "samples", "command"}
    assert answer["sequential"]["least_samples"] == 468 < answer["sequential"]["typical_samples"]
    assert {"name": "holdout", "reason": "needs --failures."} in answer["not_applicable"]
    assert answer["complete_recourse"] is None


@pytest.mark.parametrize("support", [2, 5, 30])
def test_the_typical_count_is_near_the_median_of_the_process_that_it_describes(support):
    # The violation of a decision that rests on k of n scenarios has a beta law.
    rng, totals = np.random.default_rng(0), []
    for _ in range(1001):
        drawn = 100
        for number in range(1, 100):
            needed = np.ceil(np.log(0.05 / number / (number + 1)) / np.log(0.99))
            failure = rng.geometric(rng.beta(support, drawn + 368 * support - support + 1))
            drawn += min(failure, needed)
            if failure > needed:
                break
        totals.append(drawn)
    outlook = forecast(Fraction(1, 100), Fraction(1, 20), 100, support, synthetic=True)
    assert outlook.least == min(totals)
    assert outlook.typical == pytest.approx(np.median(totals), rel=0.1)


def test_a_fixed_size_wins_where_it_is_smaller():
    assert saaplan.size(n1=2).recommended.samples == 573
    assert saaplan.size(n1=10).recommended.samples is None
    model = saaplan.build_model(**SHOP, y_bounds=(0, 10), random=stats.norm(100, 15))
    assert saaplan.size(model).recommended.command == "saaplan solve MODEL --samples 299"


def test_rows_of_data_go_to_certify_which_tests_them():
    rows = np.random.default_rng(0).normal(100, 15, 2000)
    sizing = saaplan.size(saaplan.build_model(**SHOP, y_bounds=(0, 10), random=rows))
    assert sizing.recommended.command.startswith("saaplan certify")


@pytest.mark.parametrize(
    ("law", "ending"), [(stats.norm(100, 15), "--gap 1%"), (np.arange(900.0), "--exact")]
)
def test_complete_recourse_makes_it_a_matter_of_cost(law, ending):
    sizing = saaplan.size(saaplan.build_model(**SHOP, random=law))
    assert str(sizing).startswith("The model has relatively complete recourse")
    assert sizing.recommended.command.endswith(ending)


@pytest.mark.parametrize("contradictory", [False, True])
@pytest.mark.parametrize(("integer", "most"), [(False, 1), (True, 1), (True, 5)])
def test_the_split_total_is_what_certify_draws(contradictory, integer, most):
    model = saaplan.build_model(
        c=[1],
        q=[],
        T=[[1], [-1 if contradictory else 1]],
        W=np.zeros((2, 0)),
        h=[0, 0],
        random=[stats.uniform(-1, 2), stats.uniform(-3, 1)],
        x_bounds=(0, most),
        x_integer=integer,
    )
    sizing = saaplan.size(model, eps="10%")
    (total,) = (
        100 + each.samples
        for each in sizing.bounds
        if each.bound in ("scenario-exact", "scenario-integer")
    )
    assert total == saaplan.certify(model, eps="10%", method="split").scenarios_used


def test_a_seasonal_stream_of_mpi_sppy_goes_to_certify_as_rows_do():
    pyo = pytest.importorskip("pyomo.environ")
    sputils = pytest.importorskip("mpisppy.utils.sputils")

    def day(name):
        """The first 299, on which the bound would have solve run, miss the high season."""
        demand = 100 - 50 * np.cos(2 * np.pi * sputils.extract_num(name) / 1000)
        model = pyo.ConcreteModel()
        model.x, model.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, 10))
        model.cost = pyo.Objective(expr=2 * model.x + 3 * model.y)
        model.serve = pyo.Constraint(expr=model.x + model.y >= demand)
        sputils.attach_root_node(model, 2 * model.x, [model.x])
        return model

    sizing = saaplan.size(saaplan.from_scenario_creator(day, pilot=5))
    assert {each.bound: each.samples for each in sizing.bounds}["chain"] == 299
    assert sizing.recommended.command.startswith("saaplan certify")
