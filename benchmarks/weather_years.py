"""The energy that a plan with a long store cannot serve, beside PyPSA's own dispatch of it.

Run `python benchmarks/weather_years.py PLAN.json HISTORY.csv`, with a plan for the wind example's
year.nc, and whole years of the hourly columns demand_gw and wind_cf. Times are processor seconds.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import json
import logging
import sys
import time
import warnings
from pathlib import Path

import saaplan

sys.path.append(str(Path(__file__).parent.parent / "examples" / "wind"))
import wind


def timed(what, work):
    began = time.process_time()
    result = work()
    print(f"{what}: {time.process_time() - began:.0f} s", flush=True)
    return result


def shed_by_pypsa(plan, year):
    network = wind.with_long_store()
    saaplan.to_pypsa(network, plan, fix=True)
    year = year[(year.index.month != 2) | (year.index.day != 29)]
    network.loads_t.p_set["town"] = year.demand_gw.to_numpy()
    network.generators_t.p_max_pu["wind"] = year.wind_cf.to_numpy()
    network.optimize(log_to_console=False, io_api="direct")
    return network.generators_t.p["shedding"].sum()


def main(plan_file, history_file):
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    plan, hourly = json.loads(Path(plan_file).read_text()), wind.table(history_file)
    history = wind.history_of(hourly)
    model = saaplan.from_pypsa(wind.with_long_store(), history=history, unmet="shedding")
    unmet = timed("check", lambda: saaplan.check(model, plan["x"], exact=True)).to_dict()["unmet"]
    theirs = timed(
        "PyPSA's dispatch",
        lambda: [shed_by_pypsa(plan, year) for _, year in hourly.groupby(hourly.index.year)],
    )
    print(f"mean energy not served: {unmet['mean']:.6f} and {sum(theirs) / len(theirs):.6f}")
    print(f"in the worst year: {unmet['worst']:.6f} and {max(theirs):.6f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
