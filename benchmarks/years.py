"""Certificates by years: what real series earn, and how often they are wrong.

Run `python benchmarks/years.py series FOLDER`, `... resampled FOLDER RUNS`, `... synthetic RUNS` or
`... amounts RUNS`. FOLDER holds the series that docs/benchmarks/years.md names. The model is one
capacity that must cover the day's value, so a decision's risk is known from the values' law. A last
argument skips that many lines of a table, to go on with a run that was stopped.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import integrate, signal, stats

import saaplan

YEAR = 365
SEASON = -np.cos(2 * np.pi * np.arange(YEAR) / YEAR)


def capacity(values, **reading):
    """Build at 1, and leave the rest unmet at little more, so that any limit binds."""
    arrays = {"c": [1], "q": [1.5], "T": [[1]], "W": [[1]], "h": [0]}
    return saaplan.build_model(**arrays, random=values, unmet="y0", **reading)


def dated(values):
    days = pd.date_range("1990-01-01", periods=len(values) + len(values) // 1000 + 1)
    days = days[(days.month != 2) | (days.day != 29)][: len(values)]
    return pd.DataFrame({"r0": values}, index=days)


def real_series(folder):
    """Each day's value, and the month in which its year is quiet."""

    def read(name):
        return pd.read_csv(Path(folder) / f"{name}.csv", index_col=0, parse_dates=True)

    def peaks(hours):
        return hours.resample("D").max().dropna()

    british = read("uk_demand_wind_hourly")
    return {
        "Irish wind, calm": (40 - read("ireland_wind_daily").mean_speed, 1),
        "Seattle, cold": (100 - read("seattle_temperature_daily").tmin_f.dropna(), 7),
        "Folsom, floods": (read("folsom_inflow_daily").inflow, 10),
        "British peak less 30 GW of wind": (peaks(british.demand_gw - 30 * british.wind_cf), 7),
        "German load": (read("germany_load_daily").load_gwh, 7),
        "Texas, daily peak": (peaks(read("texas_load_hourly").load_mw), 1),
    }


def by_year(values, eps):
    """The certificate, with growth where it is withheld for a trend and a rate is suggested."""
    made = saaplan.certify(capacity(values.to_frame("r0")), eps=eps, period="year")
    rate = made.to_dict()["periods"]["suggested_growth"].get("r0")
    if rate is None:
        return made, 0.0
    reading = {"growth": {"r0": rate}, "growth_to": values.index[-1].year + 1}
    return saaplan.certify(capacity(values.to_frame("r0"), **reading), eps=eps, period="year"), rate


def outcome(made, rate):
    text = "withheld" if made.withheld else "yes" if made.certified else f"only {made.eps:.2%}"
    return text + (f", with growth of {rate:.1%}" if rate else "")


def series(folder):
    print("| Series | ε | Test years | κ | Certified | Share of ε used | From 70% | Later risk |")
    for name, (values, _) in real_series(folder).items():
        for eps in (0.01, 0.05):
            made, rate = by_year(values, eps)
            used = made.path.failures / made.path.test_samples / eps
            cut = YEAR * round(0.7 * len(values) / YEAR)
            early, early_rate = by_year(values[:cut], eps)
            later = values[cut:]
            level = (1 + early_rate) ** (values.index[cut - 1].year + 1 - later.index.year)
            risk = (later * level > early.x["x0"]).mean()
            print(
                f"| {name} | {eps:.0%} | {made.periods.tested} | {made.periods.dispersion} | "
                f"{outcome(made, rate)} | {f'{used:.0%}' if made.certified else ''} | "
                f"{outcome(early, early_rate)} | {'' if early.withheld else f'{risk:.2%}'} |",
                flush=True,
            )


def tally(name, runs, attempt):
    """`attempt` gives a certificate, and its decision's true risk or amount over the limit."""
    found = [attempt(np.random.default_rng([seed, len(name)])) for seed in range(runs)]
    claims = [share for made, share in found if made.certified or made.eps is not None]
    used = [share for made, share in found if made.certified]
    print(
        f"| {name} | {len(used)} | {len(claims) - len(used)} | {runs - len(claims)} | "
        f"{sum(share > 1 for share in claims)} | {f'{np.median(used):.0%}' if used else ''} |",
        flush=True,
    )


HEADER = "| Case | Certified | Larger ε | No claim | Wrong | Share of the limit used |"


def risk_share(made, tail):
    return tail(made.x["x0"]) / (made.eps or 1)


def resampled(folder, runs, skipped=0):
    """The series' number of years, up to 30, drawn with replacement. Their pool is the truth."""
    print(HEADER)
    cases = [(*each, eps) for each in real_series(folder).items() for eps in (0.01, 0.05)]
    for name, (values, quiet), eps in cases[int(skipped) :]:
        label = values.index.year - (values.index.month < quiet)
        years = np.array([v[:YEAR] for _, v in values.groupby(label) if len(v) >= YEAR])

        def attempt(rng, years=years, eps=eps):
            drawn = years[rng.integers(len(years), size=min(len(years), 30))]
            model = capacity(dated(drawn.ravel()))
            made = saaplan.certify(model, eps=eps, period="year", year_starts=1)
            return made, risk_share(made, lambda x: (years > x).mean())

        tally(f"{name}, {eps:.0%}", int(runs), attempt)


def memory(rng, count, correlation):
    """A stationary AR(1) series with variance 1."""
    shocks = rng.normal(size=count)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], shocks)


