"""`certify --period year` beside one pass of `check` with costs over the same history.

Run `python benchmarks/paths.py FILE BUSES [SEED]`. FILE defines `make(buses, hours, days, seed=)`,
which returns a PyPSA network and its history. The first two times are processor seconds. The last
line is by the clock, and needs two idle cores.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import logging
import runpy
import sys
import time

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


def measure(file, buses, seed=0, eps="5%"):
    network, history = runpy.run_path(file)["make"](int(buses), 24, DAYS, seed=int(seed))
    model = saaplan.from_pypsa(network, history=history)
    made, spent, alone = timed(lambda: saaplan.certify(model, period="year", eps=eps))
    # The pass alone: `check` would also test the rows for independence, and work out its advice.
    x = np.array([*made.x.values()])
    _, one_pass, _ = timed(Trial(model, x, None, Stream(0), Options(), cost=True).run)
    print(f"certified: {made.certified}, {made.path}")
    print(f"certify: {spent:.1f} s; check: {one_pass:.1f} s; {spent / one_pass:.1f} passes")
    again, _, shared = timed(lambda: saaplan.certify(model, period="year", eps=eps, jobs=2))
    same = (again.x, again.objective) == (made.x, made.objective)
    print(f"one core: {alone:.1f} s; two: {shared:.1f} s; {alone / shared:.2f} times; same: {same}")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    measure(*sys.argv[1:])
