"""mpi-sppy's scenario creators, against its own extensive form."""

import json
import subprocess
import sys

import numpy as np
import pytest

import saaplan

pyo = pytest.importorskip("pyomo.environ")
sputils = pytest.importorskip("mpisppy.utils.sputils")
farmer = pytest.importorskip("mpisppy.tests.examples.farmer").scenario_creator


def names(count):
    return [f"scen{k}" for k in range(count)]


def own_optimum(creator, count, **kwargs):
    whole = sputils.create_EF(names(count), creator, scenario_creator_kwargs=kwargs)
    pyo.SolverFactory("highs").solve(whole, options={"mip_rel_gap": 0})
    return pyo.value(whole.EF_Obj)


def shop(name, change=lambda model, number: None):
    number = sputils.extract_num(name)
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, 4))
    model.cost = pyo.Objective(expr=2 * model.x + 3 * model.y)
    demand = np.random.default_rng(number).uniform(5, 10)
    model.serve = pyo.Constraint(expr=model.x + model.y >= demand)
    sputils.attach_root_node(model, 2 * model.x, [model.x])
    change(model, number)
    return model


def adapt(change, names=None, **more):
    return saaplan.from_scenario_creator(shop, names=names, kwargs={"change": change}, **more)


@pytest.mark.parametrize("kwargs", [{"num_scens": 7}, {"use_integer": True, "sense": pyo.maximize}])
def test_the_farmer(kwargs):
    solution = saaplan.solve(
        saaplan.from_scenario_creator(farmer, names=names(7), kwargs=kwargs), exact=True
    )
    assert solution.objective == pytest.approx(own_optimum(farmer, 7, **kwargs), rel=1e-6)
    assert "DevotedAcreage[WHEAT0]" in solution.x


def everything_varies(model, number):
    model._mpisppy_probability = [0.1, 0.2, 0.3, 0.4][number]
    model.y.setub(3 + number)
    model.cost.expr += 0.1 * number * model.x + 7 * number
    model.w = pyo.Var(bounds=(0, None))
    model.even = pyo.Constraint(expr=model.w - number * model.y == number)
    model.cone = pyo.Constraint(expr=(number, model.w + model.x, 9 + 3 * number))
    model.z = pyo.Var(bounds=(0, 9))
    model.cost.expr += (number - 2.5) * model.z
    model._mpisppy_node_list[0].nonant_ef_suppl_vardata_list = [model.z]
    if number != 1:
        model.low = pyo.Constraint(expr=model.y >= 0.5 * number + 1)
    if number == 2:
        model.gift = pyo.Var(bounds=(1, 2))
        model.cost.expr -= model.gift
        model.tied = pyo.Constraint(expr=model.gift + model.y == 3.5)


def test_probabilities_and_every_kind_of_change():
    solution = saaplan.solve(adapt(everything_varies, names(4)), exact=True)
    expected = own_optimum(shop, 4, change=everything_varies)
    assert solution.objective == pytest.approx(expected, rel=1e-6)
    assert list(solution.x) == ["x", "z"]


def test_one_scenario_is_a_distribution():
    model = saaplan.from_scenario_creator(farmer, names=["scen0"])
    assert saaplan.solve(model, exact=True).objective == pytest.approx(-59_950)


def test_an_entry_that_first_varies_late_is_never_frozen():
    def at(late):
        return lambda model, number: number == late and model.y.setub(0)

    needed = np.random.default_rng(500).uniform(5, 10)
    assert saaplan.solve(adapt(at(500), names(501)), exact=True).x["x"] >= needed - 1e-9
    assert "y:UPPER" in adapt(at(500), pilot=5).components
    with pytest.raises(saaplan.InputError, match=r"bound of 'y' changes in scenario 'scen37'.*=38"):
        saaplan.solve(adapt(at(37), pilot=5), samples=40)
    with pytest.raises(saaplan.InputError, match="bound of 'y' changes in scenario"):
        model = adapt(lambda model, number: number > 10**6 and model.y.setub(0), pilot=5)
        saaplan.check(model, {"x": {"x": 8}}, samples=10)