def weather(years=12, daily=0.0, season=0.0, yearly=0.0, swings=0.0, rare=0.0, trend=0.0):
    """Days of variance 1, and years of spread `yearly`. The share `rare` of years lies 3 higher."""

    def draw(rng):
        level = yearly * memory(rng, years, swings) + 3 * (rng.random(years) < rare)
        level += trend * np.arange(years)
        days = memory(rng, years * YEAR, daily).reshape(years, YEAR)
        return 100 + (days + level[:, None] + season * SEASON).ravel()

    def tail(x):
        """For the year that comes next."""
        usual = stats.norm(100 + season * SEASON + trend * years, np.hypot(1, yearly))
        return float(((1 - rare) * usual.sf(x) + rare * usual.sf(x - 3)).mean())

    return draw, tail


SYNTHETIC = {
    "Independent days": (weather(), "year", 0.01),
    "Seasons, memory 0.8": (weather(daily=0.8, season=2), "year", 0.01),
    "Seasons, memory 0.8, 5 years": (weather(5, daily=0.8, season=2), "year", 0.05),
    "Memory 0.99, 30 years": (weather(30, daily=0.99), "year", 0.05),
    "Seasons, memory 0.8, good and bad years": (weather(20, 0.8, 2, 0.5), "year", 0.05),
    "Seasons, memory 0.8, 3 years, by month": (weather(3, 0.8, 2), "month", 0.05),
    "Memory 0.95, 3 years, by week": (weather(3, 0.95), "week", 0.05),
    "Good and bad years, 3 years, by month": (weather(3, 0.8, 2, 1.0), "month", 0.05),
    "One year in fifty is far worse": (weather(rare=0.02), "year", 0.01),
    "One year in eight is far worse": (weather(rare=0.125), "year", 0.01),
    "Swings of years, correlation 0.9": (weather(12, 0.8, 2, 1.0, 0.9), "year", 0.05),
    "A trend of 0.03 a year": (weather(daily=0.8, season=2, trend=0.03), "year", 0.05),
}


def synthetic(runs, skipped=0):
    print(HEADER)
    for name, ((draw, tail), period, eps) in [*SYNTHETIC.items()][int(skipped) :]:

        def attempt(rng, draw=draw, tail=tail, period=period, eps=eps):
            made = saaplan.certify(capacity(dated(draw(rng))), eps=eps, period=period)
            return made, risk_share(made, tail)

        tally(f"{name}, {eps:.0%}", int(runs), attempt)


# A law, the number of rows, and the share of them with something unmet at the limit.
LAWS = {
    "Normal, 2,000 rows": (stats.norm(100, 15), 2000, 0.05),
    "Lognormal (σ = 1), 2,000 rows": (stats.lognorm(1, scale=100), 2000, 0.05),
    "Student's t (3), 1,000 rows, few events": (stats.t(3, 100, 15), 1000, 0.02),
    "Student's t (3), 1,000 rows": (stats.t(3, 100, 15), 1000, 0.07),
    "Student's t (3), 5,000 rows": (stats.t(3, 100, 15), 5000, 0.05),
    "Pareto (2.5), 2,000 rows": (stats.pareto(2.5, scale=100), 2000, 0.05),
    "Pareto (1.5), no variance, 2,000 rows": (stats.pareto(1.5, scale=100), 2000, 0.05),
}


def mean_excess(law, x):
    """Over the quantiles, as a heavy tail defeats the integral over the values."""
    return integrate.quad(lambda share: law.isf(share) - x, 0, law.sf(x))[0]


def normal_excess(x, mean, spread):
    z = (x - mean) / spread
    return float(np.mean(spread * (stats.norm.pdf(z) - z * stats.norm.sf(z))))


def independent(law, rows, share):
    limit = mean_excess(law, law.isf(share))

    def attempt(rng):
        made = saaplan.certify(capacity(law.rvs((rows, 1), rng)), max_unmet=limit)
        return made, mean_excess(law, made.x["x0"]) / limit

    return attempt


def amount_by_years(rng):
    def excess(x):
        return normal_excess(x, 100 + 2 * SEASON, np.hypot(1, 0.5))

    rows = dated(weather(20, 0.8, 2, 0.5)[0](rng))
    made = saaplan.certify(capacity(rows), max_unmet=excess(103), period="year")
    return made, excess(made.x["x0"]) / excess(103)


def amount_with_outages(rng):
    rows = rng.normal(100, 5, (2000, 1)) + 300 * (rng.random((2000, 1)) < 0.001)
    made = saaplan.certify(capacity(rows), max_unmet=0.3)
    x = made.x["x0"]
    return made, (0.999 * normal_excess(x, 100, 5) + 0.001 * normal_excess(x, 400, 5)) / 0.3


def amounts(runs, skipped=0):
    print(HEADER)
    cases = {name: independent(*case) for name, case in LAWS.items()}
    cases["Seasons, memory 0.8, good and bad years, by year"] = amount_by_years
    cases["A huge outage in one row of 1,000, 2,000 rows"] = amount_with_outages
    for name, attempt in [*cases.items()][int(skipped) :]:
        tally(name, int(runs), attempt)


if __name__ == "__main__":
    tables = {"series": series, "resampled": resampled, "synthetic": synthetic, "amounts": amounts}
    tables[sys.argv[1]](*sys.argv[2:])
