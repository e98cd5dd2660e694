"""PyPSA networks, against PyPSA's own stochastic optimisation. A build takes a second or more."""

import numpy as np
import pandas as pd
import pytest

import saaplan
from twostage.adapters.pypsa.linear_programs import NetworkReader
from twostage.models.unmet import with_unmet

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")

STEPS, DAYS = 3, 3
TIMES = pd.date_range("2021-06-01", periods=STEPS * DAYS, freq="8h")


def town():
    network = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=STEPS, freq="8h"))
    network.snapshot_weightings.loc[:, :] = 8.0
    network.add("Bus", "town")
    network.add("Load", ["homes", "shops"], bus="town")
    network.add("Load", "mill", bus="town", p_set=[4, 9, 2])
    network.add("Generator", "gas", bus="town", p_nom_extendable=True, p_nom_mod=7, capital_cost=90)
    return network


def region():
    """With several loads on a bus, existing capacity, modules, a line, a dam that may spill, a
    port that only one link uses, and two ways to shed load, one of them in kW."""
    network = town()
    built = {"p_nom_extendable": True}
    network.add("Bus", "coast")
    network.add(
        "Line", "a", bus0="coast", bus1="town", x=0.1, s_nom_extendable=True, capital_cost=9
    )
    network.add("Generator", "wind", bus="coast", p_nom=5, p_nom_max=70, capital_cost=60, **built)
    network.add("StorageUnit", "dam", bus="town", p_nom=3, max_hours=4, spill_cost=1)
    network.add("Bus", "baths")
    network.add("Load", "pool", bus="baths", p_set=0.5)
    network.add("Link", "cable", bus0="coast", bus1="town", p_nom=1)
    network.add("Link", "heat", bus0="town", bus1="coast", bus2="baths", efficiency2=0.5, p_nom=2)
    network.add("Load", "roofs", bus="town", sign=1)
    shedding = {"bus": "town", "carrier": "load"}
    network.add("Generator", "shed", p_nom=2, marginal_cost=900, **shedding)
    network.add("Generator", "shed kW", p_nom=1e6, marginal_cost=1, sign=1e-3, **shedding)
    return network


def history():
    rng = np.random.default_rng(1)

    def frame(most, *columns):
        values = most * rng.random((len(TIMES), len(columns)))
        values[1] = 0
        return pd.DataFrame(values, TIMES, columns)

    return {
        "loads_t.p_set": frame(40, "shops", "homes").assign(roofs=frame(1, "roofs")),
        "generators_t.p_max_pu": frame(1, "wind"),
        "generators_t.marginal_cost": frame(50, "gas"),
        "storage_units_t.inflow": frame(9, "dam"),
    }


def stochastic(weights):
    network = region()
    network.set_scenarios(dict(zip("abc", weights, strict=True)))
    for key, frame in history().items():
        table, attribute = key.split(".")
        for day, scenario in enumerate("abc"):
            for name, column in frame.iloc[STEPS * day : STEPS * (day + 1)].items():
                getattr(network, table)[attribute][scenario, name] = column.to_numpy()
    return network


def optimum(network):
    network.optimize(log_to_console=False, io_api="direct", solver_options={"mip_rel_gap": 0})
    return network.objective


@pytest.fixture(scope="module")
def read():
    """The region, its model, and how many programs PyPSA built for it."""
    network, built, program = region(), [], NetworkReader.program
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(NetworkReader, "program", lambda *both: built.append(0) or program(*both))
        model = saaplan.from_pypsa(network, history=history(), unmet="load")
    return network, model, len(built)


