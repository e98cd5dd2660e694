"""How near `certify --method cheapest` comes to the optimum under a chance constraint.

Run `python benchmarks/cheapest.py way RUNS`, `... wrong RUNS`, `... interval RUNS`, or
`... saving RUNS MODEL`. Risks and costs in the first three are exact, from closed
forms such as those of tests/support/chance.py.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
from pathlib import Path
from statistics import median

import numpy as np
from scipy import integrate, stats

import saaplan
from planner.certification.paths.charging import charged_costs
from twostage.solver.problem import Options

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from chance import MODELS

EPS, SCENARIOS, COMMON = 0.01, 20_000, 2000


def timed(function, *arguments, **keywords):
    started = time.process_time()
    return function(*arguments, **keywords), time.process_time() - started


def way(runs, *names):
    """The share of the way from the default method's cost to the optimum, by medians."""
    print("| Model | Default | Cheapest | Optimum | Of the way | Median risk | Wrong | Seconds |")
    for name in names or MODELS:
        known = MODELS[name]()
        judged, seconds = {"auto": [], "cheapest": []}, []
        for seed in range(runs):
            for method, found in judged.items():
                made, spent = timed(
                    saaplan.certify, known.model, method=method, max_scenarios=SCENARIOS, seed=seed
                )
                assert made.certified
                found.append(known.judge(made.x))
            seconds.append(spent)
        (_, default), (risk, cost) = (np.median(found, axis=0) for found in judged.values())
        optimum = known.cost(np.array(known.best(EPS)))
        wrong = sum(each > EPS for each, _ in judged["cheapest"])
        print(
            f"| {name} | {default:.5g} | {cost:.5g} | {optimum:.5g} | "
            f"{(default - cost) / (default - optimum):.0%} | {risk:.2%} | {wrong} of {runs} | "
            f"{median(seconds):.1f} |",
            flush=True,
        )


def wrong(runs, *names):
    """Many small runs, at ε = 10% from 1,000 scenarios, where β = 5%."""
    print("| Model | Certified | Wrong |")
    for name in names or MODELS:
        known = MODELS[name]()
        settings = {"method": "cheapest", "eps": "10%", "max_scenarios": 1000}
        made = [saaplan.certify(known.model, **settings, seed=seed) for seed in range(runs)]
        risks = [known.judge(each.x)[0] for each in made if each.certified]
        print(f"| {name} | {len(risks)} | {sum(risk > 0.1 for risk in risks)} |", flush=True)


def interval(runs):
    """How often a frontier's 95% interval holds the true saving of its last point.

    A capacity costs 1, and one more unit can be bought on the day at the price.
    """
    law = stats.norm(100, 15)
    print("| Price | True saving | Estimated | Covered |")
    for price in (3, 200, 2000):
        arrays = {"c": [1], "q": [price], "T": [[1]], "W": [[1]], "h": [0], "y_bounds": (0, 1)}
        model, results = saaplan.build_model(**arrays, random=law), []
        for seed in range(runs):
            points = saaplan.frontier(model, points=3, seed=seed).points
            ends = (points[0].x["x0"], points[-1].x["x0"])
            safest, last = (x + price * integrate.quad(law.sf, x, x + 1)[0] for x in ends)
            found, true = points[-1].saving, safest - last
            results.append((true, found.amount, found.interval.low <= true <= found.interval.high))
        true, found, covered = np.mean(results, axis=0)
        print(
            f"| {price} | {true:.1f} | {found:.1f} | {covered * runs:.0f} of {runs} |", flush=True
        )


def saving(runs, source):
    """Against the default method, on the same scenarios, each of which is charged."""
    model = saaplan.load_model(source)
    law = model.distribution
    rows = law.sample(np.random.default_rng(runs), COMMON)
    cap = SCENARIOS if law.observed is None else None
    results = []
    for seed in range(runs):
        default, plain = timed(saaplan.certify, model, seed=seed)
        made, spent = timed(saaplan.certify, model, method="cheapest", max_scenarios=cap, seed=seed)
        decisions = (np.array([*each.x.values()]) for each in (default, made))
        costs = np.array([charged_costs(model, x, rows, Options()) for x in decisions])
        dear, cheap = (model.reported(c) for c in costs.mean(axis=1))
        seen = made.path.failures / made.path.test_samples
        share = made.saving.share if made.saving else 0.0
        results.append((dear, cheap, 1 - cheap / dear, share, seen, plain, spent))
        print(seed, default.certified, made.certified, *np.round(results[-1], 4), flush=True)
    text = (
        "medians: default {:,.1f}, cheapest {:,.1f}, saving {:.2%}; {:.2%} against the safest; "
        "{:.2%} of the tests failed; {:.1f} s and {:.1f} s"
    )
    print(text.format(*np.median(results, axis=0)))


if __name__ == "__main__":
    measure = {"way": way, "wrong": wrong, "interval": interval, "saving": saving}[sys.argv[1]]
    measure(int(sys.argv[2]), *sys.argv[3:])
