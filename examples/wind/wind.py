"""Wind turbines, a battery and a gas plant, planned on years of hourly load and wind.

`python wind.py` writes three files into the current folder, for the command: the network for a
day, the network for a year with a long store, and a synthetic history to use if you have no other.
"""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
from scipy.special import expit

import saaplan

# Or a newer PyPSA warns that its default will change. Older ones lack the option.
with suppress(AttributeError):
    pypsa.options.api.legacy_string_dtype = False

YEAR = 365  # The seasons repeat every 365 days, leap years or not.
SPELL = 3  # A day's weather shares causes with that of the two days before it.


def network(days=1):
    """Capital costs are per MW and day, and fuel is per MWh. No load may be shed.

    The numbers serve as they are for load in GW, with costs in thousands.
    """
    snapshots = pd.date_range("2030-01-01", periods=24 * days, freq="h")
    town = pypsa.Network(name="wind", snapshots=snapshots)
    town.add("Bus", "town")
    town.add("Load", "town", bus="town")
    built = {"bus": "town", "p_nom_extendable": True}
    town.add("Generator", "wind", capital_cost=330 * days, **built)
    town.add("Generator", "gas", capital_cost=260 * days, marginal_cost=95, **built)
    town.add(
        "StorageUnit",
        "battery",
        capital_cost=140 * days,
        max_hours=4,
        efficiency_store=0.95,
        efficiency_dispatch=0.95,
        cyclic_state_of_charge=True,
        **built,
    )
    return town


def with_long_store(days=YEAR):
    """For load in GW: at most 25 GW of gas, a store of 100 hours, and load shedding at a price."""
    town = network(days)
    town.generators.loc["gas", "p_nom_max"] = 25
    town.add(
        "StorageUnit",
        "cavern",
        bus="town",
        p_nom_extendable=True,
        capital_cost=450 * days,
        max_hours=100,
        efficiency_store=0.7,
        efficiency_dispatch=0.6,
        cyclic_state_of_charge=True,
    )
    town.add("Generator", "shedding", bus="town", p_nom=1000, marginal_cost=6000)
    return town


def history(years=10, *, seasons=False, seed=0):
    """Hourly load in MW, and the wind's availability from 0 to 1."""
    rng, days, hours = np.random.default_rng(seed), round(YEAR * years), np.arange(24)
    spell = SPELL if seasons else 1
    causes = rng.standard_normal((2, days + spell - 1))
    cold, breeze = (
        np.convolve(row, np.ones(spell), "valid")[:, None] for row in causes / spell**0.5
    )
    winter = np.cos(2 * np.pi * np.arange(days) / YEAR)[:, None] if seasons else 0
    gusts = np.cumsum(rng.normal(0, 0.2, (days, 24)), axis=1)

    shape = (
        0.75
        + 0.15 * np.exp(-(((hours - 8) / 2.5) ** 2))
        + 0.35 * np.exp(-(((hours - 18) / 3) ** 2))
    )
    load = 100 * shape * (1 + 0.12 * winter + 0.06 * cold + rng.normal(0, 0.015, (days, 24)))
    wind = expit(-0.7 + 0.5 * winter + 1.1 * breeze - 0.3 * cold + gusts)
    times = pd.date_range("1980-01-01", periods=24 * days, freq="h", name="time")
    return {
        "loads_t.p_set": pd.DataFrame({"town": load.ravel().round(2)}, times),
        "generators_t.p_max_pu": pd.DataFrame({"wind": wind.ravel().round(4)}, times),
    }


def table(path=None):
    """The columns demand_gw and wind_cf by the hour: from a file, or else eight synthetic years."""
    if path is not None:
        return pd.read_csv(path, index_col=0, parse_dates=True)
    load, wind = history(8 * 365.25 / YEAR, seasons=True).values()
    return pd.DataFrame({"demand_gw": (0.4 * load.town).round(2), "wind_cf": wind.wind})


def history_of(hourly):
    """A table as PyPSA names its series."""
    return {
        "loads_t.p_set": hourly.demand_gw.to_frame("town"),
        "generators_t.p_max_pu": hourly.wind_cf.to_frame("wind"),
    }


def model():
    """Ten years of independent days."""
    return saaplan.from_pypsa(network(), history=history(10))


def seasonal():
    """Forty-five years with seasons and memory."""
    return saaplan.from_pypsa(network(), history=history(45, seasons=True))


if __name__ == "__main__":
    for name, write in {
        "day.nc": network().export_to_netcdf,
        "year.nc": with_long_store().export_to_netcdf,
        "synthetic.csv": table().to_csv,
    }.items():
        if Path(name).exists():
            print(f"{name} is there already, and was left as it is.")
        else:
            write(name)