@pytest.mark.parametrize(
    ("unmet", "hours"),
    [("load", [8] * 3 + [0.008] * 3), ("shed", [8] * 3), ("* kW=2", [0.016] * 3)],
)
def test_a_carrier_or_a_component_names_unmet_energy(read, unmet, hours):
    marked = with_unmet(read[1], unmet).unmet
    assert marked.weights.tolist() == pytest.approx(hours)
    assert marked.steps.tolist() == [0, 1, 2] * (len(hours) // 3)
    assert marked.hours.tolist() == [8, 8, 8]


def test_an_unknown_carrier_gets_the_networks_own_names(read):
    with pytest.raises(saaplan.InputError, match=r"no generator, link, carrier .* mean 'load'"):
        with_unmet(read[1], "lod")


def test_energy_not_served_is_that_of_pypsas_own_dispatch(read):
    plan = {"Generator-p_nom[gas]": 14, "Generator-n_mod[gas]": 2}
    plan |= {"Generator-p_nom[wind]": 20, "Line-s_nom[a]": 10}
    unmet = saaplan.check(read[1], plan, exact=True).to_dict()["unmet"]
    network = stochastic([1 / 3] * 3)
    saaplan.to_pypsa(network, plan, fix=True)
    optimum(network)
    power = network.generators_t.p.sum().unstack()
    energy = 8 * (power["shed"] + power["shed kW"] / 1000)
    assert energy.min() > 0
    assert [unmet["mean"], unmet["worst"]] == pytest.approx([energy.mean(), energy.max()])


def test_history_gives_the_optimum_of_set_scenarios(read):
    network, model, builds = read
    assert network.equals(region())
    assert builds == 4 and not model.probed and not model.assumptions
    solution = saaplan.solve(model, exact=True)
    assert solution.objective == pytest.approx(optimum(stochastic([1 / 3] * 3)), rel=1e-6)
    assert model.distribution.names == ("2021-06-01", "2021-06-02", "2021-06-03")
    assert "Bus-nodal_balance[town,2]" in model.second.rows

    saaplan.to_pypsa(network, solution, fix=True)
    assert network.generators.p_nom["gas"] == solution.x["Generator-p_nom[gas]"]
    assert network.lines.s_nom_opt["a"] == solution.x["Line-s_nom[a]"]
    assert network.storage_units.p_nom_opt["dam"] == 3
    assert not network.generators.p_nom_extendable.any()


def test_a_stochastic_network_is_a_finite_distribution():
    network = stochastic([0.6, 0.1, 0.3])
    network.generators.loc[("b", "wind"), ["capital_cost", "p_nom_max"]] = 75, 50
    objective, own = optimum(network), network.generators.p_nom_opt.copy()
    model = saaplan.from_pypsa(network, unmet="shed")
    assert model.unmet.weights.tolist() == [8, 8, 8] and model.unmet.steps.tolist() == [0, 1, 2]
    solution = saaplan.solve(model, exact=True)
    assert solution.objective == pytest.approx(objective, rel=1e-6)
    network.generators["p_nom_opt"] = 0.0
    saaplan.to_pypsa(network, solution.to_dict())
    assert network.generators.p_nom_opt.tolist() == pytest.approx(own.tolist())


def test_a_constraint_of_the_users_that_is_not_affine_is_refused():
    def reserve(network, _):
        peak = network.loads_t.p_set["homes"].max()
        network.model.add_constraints(network.model["Generator-p_nom"] >= peak**2, name="reserve")

    network = pypsa.Network()
    network.add("Bus", "town")
    network.add("Load", "homes", bus="town")
    network.add("Generator", "gas", bus="town", p_nom_extendable=True, capital_cost=90)
    load = {"loads_t.p_set": pd.Series([3, 4], name="homes")}
    with pytest.raises(saaplan.InputError, match=r"'reserve\[gas\]' is not affine in .*homes,0"):
        saaplan.from_pypsa(network, history=load, extra_functionality=reserve)


LOAD = history()["loads_t.p_set"][["shops", "homes"]]
NUMBERS = pd.RangeIndex(len(LOAD))
DAYS_AND_HOURS = pd.MultiIndex.from_arrays(divmod(NUMBERS, 3))


@pytest.fixture(scope="module")
def network():
    return town()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (None, "nothing in the network is random"),
        ({"load_t.p_set": LOAD}, "Did you mean 'loads_t.p_set'"),
        ({"generators_t.p": LOAD}, "not a table of inputs"),
        ({"loads_t.p_set": LOAD.to_numpy()}, "must be a data frame"),
        ({"loads_t.p_set": LOAD.rename(columns={"homes": "home"})}, "no Load 'home'"),
        ({"loads_t.p_set": LOAD.mask(LOAD == 0)}, "2021-06-01 08:00: .* not a finite number"),
        ({"loads_t.p_set": LOAD.drop(TIMES[4])}, "gap"),
        ({"loads_t.p_set": LOAD.reset_index(drop=True).drop([2, 4, 6])}, "jumps from 1 to 3"),
        ({"loads_t.p_set": LOAD.resample("4h").ffill()}, "after 4 hours, and .* after 8 hours"),
        ({"loads_t.p_set": LOAD, "loads.p_set": LOAD}, "given twice"),
        ({"loads_t.p_set": LOAD.shift(freq="8h")}, "out of step with its own .*mill"),
        (
            {"loads_t.p_set": LOAD, "generators_t.p_max_pu": pd.DataFrame({"gas": 1}, TIMES[3:])},
            "p_max_pu has no row for 2021-06-01",
        ),
        *(
            (
                {
                    "loads_t.p_set": LOAD.set_axis(ours),
                    "generators_t.p_max_pu": pd.DataFrame({"gas": 1}, theirs),
                },
                "row 1 is .* do not belong together",
            )
            for ours, theirs in (
                (TIMES.tz_localize("Europe/Berlin"), TIMES.tz_localize("UTC")),
                (NUMBERS, NUMBERS + 3),
                (NUMBERS, NUMBERS[::-1]),
                (DAYS_AND_HOURS, DAYS_AND_HOURS[::-1]),
            )
        ),
    ],
)
def test_bad_history_is_refused(network, tables, message):
    with pytest.raises(saaplan.InputError, match=message):
        saaplan.from_pypsa(network, history=tables)


