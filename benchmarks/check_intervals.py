"""How often the intervals of `check` hold the closed forms, beside Student's on the same values.

    python benchmarks/check_intervals.py [--runs 200]

A capacity serves a demand, and what it cannot serve costs 3,000 a unit.
"""

import argparse

import numpy as np
from scipy import signal, stats

import saaplan

PRICE, SAMPLES = 3000, 1000
LAWS = {
    "normal": stats.norm(100, 15),
    "lognormal": stats.lognorm(0.5, scale=100),
    "Student's t, 3 degrees": stats.t(3, 100, 10),
}
# The years, and the spread of a year's own level beside that of its days, which is 1.
HISTORIES = ((8, 0.0), (8, 0.3), (30, 0.3))
DAILY_RISK, MEMORY = 0.01, 0.8


def plant(demand):
    return saaplan.build_model(c=[1], q=[PRICE], T=[[1]], W=[[1]], h=[0], random=demand, unmet="y0")


def student(values):
    return stats.t.interval(0.95, len(values) - 1, values.mean(), stats.sem(values) or 1e-300)


def held(verdict, risk, amount, values):
    """Whether each statement is true. One that is withheld is not false."""
    cost, unmet = verdict.cost.interval, verdict.unmet.interval
    expected = verdict.x["x0"] + PRICE * amount
    low, high = student(values)
    return {
        "risk": risk <= verdict.upper,
        "amount": unmet.low <= amount <= unmet.high,
        "with an upper end": verdict.unmet.limited,
        "cost": cost is None or cost.low <= expected <= cost.high,
        "Student's": low <= amount <= high,
    }


def independent(law, events, runs):
    risk = events / SAMPLES
    capacity, model = law.isf(risk), plant(law)
    amount = law.expect(lambda demand: demand - capacity, lb=capacity)
    for seed in range(runs):
        verdict = saaplan.check(model, {"x0": capacity}, SAMPLES, cost=True, seed=seed)
        short = verdict.failed.scenarios.ravel() - capacity
        yield held(verdict, risk, amount, np.append(short, np.zeros(SAMPLES - len(short))))


def by_years(years, spread, runs):
    """Normal days with a week's memory, in years of their own level."""
    days = np.arange("1990", str(1990 + years), dtype="datetime64[D]")
    year = days.astype("datetime64[Y]").astype(int) - 20
    law = stats.norm(100, np.hypot(1, spread))
    capacity = law.isf(DAILY_RISK)
    amount = law.expect(lambda demand: demand - capacity, lb=capacity, ub=120)
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        shocks = rng.normal(0, np.sqrt(1 - MEMORY**2), len(days) + 50)
        demand = (
            signal.lfilter([1], [1, -MEMORY], shocks)[50:] + rng.normal(100, spread, years)[year]
        )
        model = plant(saaplan.History(demand, times=days))
        verdict = saaplan.check(model, {"x0": capacity}, period="year", cost=True)
        yearly = np.bincount(year, (demand - capacity).clip(0)) / np.bincount(year)
        yield held(verdict, DAILY_RISK, amount, yearly)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=200)
    runs = parser.parse_args().runs
    cases = {
        f"{name}, {events} expected": independent(law, events, runs)
        for name, law in LAWS.items()
        for events in (2, 6, 20)
    }
    cases |= {f"{n} years, spread {s}": by_years(n, s, runs // 2) for n, s in HISTORIES}
    for title, case in cases.items():
        found = list(case)
        shares = (f"{key} {np.mean([run[key] for run in found]):.1%}" for key in found[0])
        print(f"{title}: {', '.join(shares)}", flush=True)


if __name__ == "__main__":
    main()
