"""Networks, workers, progress and the time limit."""

import json
import re
import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import saaplan
from planner.cli.app import build_app
from twostage.methods.benders.standing import Standing
from twostage.methods.choice import equal_weights, make_solver, rough_decision
from twostage.recourse import chunks
from twostage.recourse.costs import total_costs
from twostage.solver import problem

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


@pytest.fixture(scope="module")
def triangle():
    """Three buses with wind, gas and batteries, and no way to shed load."""
    pypsa, rng = pytest.importorskip("pypsa"), np.random.default_rng(0)
    network, buses = pypsa.Network(snapshots=range(6)), ["a", "b", "c"]
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses)
    lines = {"bus0": buses, "bus1": ["b", "c", "a"], "x": [1, 2, 3], "s_nom_extendable": True}
    network.add("Line", ["ab", "bc", "ca"], capital_cost=5, **lines)
    built = {"bus": buses, "p_nom_extendable": True}
    wind = [f"wind {bus}" for bus in buses]
    network.add("Generator", wind, capital_cost=[60, 70, 80], **built)
    network.add("Generator", buses, capital_cost=[40, 50, 60], marginal_cost=30, **built)
    store = {"max_hours": 3, "efficiency_store": 0.9, "cyclic_state_of_charge": True}
    network.add("StorageUnit", buses, capital_cost=25, **store, **built)
    history = {
        "generators_t.p_max_pu": pd.DataFrame(rng.beta(1, 2, (72, 3)), columns=wind),
        "loads_t.p_set": pd.DataFrame(rng.uniform(50, 150, (72, 3)), columns=buses),
    }
    return saaplan.from_pypsa(network, history=history)


def island(demand, wind):
    import pyomo.environ as pyo

    m = pyo.ConcreteModel()
    m.size, m.burn = pyo.Var(["wind", "gas"], bounds=(0, 500)), pyo.Var(bounds=(0, None))
    m.serve = pyo.Constraint(expr=wind * m.size["wind"] + m.burn >= demand)
    m.limit = pyo.Constraint(expr=m.burn <= m.size["gas"])
    m.cost = pyo.Objective(expr=20 * m.size["wind"] + 15 * m.size["gas"] + 70 * m.burn)
    return m


def test_a_network_agrees_with_its_extensive_form_on_any_number_of_cores(triangle):
    lines = []
    one = saaplan.solve(triangle, exact=True, method="benders")
    two = saaplan.solve(triangle, exact=True, method="benders", jobs=2, progress=lines.append)
    whole = saaplan.solve(triangle, exact=True, method="extensive")
    assert (one.method, one.basic, one.to_dict()) == ("benders", True, two.to_dict())
    assert one.objective == pytest.approx(whole.objective, rel=2e-7)
    assert saaplan.check(triangle, one.x, exact=True).failures == 0
    rounds = [line for line in lines if "bounds" in line]
    assert len(rounds) > 5
    for line in rounds:
        ends = re.fullmatch(r"round \d+, bounds (\S+) to ([^ ]+?)(, gap .*)?", line).groups()[:2]
        low, high = (float(end.replace(",", "")) for end in ends)
        assert low <= whole.objective <= high * (1 + 1e-7)


def test_adapters_models_give_the_same_result_on_a_dask_cluster(triangle, monkeypatch):
    distributed = pytest.importorskip("distributed")
    pytest.importorskip("pyomo")
    rng = np.random.default_rng(0)
    days = {"demand": rng.uniform(80, 120, 30), "wind": rng.random(30)}
    models = triangle, saaplan.from_function(island, first_stage=["size"], random=days)
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        for model in models:
            here, there = (
                saaplan.solve(model, exact=True, method="benders", scheduler=address)
                for address in (None, cluster.scheduler_address)
            )
            assert (there.method, there.to_dict()) == ("benders", here.to_dict())
        # Verdicts and costs travel only where the model is large.
        monkeypatch.setattr(chunks, "_LARGE_ROWS", 0)
        monkeypatch.setattr(chunks, "_CHUNK_ROWS", 500)
        asked = {"eps": "30%", "objective_samples": 4, "points": 2, "assume_independent": True}
        with distributed.Client(cluster) as client, distributed.get_task_stream(client) as stream:
            here, there = (
                saaplan.frontier(triangle, scheduler=address, **asked)
                for address in (None, cluster.scheduler_address)
            )
        assert there.to_dict() == here.to_dict()
        assert any("call_payloads" in str(task["key"]) for task in stream.data)


def test_auto_decomposes_a_few_large_scenarios_but_not_a_few_small_ones():
    def chosen(hours):
        from scipy import sparse

        rows = {"T": np.ones((hours, 1)), "W": sparse.eye_array(hours), "h": np.zeros(hours)}
        years = np.random.default_rng(0).random((3, hours))
        model = saaplan.build_model(c=[1], q=np.ones(hours), **rows, random=years)
        return make_solver(model, years, equal_weights(years), problem.Options()).name

    assert (chosen(24), chosen(8760)) == ("extensive", "benders")


@pytest.fixture
def short_of_time(monkeypatch):
    """The clock jumps an hour in the round after a decision is first known."""
    note, clock = Standing.note, SimpleNamespace(time=time.time)
    monkeypatch.setattr(problem, "time", clock)

    def noting(self, *arguments):
        if self.best is not None:
            clock.time = lambda: time.time() + 3600
        note(self, *arguments)

    monkeypatch.setattr(Standing, "note", noting)


def test_the_time_limit_gives_a_decision_between_true_bounds(triangle, short_of_time):
    optimum = saaplan.solve(triangle, exact=True, method="extensive").objective
    with pytest.raises(saaplan.TimeLimitError, match="before the best decision") as caught:
        saaplan.solve(triangle, exact=True, method="benders", time_limit=600)
    best = caught.value.best
    verdict = saaplan.check(triangle, best.x, exact=True, cost=True).to_dict()
    assert (best.status, best.answered, best.basic) == ("time_limit", False, False)
    assert verdict["failures"] == 0
    assert best.objective == pytest.approx(verdict["cost"]["given_recourse"], rel=1e-6)
    assert best.bound < optimum < best.objective


def test_the_command_saves_an_unfinished_decision_until_a_finished_one(short_of_time, tmp_path):
    out = tmp_path / "x.json"

    def run(*more):
        words = ["solve", "trp:n=4,m=3", "--samples", "40", "--method", "benders", "--json"]
        result = CliRunner().invoke(build_app(["solve"]), [*words, "--out", str(out), *more])
        return result.exit_code, json.loads(result.stdout), json.loads(out.read_text())["status"]

    code, printed, saved = run("--time-limit", "600")
    assert (code, saved) == (3, "time_limit")
    assert "time limit" in printed["error"] and printed["x"] and "sample_gap" in printed
    assert run()[::2] == (0, "optimal")
    assert run("--time-limit", "600")[::2] == (3, "optimal")


def test_a_rough_decision_costs_little_more_than_the_optimum():
    model = saaplan.load_model("trp:n=4,m=3")
    scenarios = model.distribution.sample(np.random.default_rng(0), 1500)
    sample = scenarios, equal_weights(scenarios), problem.Options()
    rough, exact = rough_decision(model, *sample), make_solver(model, *sample).solve()
    costs = total_costs(model, rough, scenarios, sample[2])
    assert np.isinf(costs).mean() < 0.01
    assert costs[np.isfinite(costs)].mean() == pytest.approx(exact.objective, rel=0.01)
