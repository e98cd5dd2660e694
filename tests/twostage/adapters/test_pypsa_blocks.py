"""How history is cut to a network's snapshots, and storage that outlasts a block. No builds."""

import copy
import warnings

import numpy as np
import pandas as pd
import pytest

import saaplan
from twostage.adapters.pypsa.dispatch import with_dispatch
from twostage.adapters.pypsa.frames import prepared_frames
from twostage.adapters.pypsa.series import NetworkHistory
from twostage.adapters.pypsa.storage import storage_assumptions
from twostage.models.unmet import with_unmet
from twostage.scenarios.series.treatment import Treatment

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def hourly(start, count):
    return pd.date_range(start, periods=count, freq="h")


def without_leap_days(times):
    return times[(times.month != 2) | (times.day != 29)]


def at_hours(times, hours):
    return times[times.hour.isin(hours)]


DAY, YEAR = hourly("2030", 24), hourly("2030", 8760)
TWO_DAYS, TWO_YEARS = hourly("2021", 48), hourly("2012", 8784 + 8760)
UNEVEN = [0, 6, 9, 18]


@pytest.fixture(scope="module")
def town():
    bare = pypsa.Network()
    bare.add("Bus", ["town", "cavern"])
    bare.add("Load", ["homes", "mill"], bus="town")
    bare.add("Generator", "gas", bus="town", p_nom_extendable=True, capital_cost=200)

    def made(snapshots, weight=1.0, own=None):
        network = copy.deepcopy(bare)
        network.set_snapshots(snapshots)
        network.snapshot_weightings.loc[:, :] = weight
        if own is not None:
            network.loads_t.p_set["mill"] = np.arange(len(snapshots)) % own
        return network

    return made


def cut(network, times, more=None, **treatment):
    tables = {"loads_t.p_set": pd.DataFrame({"homes": 10.0}, times), **(more or {})}
    return NetworkHistory(network, prepared_frames(network, tables, Treatment.of(**treatment)))


@pytest.mark.parametrize(
    ("snapshots", "weight", "own", "times", "hours"),
    [
        (at_hours(DAY, UNEVEN), 1, 4, at_hours(TWO_DAYS, UNEVEN), [6, 3, 9, 6]),
        (range(8), 3, None, TWO_DAYS[::3], [3] * 8),
        (range(24), 365, None, TWO_DAYS, [1] * 24),
        (DAY, 365, 24, TWO_DAYS, [1] * 24),
        (hourly("2030-01-01", 168), 1, 24, hourly("2021-01-01", 336), [1] * 168),
        (YEAR, 1, 8760, TWO_YEARS, [1] * 8760),
        (YEAR, 1, 24, without_leap_days(TWO_YEARS), [1] * 8760),
    ],
)
def test_blocks_last_as_long_as_the_snapshots(town, snapshots, weight, own, times, hours):
    history = cut(town(snapshots, weight, own), times)
    assert len(history.law.rows) == 2 and history.hours.tolist() == hours
    assert len(hours) < 8760 or history.law.names == ("2012-01-01", "2013-01-01")


def test_years_start_when_the_snapshots_do(town):
    assert cut(town(hourly("2030-07-01", 8760)), TWO_YEARS).law.names == ("2012-07-01",)


@pytest.mark.parametrize(
    ("snapshots", "weight", "own", "times", "message"),
    [
        (at_hours(DAY, UNEVEN), 1, None, TWO_DAYS, "after 1 hour, .* after 6 hours"),
        (range(8), 3, None, TWO_DAYS, "after 3 hours, by its weight"),
        (DAY[:12], 1, 12, TWO_DAYS, "starts at 12:00 and the network's snapshots at 00:00"),
        (hourly("2030-01-01", 168), 1, 168, hourly("2021-01-01", 336), "Friday and .* Tuesday"),
        (YEAR, 1, 168, TWO_YEARS, "Sunday and .* Tuesday.* Give those series"),
        (YEAR, 1, 8760, hourly("2021-07-01", 2 * 8760), "on 01 July and .* on 01 January"),
    ],
)
def test_blocks_out_of_step_are_refused(town, snapshots, weight, own, times, message):
    with pytest.raises(saaplan.InputError, match=message):
        cut(town(snapshots, weight, own), times)


