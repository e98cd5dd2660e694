"""How often a stated gap holds, and our intervals for four public models beside published ones.

    python benchmarks/gap.py coverage
    python benchmarks/gap.py steep               # lost load at a high price
    python benchmarks/gap.py published FOLDER    # with lands_1e6, 20term, ssn and storm in SMPS

Each line is saved in --keep as it ends, and is not worked out again.
"""

import argparse
import json
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy import optimize, stats

import saaplan
from twostage.optimality.assessment import Assessor
from twostage.optimality.latin_cost import latin_cost
from twostage.scenarios.intervals import Moments
from twostage.scenarios.streams import Stream
from twostage.solver.problem import Options

# Each newsvendor's cost, price, demands and their probabilities; None is uniform on [0, 10].
NEWSVENDORS = {
    "uniform": (5, 15, None, None),
    "two demands": (5, 15, [5, 10], [0.62, 0.38]),
    "a rare demand": (1, 100, [5, 6, 100], [0.5, 0.48, 0.02]),
    "a very rare demand": (1, 1000, [5, 6, 100], [0.5, 0.495, 0.005]),
}
# Each demand, and the price of lost load. Capacity costs 1, and fuel 0.2.
STEEP = {
    "normal, 300": (stats.norm(100, 15), 300),
    "normal, 3,000": (stats.norm(100, 15), 3000),
    "normal, 30,000": (stats.norm(100, 15), 30_000),
    "lognormal, 3,000": (stats.lognorm(0.3, scale=100), 3000),
    "Student's t with 3 degrees, 3,000": (stats.t(3, 100, 10), 3000),
}
# Linderoth, Shapiro and Wright (2006), at N = 5,000; then our N, test sample and gap.
PUBLISHED = {
    "lands_1e6": ("225.62 ± 0.02 and 225.624 ± 0.005", 5000, 100_000, "0.1%"),
    "20term": ("254,298.57 ± 38.74 and 254,311.55 ± 5.56", 1000, 20_000, "0.1%"),
    "ssn": ("9.84 ± 0.10 and 9.913 ± 0.022", 1000, 20_000, "20%"),
    "storm": ("15,498,657.8 ± 73.9 and 15,498,739.41 ± 19.11", 1000, 20_000, "0.01%"),
}
REPLICATIONS = 7


def newsvendor(name, hidden=True):
    """A table is `hidden` in a sampler, as saaplan would otherwise solve it whole."""
    cost, price, demands, chances = NEWSVENDORS[name]
    law = stats.uniform(0, 10) if demands is None else saaplan.Discrete(demands, chances)
    random = {"y0:UPPER": law.sample if demands and hidden else law}
    return saaplan.build_model(
        c=[cost], q=[-price], T=[[-1]], W=[[1]], h=[0], sense="<=", random=random
    )


def true_gap(name, x):
    cost, price, demands, chances = NEWSVENDORS[name]
    if demands is None:
        return price / 20 * (x - 10 * (1 - cost / price)) ** 2
    costs = [cost * order - price * np.minimum(order, demands) @ chances for order in (x, *demands)]
    return costs[0] - min(costs)