def test_a_gap_in_the_networks_own_series_and_a_risk_preference_are_refused():
    network = town()
    network.loads_t.p_set.iloc[1, 0] = np.nan
    with pytest.raises(saaplan.InputError, match="no value for 'mill' at 2030-01-01 08:00"):
        saaplan.from_pypsa(network, history={"loads_t.p_set": LOAD})
    network.set_scenarios(["a", "b"])
    with pytest.raises(saaplan.InputError, match="scenarios of its own"):
        saaplan.from_pypsa(network, history={"loads_t.p_set": LOAD})
    network.set_risk_preference(0.9, 0.5)
    with pytest.raises(saaplan.InputError, match="risk preference"):
        saaplan.from_pypsa(network)


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        ({"Generator-p_nom[gaz]": 1}, "Did you mean"),
        ({"Generator-n_mod[gas]": 1}, r"no number for 'Generator-p_nom\[gas\]'"),
        ({"x": None}, "holds no decision"),
    ],
)
def test_a_decision_for_another_network_is_not_written(network, decision, message):
    with pytest.raises(saaplan.InputError, match=message):
        saaplan.to_pypsa(network, decision)
    assert network.generators.p_nom_opt["gas"] == 0


@pytest.mark.parametrize(
    ("kind", "settings", "series", "message"),
    [
        ("StorageUnit", {}, {"storage_units_t.inflow": -0.1}, r"inflow.clip\(lower=0\)"),
        ("Generator", {}, {}, "peak load.* finite p_nom_max"),
        ("Generator", {"p_nom_max": 9}, {"generators_t.p_max_pu": 1}, "p_nom_mod, or a fixed"),
    ],
)
def test_what_pypsa_does_not_build_affinely_is_refused_with_a_way_out(
    kind, settings, series, message
):
    network = town()
    both = {"committable": True, "p_nom_extendable": True} if kind == "Generator" else {}
    network.add(kind, "odd", bus="town", **both, **settings)
    tables = {table: pd.DataFrame({"odd": value}, TIMES) for table, value in series.items()}
    with pytest.raises(saaplan.InputError, match=message):
        saaplan.from_pypsa(network, history={"loads_t.p_set": LOAD, **tables})