def test_a_set_point_goes_with_the_block(town):
    network = town(DAY[:12])
    network.add("Store", "tank", bus="town", e_set=[np.nan] * 11 + [5])
    assert len(cut(network, TWO_DAYS).law.rows) == 4


@pytest.mark.parametrize(("weight", "energy"), [(1, 1), (3, 3), (365, 1)])
def test_weights_give_energy_unless_they_scale_a_block_up_to_a_year(town, weight, energy):
    shed = {"c": [1], "q": [9], "T": [[1]], "W": [[1]], "h": [0], "random": [[1], [2]]}
    model = saaplan.build_model(**shed, y_names=["Generator-p[gas,5]"])
    model = with_dispatch(model, town(DAY, weight), range(24), np.ones(24))
    marked = with_unmet(model, "gas")
    assert marked.unmet.weights.tolist() == [energy] and marked.unmet.steps.tolist() == [5]
    assert marked.unmet.hours.sum() == 24 and bool(marked.notes) == (weight != 1)


def test_growth_and_incomplete_blocks_apply_across_tables(town):
    times = hourly("2020-12-30", 96)
    supply = pd.DataFrame({"gas": 0.5}, times).drop(times[5])
    supply.iloc[-1] = -7
    history = cut(
        town(DAY),
        times,
        {"generators_t.p_max_pu": supply},
        incomplete="skip",
        missing=-7,
        growth={"homes": "10%"},
        growth_to=2022,
    )
    assert history.law.names == ("2020-12-31", "2021-01-01")
    assert history.law.preparation.left_out == 2
    assert history.law.rows[:, [0, 24]] == pytest.approx(np.array([[0.5, 12.1], [0.5, 11]]))


def said(network, times=TWO_DAYS, afresh=False):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", saaplan.InputWarning)
        text = " ".join(storage_assumptions(network, cut(network, times), afresh))
    assert ("overbuilt" in text) == any("overbuilt" in str(each.message) for each in caught)
    return text


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("StorageUnit", {"p_nom": 10, "max_hours": 100, "state_of_charge_initial": 1000}),
        ("Store", {"e_nom": 2000, "e_initial": 1000}),
        ("Store", {"e_nom": 1000, "e_min_pu": -1}),
    ],
)
def test_free_energy_in_every_block_is_refused_unless_blocks_start_afresh(town, kind, settings):
    network = town(DAY)
    network.add(kind, "tank", bus="town", **settings)
    load = {"loads_t.p_set": pd.DataFrame({"homes": 10.0}, TWO_DAYS)}
    with pytest.raises(saaplan.InputError, match=r"1,000 MWh for nothing.*blocks_start_afresh"):
        saaplan.from_pypsa(network, history=load)
    assert "Every block starts with tank" in said(network, afresh=True)


CYCLIC_UNIT = {"p_nom_extendable": True, "cyclic_state_of_charge": True}
CHOSEN_SIZE = {"e_nom_extendable": True, "e_cyclic": True}


@pytest.mark.parametrize(
    ("kind", "settings", "overbuilt"),
    [
        ("StorageUnit", {"max_hours": 100, "state_of_charge_initial": 5, **CYCLIC_UNIT}, True),
        ("StorageUnit", {"max_hours": 4, **CYCLIC_UNIT}, False),
        ("StorageUnit", {"p_nom": 1, "state_of_charge_initial": 1, "active": False}, False),
        ("Store", {"e_nom": 100, "e_initial": 50, "e_min_pu": [0] * 23 + [0.5]}, False),
        ("Store", {"e_nom": 1000, "e_cyclic": True}, True),
        ("Store", {"capital_cost": 1, **CHOSEN_SIZE}, True),
        ("Store", {"capital_cost": 50, **CHOSEN_SIZE}, False),
        ("Store", {"bus": "cavern", **CHOSEN_SIZE}, False),
    ],
)
def test_a_store_that_outlasts_a_block_overbuilds_the_plan(town, kind, settings, overbuilt):
    network = town(DAY)
    network.add(kind, "tank", **{"bus": "town", **settings})
    text = said(network)
    assert ("overbuilt" in text and "whole weather years" in text) if overbuilt else not text


def test_whole_years_leave_a_long_store_its_use(town):
    network = town(YEAR)
    network.add("StorageUnit", "tank", bus="town", max_hours=100, **CYCLIC_UNIT)
    assert not said(network, TWO_YEARS)