def test_a_stream_starts_with_mpi_sppys_own_scenarios_and_draws_independently():
    model = saaplan.from_scenario_creator(farmer, pilot=6)
    assert model.distribution.scenario_count is None
    assert saaplan.solve(model, samples=3).objective == pytest.approx(-108_390)
    assert model.fingerprint == saaplan.from_scenario_creator(farmer, pilot=6).fingerprint
    # Demand is uniform from 5 to 10, and x + 4 meets it 60% of the time.
    verdict = saaplan.check(
        adapt(lambda *_: None, pilot=5), {"x": {"x": 4}}, samples=300, beta=1e-3
    )
    assert verdict.interval.low < 0.4 < verdict.interval.high


def test_a_stream_is_tested_as_history_is():
    """The farmer's yields go round in threes, and have noise from the fourth scenario on."""
    model = saaplan.from_scenario_creator(farmer, names=lambda k: f"scen{k + 3}", pilot=6)
    settings = {"eps": "10%", "max_scenarios": 210, "objective_samples": 30}
    assert not saaplan.certify(model, **settings).certified
    assert saaplan.certify(model, cycle=3, **settings).certified


def test_a_certificate_builds_about_as_many_scenarios_as_it_uses():
    built = set()
    model = adapt(lambda model, number: built.add(number) or model.y.setub(None), pilot=5)
    certificate = saaplan.certify(model, eps="5%", objective_samples=50)
    assert certificate.certified and len(built) <= certificate.scenarios_used + 5


def test_unmet_variables():
    model = adapt(lambda *_: None, names(3), unmet="y")
    most = max(np.random.default_rng(k).uniform(5, 10) for k in range(3))
    assert saaplan.solve(model.strict, exact=True).x["x"] == pytest.approx(most)


def three_stages(model, number):
    from mpisppy.scenario_tree import ScenarioNode

    model._mpisppy_node_list.append(
        ScenarioNode("ROOT_0", 1, 2, 0, [model.y], model, parent_name="ROOT")
    )


def weigh(model, weight):
    model._mpisppy_probability = weight


@pytest.mark.parametrize(
    ("change", "listed", "message"),
    [
        (three_stages, names(2), "3 stages .* two stages only"),
        (three_stages, None, "3 stages"),
        (lambda m, k: delattr(m, "_mpisppy_node_list"), names(2), "attach_root_node"),
        (
            lambda m, k: k and sputils.attach_root_node(m, 0, [m.y]),
            names(2),
            "'scen1'.*first stage",
        ),
        (lambda m, k: weigh(m, 0.1), names(2), "sum to 0.2"),
        (lambda m, k: k and weigh(m, 0.5), names(2), "scenario 'scen0'.*probability"),
        (lambda m, k: weigh(m, 0.5**k), None, "different probabilities"),
        (lambda m, k: k and m.y.setub(None), names(2), "upper bound of 'y' is of one kind"),
        (lambda m, k: k and m.y.setub(np.nan), names(2), "'scen1': the upper bound of 'y' is nan"),
        (lambda m, k: m.cost.set_value(m.x * m.y), names(2), "multiplies 'x' by 'y'"),
        (lambda m, k: m.y.setub(np.random.default_rng().random()), None, "differs each time"),
        (lambda m, k: None, ["scen0", "scen0"], "twice"),
        (lambda m, k: None, 3, "is a list"),
    ],
)
def test_refusals(change, listed, message):
    with pytest.raises(saaplan.InputError, match=message):
        adapt(change, listed, pilot=3)


def test_a_stream_reaches_workers_and_no_banner_spoils_the_json(tmp_path):
    (tmp_path / "farm.py").write_text(
        "import saaplan\n"
        "from mpisppy.tests.examples.farmer import scenario_creator\n"
        "def model(): return saaplan.from_scenario_creator(scenario_creator, pilot=6)\n"
    )
    source = f"{tmp_path / 'farm.py'}:model"
    flags = "--procedure certify --eps 30% --objective-samples 5 --max-scenarios 30"
    more = f"--assume-independent --replications 2 --test-samples 5 --json --out {tmp_path / 'a'}"
    command = [sys.executable, "-m", "saaplan", "compare", source, *flags.split(), *more.split()]
    run = subprocess.run([*command, "--jobs", "2"], capture_output=True, check=True, timeout=300)
    assert len(json.loads(run.stdout)["runs"]) == 2
