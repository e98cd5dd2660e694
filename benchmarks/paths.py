"""`certify` and `frontier` on a power network with eight years of days.

Run `python benchmarks/paths.py FILE TASK BUSES`. FILE defines `make(buses, hours, days, seed=)`,
which returns a PyPSA network and its history. The tasks are:

- certify: by years, beside one pass with costs over the same history.
- frontier: by years.
- methods: the default method beside `sequential`, with the days taken as independent.

Ratios are of processor time. That of `--jobs` is by the clock, and needs idle cores.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import logging
import runpy
import time
import warnings
from functools import partial

import numpy as np

import saaplan
from twostage.recourse.violation import Trial
from twostage.scenarios.streams import Stream
from twostage.solver.problem import Options

DAYS = 8 * 365


def timed(work):
    began = time.process_time(), time.perf_counter()
    result = work()
    return result, time.process_time() - began[0], time.perf_counter() - began[1]


def by_years(model, given):
    work = partial(getattr(saaplan, given.task), model, period="year", eps=given.eps)
    made, spent, alone = timed(work)
    print(f"{given.task}: {spent:.1f} s", flush=True)
    if given.task == "certify":
        # The pass alone: `check` would also test the rows for independence, and give advice.
        x = np.array([*made.x.values()])
        _, one_pass, _ = timed(Trial(model, x, None, Stream(0), Options(), cost=True).run)
        print(f"certified: {made.certified}, {made.path}")
        print(f"a pass with costs: {one_pass:.1f} s; {spent / one_pass:.1f} passes", flush=True)
    if given.jobs > 1:
        again, _, shared = timed(partial(work, jobs=given.jobs))
        same = again.to_dict() == made.to_dict()
        print(f"{given.jobs} jobs: {shared:.1f} s; {alone / shared:.2f} times; the same: {same}")


def methods(model, given):
    work = partial(saaplan.certify, model, eps=given.eps, assume_independent=True)
    default, plain = (timed(partial(work, method=name))[1] for name in ("auto", "sequential"))
    print(f"auto: {default:.1f} s; sequential: {plain:.1f} s; {default / plain:.2f} times")


if __name__ == "__main__":
    tasks = {"certify": by_years, "frontier": by_years, "methods": methods}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("task", choices=tasks)
    parser.add_argument("buses", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--eps", default="5%")
    parser.add_argument("--jobs", type=int, default=1, help="also time this many against one")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    make = runpy.run_path(arguments.file)["make"]
    network, history = make(arguments.buses, 24, DAYS, seed=arguments.seed)
    tasks[arguments.task](saaplan.from_pypsa(network, history=history), arguments)
