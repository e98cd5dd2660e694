"""Other rules for stopping the sequential procedure, replayed on the same runs.

Run `python benchmarks/stopping.py MODEL RUNS`. The decisions of a run do not depend on when it
stops, so one long run shows what each rule would have drawn, at ε = 1% and β = 5%.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import itertools
import math
import sys
from fractions import Fraction
from functools import cache
from statistics import fmean, median

import bounds
from planner.certification import sequential
from planner.certification.design import Design
from planner.defaults import OBJECTIVE_SAMPLES, SEQUENTIAL_MIP_GAP
from saaplan import load_model
from twostage.scenarios.streams import Stream
from twostage.scenarios.supply import Supply
from twostage.solver.problem import Options

EPS, BETA = Fraction(1, 100), Fraction(1, 20)


def successes(model, seed):
    """How many scenarios pass in each round of `auto`, as far as they are asked for."""
    supply = Supply(model.distribution, Stream(seed), None)
    design = Design(model, supply.take(OBJECTIVE_SAMPLES), Options(mip_gap=SEQUENTIAL_MIP_GAP))
    first_run = sequential.run_length(EPS, sequential.round_risk(BETA, 1))
    outcome = sequential._with_synthetic(design, design.solve(), first_run, supply.stream)
    while True:
        passed, failure = sequential._test(design, outcome.values, supply, 3000)
        yield passed
        if failure is None:
            return
        design.add(failure)
        outcome = design.solve()


def in_a_row(share):
    def drawn(rounds):
        total = 0
        for t, passed in enumerate(rounds, 1):
            if passed >= (needed := sequential.run_length(EPS, BETA * share(t))):
                return total + needed
            total += passed + 1
        return math.inf

    return drawn


@cache
def compression_size(failures):
    risk = sequential.round_risk(BETA, failures + 1)
    return bounds.evaluate("compression", support=failures, eps=EPS, beta=risk).samples


def on_compression(rounds):
    """Round k + 1 ends at a fixed total, and stops if only k scenarios have failed by then."""
    total = 0
    for failures, passed in enumerate(rounds):
        total += passed
        if total >= compression_size(failures):
            return compression_size(failures)
        total += 1
    return math.inf


RULES = {
    "β/(t(t+1))": in_a_row(lambda t: Fraction(1, t * (t + 1))),
    "β/2^t": in_a_row(lambda t: Fraction(1, 2**t)),
    "β·0.2·0.8^(t−1)": in_a_row(lambda t: Fraction(4, 5) ** (t - 1) / 5),
    "0.8β first": in_a_row(lambda t: Fraction(4, 5) if t == 1 else Fraction(1, 5 * t * (t - 1))),
    "compression": on_compression,
}

if __name__ == "__main__":
    loaded, counts = load_model(sys.argv[1]), {name: [] for name in RULES}
    for seed in range(int(sys.argv[2])):
        replays = itertools.tee(successes(loaded, seed), len(RULES))
        for (name, rule), rounds in zip(RULES.items(), replays, strict=True):
            counts[name].append(OBJECTIVE_SAMPLES + rule(rounds))
    for name, drawn in counts.items():
        print(f"{name}: median {median(drawn):,.0f}, mean {fmean(drawn):,.0f}", flush=True)
