"""`from_pypsa` beside one `create_model` of the same network, in processor seconds.

Run `python benchmarks/adapters.py`, or give sizes as BUSESxHOURS, such as `50x168`.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import logging
import sys
import time
import warnings

import numpy as np
import pandas as pd
import pypsa

import saaplan

SIZES = ("10x24", "30x24", "100x24", "10x168", "1x8760")
YEARS = 8


def ring(buses, hours):
    """Each bus has two loads, wind, gas, a battery and load shedding. With years of history."""
    rng, names = np.random.default_rng(buses), pd.Index([f"bus{k}" for k in range(buses)])
    network = pypsa.Network(snapshots=pd.date_range("2030", periods=hours, freq="h"))
    network.add("Bus", names)
    built = {"bus": names, "p_nom_extendable": True}
    for load in (" homes", " works"):
        network.add("Load", names + load, bus=names)
    network.add("Generator", names + " wind", capital_cost=330, **built)
    network.add("Generator", names + " gas", capital_cost=260, marginal_cost=95, **built)
    network.add("Generator", names + " shedding", bus=names, p_nom=1e4, marginal_cost=6000)
    cyclic = {"max_hours": 4, "cyclic_state_of_charge": True}
    network.add("StorageUnit", names + " battery", capital_cost=140, **cyclic, **built)
    for reach in (1, 3) if buses > 6 else ():
        ends = {"bus0": names, "bus1": np.roll(names, reach)}
        network.add("Line", names + f"-{reach}", x=0.1, s_nom_extendable=True, **ends)
    times = pd.date_range("2001", f"{2000 + YEARS}-12-31 23:00", freq="h")

    def frame(columns, most):
        return pd.DataFrame(most * rng.random((len(times), len(columns))), times, columns)

    return network, {
        "loads_t.p_set": frame(network.loads.index, 100),
        "generators_t.p_max_pu": frame(names + " wind", 1),
    }


def seconds(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def compare(buses, hours):
    network, history = ring(buses, hours)
    plain = network.copy()
    plain.loads_t.p_set, plain.generators_t.p_max_pu = (
        frame[:hours].set_axis(plain.snapshots) for frame in history.values()
    )
    theirs = np.median([seconds(plain.copy().optimize.create_model) for _ in range(3)])
    ours = seconds(lambda: saaplan.from_pypsa(network, history=history, unmet="*shedding"))
    print(f"| {buses} | {hours:,} | {ours:.1f} | {theirs:.1f} | {ours / theirs:.1f} |", flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    saaplan.from_pypsa  # noqa: B018  # Imports are not timed.
    print("| Buses | Snapshots | `from_pypsa` | One `create_model` | Builds |")
    for size in sys.argv[1:] or SIZES:
        compare(*map(int, size.split("x")))
