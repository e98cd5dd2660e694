"""`solve` on a power network, beside PyPSA's own stochastic optimisation with HiGHS.

Run `python benchmarks/decomposition.py FILE CASE ...`. FILE defines
`make(buses, hours, days, shedding=, seed=)`, which returns a network and its history. A case is
BUSESxHOURSxSCENARIOS, with a final `s` for load shedding: 10x24x100s. Each job runs in a process of
its own, and PyPSA is stopped at `--patience` times saaplan's processor time.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import itertools
import logging
import math
import multiprocessing
import resource
import runpy
import signal
import time
import warnings

import pandas as pd

import saaplan

MOST_DAYS = 8 * 365
SETTINGS = {
    "ipx": {"solver": "ipx", "run_crossover": "off"},
    "hipo": {"solver": "hipo", "run_crossover": "off"},
    "pdlp": {"solver": "pdlp"},
    "simplex": {"solver": "simplex"},
}


def made(given, case):
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    buses, hours, count = map(int, case.rstrip("s").split("x"))
    make = runpy.run_path(given.file)["make"]
    days = count * hours // 24
    shedding = case.endswith("s")
    network, history = make(buses, hours, min(days, MOST_DAYS), shedding=shedding, seed=given.seed)
    for seed in itertools.count(given.seed + 1):
        if (had := min(map(len, history.values()))) >= count * hours:
            break
        # A longer history than the file has is the same weather again, on other seeds.
        more = make(buses, hours, min(days - had // 24, MOST_DAYS), seed=seed)[1]
        history = {name: pd.concat([table, more[name]]) for name, table in history.items()}
    # Without dates, blocks are cut by count, as they are for PyPSA below.
    return network, {name: table.reset_index(drop=True) for name, table in history.items()}, count


def by_saaplan(given, case, jobs, seconds):
    network, history, _ = made(given, case)
    began = time.process_time()
    model = saaplan.from_pypsa(network, history=history)
    reading, began, clock = time.process_time() - began, time.process_time(), time.perf_counter()
    try:
        solution = saaplan.solve(model, exact=True, jobs=jobs, time_limit=given.time_limit)
        ending = f"{solution.objective!r} by {solution.method}, basic: {solution.basic}"
    except saaplan.TimeLimitError as error:
        ending = f"stopped at a gap of {error.best and error.best.sample_gap}"
    seconds.value, wall = time.process_time() - began, time.perf_counter() - clock
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(
        f"{case}, {jobs} job(s): {seconds.value:.1f} s ({wall:.1f} s on the clock) after "
        f"{reading:.1f} s of reading, {memory} MB, {ending}",
        flush=True,
    )


def by_pypsa(given, case, setting, ours):
    network, history, count = made(given, case)
    began, steps = time.process_time(), len(network.snapshots)
    limit = math.ceil(began + given.patience * ours)
    resource.setrlimit(resource.RLIMIT_CPU, (limit, limit))
    names = [f"scenario {k}" for k in range(count)]
    network.set_scenarios(names)
    for place, table in history.items():
        tables, attribute = place.split(".")
        blocks = table.to_numpy().reshape(count, steps, -1).transpose(1, 0, 2).reshape(steps, -1)
        columns = pd.MultiIndex.from_product([names, table.columns], names=["scenario", "name"])
        getattr(network, tables)[attribute] = pd.DataFrame(blocks, network.snapshots, columns)
    network.optimize(log_to_console=False, io_api="direct", threads=1, **SETTINGS[setting])
    seconds = time.process_time() - began
    ratio = f"{seconds / ours:.2f} times ours"
    print(f"  PyPSA, {setting}: {seconds:.1f} s, {ratio}, {network.objective}", flush=True)


def apart(job, *arguments):
    child = multiprocessing.get_context("spawn").Process(target=job, args=arguments)
    child.start()
    child.join()
    return child.exitcode


def race(given, case):
    seconds = multiprocessing.get_context("spawn").Value("d", math.nan)
    for jobs in given.jobs:
        if apart(by_saaplan, given, case, jobs, seconds):
            return
    for setting in given.rivals:
        if code := apart(by_pypsa, given, case, setting, seconds.value):
            stopped = code in (-signal.SIGKILL, -signal.SIGXCPU)
            ending = f"not done in {given.patience * seconds.value:.0f} s" if stopped else "failed"
            print(f"  PyPSA, {setting}: {ending}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("cases", nargs="+")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, nargs="+", default=[1])
    parser.add_argument("--rivals", nargs="*", choices=SETTINGS, default=list(SETTINGS))
    parser.add_argument("--patience", type=float, default=10)
    parser.add_argument("--time-limit", type=float)
    arguments = parser.parse_args()
    for one in arguments.cases:
        race(arguments, one)