def one_look(samples, runs):
    """A fixed decision at a nominal 90%, which is the textbook check of the estimator."""
    assessor, rng = Assessor(newsvendor("uniform"), Options()), np.random.default_rng(0)
    looks = [
        assessor.on_halves(np.array([8.775]), rng.uniform(0, 10, (2, samples // 2, 1)), 0.1)
        for _ in range(runs)
    ]
    truth = true_gap("uniform", 8.775)
    bare = np.mean([look.width - look.inflation >= truth for look in looks])
    return f"{np.mean([look.width >= truth for look in looks]):.3f}; {bare:.3f} without h(n)"


def whole_rule(verb, name, gap, runs, hidden=True, **arguments):
    model, held, used = newsvendor(name, hidden), 0, []
    for seed in range(runs):
        answer = verb(model, gap=gap, seed=seed, **arguments)
        assert answer.gap.reached
        held += true_gap(name, answer.x["x0"]) <= answer.gap.upper
        used.append(answer.gap.samples)
    return f"held in {held} of {runs}; median n {np.median(used):,.0f}"


def coverage(runs):
    for samples in (50, 200):
        yield f"one look, n = {samples}", partial(one_look, samples, 5 * runs)
    solve = partial(whole_rule, saaplan.solve, runs=runs)
    for name in NEWSVENDORS:
        for gap in ("3%", "1%"):
            yield f"solve, {name}, {gap}", partial(solve, name, gap)
    yield "solve, uniform, 1%, lhs", partial(solve, "uniform", "1%", sampling="lhs")
    yield "solve, the last as a table, 1%", partial(solve, "a very rare demand", "1%", hidden=False)
    for name in NEWSVENDORS:
        yield f"certify, {name}, 1%", partial(whole_rule, saaplan.certify, name, "1%", runs)


def lost_load(verb, name, runs, most=4000):
    """Every stated gap counts, also one that is wider than the 5% that was asked for."""
    law, price = STEEP[name]
    sides = {"T": [[0], [1]], "W": [[1, 1], [-1, 0]], "h": [0, 0]}
    model = saaplan.build_model(c=[1], q=[0.2, price], **sides, random={"r0": law})

    def cost(capacity):
        return capacity + (price - 0.2) * law.expect(lambda d: d - capacity, lb=capacity)

    best = optimize.minimize_scalar(cost, bounds=(100, law.isf(0.1 / price)), method="bounded").fun
    held = reached = 0
    for seed in range(runs):
        answer = verb(model, gap="5%", max_scenarios=most, seed=seed)
        held += cost(answer.x["x0"]) - best <= answer.gap.upper
        reached += answer.gap.reached
    return f"held in {held} of {runs}; 5% was reached in {reached}"


def steep(runs):
    for name in STEEP:
        yield f"solve, {name}", partial(lost_load, saaplan.solve, name, runs)
    yield (
        "solve, normal, 3,000, on 400",
        partial(lost_load, saaplan.solve, "normal, 3,000", runs, 400),
    )
    yield "certify, normal, 3,000", partial(lost_load, saaplan.certify, "normal, 3,000", runs)


def intervals(folder, samples, tests):
    """As the published ones are made: the mean of SAA values, and the cost of one decision."""
    model = saaplan.load_model(folder)
    solves = [saaplan.solve(model, samples, sampling="lhs", seed=k) for k in range(REPLICATIONS)]
    lower = Moments.of(np.array([each.objective for each in solves])).interval(0.05)
    x = np.mean([list(each.x.values()) for each in solves], axis=0)
    upper = latin_cost(model, x, tests, Stream(), Options(), 0.05)
    assert not upper.failures
    ends = [(each.low + each.high, each.high - each.low) for each in (lower, upper.interval)]
    return " and ".join(f"{total / 2:,.3f} ± {width / 2:,.3f}" for total, width in ends)


def to_a_gap(folder, gap):
    found = saaplan.solve(saaplan.load_model(folder), gap=gap, sampling="lhs")
    return (
        f"reached {found.gap.reached}, N = {found.samples:,}, gap at most {found.gap.upper:,.3f}, "
        f"estimated {found.gap.estimate:,.3f}, cost {found.gap.cost:,.3f}"
    )


def published(folder):
    for name, (theirs, samples, tests, gap) in PUBLISHED.items():
        title = f"{name}, N = {samples:,} (published: {theirs})"
        yield title, partial(intervals, folder / name, samples, tests)
        yield f"{name}, solve --gap {gap}", partial(to_a_gap, folder / name, gap)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=("coverage", "steep", "published"))
    parser.add_argument("folder", nargs="?", type=Path, default=Path())
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--only", default="", help="Only the lines that hold this text.")
    parser.add_argument("--keep", type=Path, help="A JSON file of finished lines.")
    asked = parser.parse_args()
    done = json.loads(asked.keep.read_text()) if asked.keep and asked.keep.exists() else {}
    simulated = {"coverage": coverage, "steep": steep}.get(asked.table)
    lines = simulated(asked.runs) if simulated else published(asked.folder)
    for title, measure in lines:
        if asked.only not in title:
            continue
        if title not in done:
            began = time.process_time()
            done[title] = f"{measure()} ({time.process_time() - began:.0f} s)"
            if asked.keep:
                asked.keep.write_text(json.dumps(done, indent=1))
        print(f"{title}: {done[title]}", flush=True)


if __name__ == "__main__":
    main()
