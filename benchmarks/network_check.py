"""`check` on a power network, beside warm highspy loops, in processor time a scenario.

Run `python benchmarks/network_check.py FILE CASE ...`. FILE defines
`make(buses, hours, days, seed=)`, which returns a PyPSA network and its history. A case is
BUSESxHOURSxSCENARIOS, such as 10x24x2920.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import logging
import runpy
import time
import warnings
from dataclasses import replace

import numpy as np
from recourse import warm_loop
from speed import timed

import saaplan
from twostage.recourse.pricing.family import family_of
from twostage.solver.problem import Options, Status
from twostage.solver.session import Session

# The decision is solved on this many hours, and the loops run on this many, or on two scenarios.
DESIGN_HOURS, LOOPED_HOURS, COSTED_HOURS = 240, 8760, 2400


def presolved_loop(model, x, scenarios):
    """The warm loop of one who has first turned each row of one variable into a bound."""
    family = family_of(model, x, scenarios, 0.0)
    session = Session(replace(family.problem, cost=0 * family.problem.cost), Options(1e-5))
    rows, bounds, failed = family.rows, family.bounds, []
    for k in range(len(scenarios)):
        session.set_row_bounds(rows.lower[k], rows.upper[k], rows.places)
        session.set_bounds(bounds.lower[k], bounds.upper[k], bounds.places)
        failed.append(session.solve() is not Status.OPTIMAL)
    return failed


def measure(make, case, given):
    buses, hours, count = map(int, case.split("x"))
    network, history = make(buses, hours, count * hours // 24, seed=given.seed)
    dated = saaplan.from_pypsa(network, history=history)
    history = {name: table.reset_index(drop=True) for name, table in history.items()}
    model = saaplan.from_pypsa(network, history=history)
    decision = saaplan.solve(model, max(DESIGN_HOURS // hours, 1)).x
    x, rows = np.array(list(decision.values())), model.distribution.observed
    looped, costed = (rows[: max(most // hours, 2)] for most in (LOOPED_HOURS, COSTED_HOURS))

    def check(**settings):
        return saaplan.check(model, decision, exact=True, **settings)

    work = {
        "loop": (len(looped), lambda: warm_loop(model, x, looped, cost=False)),
        "presolved loop": (len(looped), lambda: presolved_loop(model, x, looped)),
        "check": (count, check),
        "check with dates": (count, lambda: saaplan.check(dated, decision, exact=True)),
        "cost loop": (len(costed), lambda: warm_loop(model, x, costed, cost=True)),
        "check --cost": (count, lambda: check(cost=True)),
    }
    ms, found = {}, {}
    for name, (scenarios, job) in work.items():
        seconds, found[name] = timed(job)
        ms[name] = 1e3 * seconds / scenarios
    print(f"{case}: " + ", ".join(f"{name} {value:.3g} ms" for name, value in ms.items()))
    ratios = [ms[name] / ms["check"] for name in ("loop", "presolved loop")]
    print(
        f"  {ratios[0]:.3g} and {ratios[1]:.3g} times the loops; with dates "
        f"{ms['loop'] / ms['check with dates']:.3g} times; with costs "
        f"{ms['cost loop'] / ms['check --cost']:.3g} times. {found['check'].failures} fail."
    )
    theirs, ours = np.flatnonzero(np.isinf(found["loop"])), found["check"].failed.positions
    print(f"  the same verdicts: {set(theirs) == set(ours[ours < len(looped)])}", flush=True)
    for jobs in (1, 2) if given.jobs else ():
        began = time.perf_counter()
        check(cost=True, jobs=jobs)
        print(f"  check --cost --jobs {jobs}: {time.perf_counter() - began:.1f} s on the clock")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("cases", nargs="+")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", action="store_true", help="also time two jobs against one")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    for each in arguments.cases:
        measure(runpy.run_path(arguments.file)["make"], each, arguments)
