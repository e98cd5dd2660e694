"""A plan with a long store on whole weather years, beside PyPSA's own dispatch of that plan.

Run `python benchmarks/weather_years.py [FILE]`, where FILE has the hourly columns demand_gw and
wind_cf. Without it, the history is synthetic. Times are processor seconds.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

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


def model_of(hourly, days=wind.YEAR):
    network, history = wind.with_long_store(days), wind.history_of(hourly)
    return saaplan.from_pypsa(network, history=history, unmet="shedding")


def shed_by_pypsa(plan, year):
    network = wind.with_long_store()
    saaplan.to_pypsa(network, plan, fix=True)
    year = year[(year.index.month != 2) | (year.index.day != 29)]
    network.loads_t.p_set["town"] = year.demand_gw.to_numpy()
    network.generators_t.p_max_pu["wind"] = year.wind_cf.to_numpy()
    network.optimize(log_to_console=False, io_api="direct")
    return network.generators_t.p["shedding"].sum()


def main(path=None):
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    hourly = wind.table(path)
    years = sorted(set(hourly.index.year))
    is_early = hourly.index.year < years[len(years) // 2]
    early, late = hourly[is_early], hourly[~is_early]

    for blocks, days in (("days", 1), ("years", wind.YEAR)):
        model = model_of(early, days)
        plan = timed(f"solve on {blocks}", lambda model=model: saaplan.solve(model, exact=True))
        print({name: round(value, 1) for name, value in plan.x.items()})
        print(f"cost of a year: {plan.objective * wind.YEAR / days:,.0f}")

    model = model_of(late)
    unmet = timed("check", lambda: saaplan.check(model, plan, exact=True)).to_dict()["unmet"]
    theirs = timed(
        "PyPSA's dispatch",
        lambda: [shed_by_pypsa(plan, year) for _, year in late.groupby(late.index.year)],
    )
    print(f"mean energy not served: {unmet['mean']:.6f} and {sum(theirs) / len(theirs):.6f}")
    print(f"in the worst year: {unmet['worst']:.6f} and {max(theirs):.6f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
