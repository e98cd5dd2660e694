"""Stress scenarios, which stand for the rare events that a sample of n is likely to lack.

Student's interval knows only the spread that was seen. Where a steep price is paid in fewer than a
handful of the scenarios, it is far too narrow. docs/theory/gap.md gives the method.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from twostage.base.arrays import Floats, Indices
from twostage.base.report import percent_up
from twostage.models.model import Model
from twostage.recourse.costs import total_costs
from twostage.scenarios.laws.distributions import Distribution
from twostage.solver.problem import Options

# With 95% confidence, an event that n scenarios do not hold has probability under 3/n.
_UNSEEN = 3
# How many times as far from the mean a scenario is put, and how many scenarios it then counts for.
_STRETCHES = ((1.2, 1.0), (2.0, 0.05))
_MOST_EXTREMES, _MOST_MISSED = 20, 50


@dataclass(frozen=True, eq=False)
class Extremes:
    """A sample in brief, which merges with another. `scenarios` are its most extreme ones.

    Their `scores` are the cost, and the most deviations by which a component lies above its mean,
    and below it. `typical` is a scenario that was not picked for its values.
    """

    count: int
    mean: Floats
    low: Floats
    high: Floats
    typical: Floats
    scenarios: Floats
    scores: Floats

    @classmethod
    def of(cls, scenarios: Floats, costs: Floats | None = None) -> "Extremes":
        mean, spread = scenarios.mean(axis=0), scenarios.std(axis=0)
        away = (scenarios - mean) / np.where(spread > 0, spread, 1)
        dear = (
            np.zeros(len(away)) if costs is None else np.where(np.isfinite(costs), costs, -np.inf)
        )
        scores = np.column_stack([dear, away.max(axis=1, initial=0), -away.min(axis=1, initial=0)])
        kept = _most_extreme(scores, len(scenarios))
        ends = scenarios.min(axis=0), scenarios.max(axis=0)
        return cls(len(away), mean, *ends, scenarios[0].copy(), scenarios[kept], scores[kept])

    def __add__(self, other: "Extremes") -> "Extremes":
        count, scores = self.count + other.count, np.vstack([self.scores, other.scores])
        kept = _most_extreme(scores, count)
        return Extremes(
            count,
            self.mean + (other.mean - self.mean) * other.count / count,
            np.minimum(self.low, other.low),
            np.maximum(self.high, other.high),
            self.typical,
            np.vstack([self.scenarios, other.scenarios])[kept],
            scores[kept],
        )


def _most_extreme(scores: Floats, count: int) -> Indices:
    return _highest(scores, min(max(count // 20, _UNSEEN), _MOST_EXTREMES))


def _highest(scores: Floats, each: int) -> Indices:
    """The rows that are among the highest in any column."""
    return np.unique(np.argsort(-scores, axis=0, kind="stable")[:each])


@dataclass(frozen=True, eq=False)
class Stress:
    """Scenarios beyond a sample, the probability granted to each, and a decision's cost in each.

    `rises` is how much more that is than in the scenario of the sample that it was made from.
    """

    scenarios: Floats
    weights: Floats
    costs: Floats
    rises: Floats

    @property
    def mean_rise(self) -> float:
        """What they would add to the mean cost, as minimised."""
        return float(self.weights @ np.maximum(self.rises, 0))


def stress(model: Model, x: Floats, sample: Extremes, options: Options) -> Stress:
    """Those without a finite cost are left out: failures are counted elsewhere."""
    seen = np.vstack([sample.scenarios, sample.typical])
    low, high = _support(model.distribution, sample)
    stretched = [
        np.clip(sample.mean + factor * (seen[:-1] - sample.mean), low, high)
        for factor, _ in _STRETCHES
    ]
    missed, chances = _missed_values(model.distribution, sample)
    groups = [seen, *stretched, missed]
    costs = total_costs(model, x, np.vstack(groups), options)
    costs = np.where(np.isfinite(costs), costs, np.nan)
    before, *after, in_missed = np.split(costs, np.cumsum([len(each) for each in groups[:-1]]))

    parts = [(missed, chances, in_missed, in_missed - before[-1])]
    outlying = sample.scores[:, 1:].max(axis=1)
    for (factor, counts_for), scenarios, cost in zip(_STRETCHES, stretched, after, strict=True):
        # A cost that is linear along the stretch has the same bend in every scenario.
        rise, bend = cost - before[:-1], cost - factor * before[:-1]
        scores = np.column_stack([rise, bend, outlying])
        worst = _highest(np.where(np.isnan(rise)[:, None], -np.inf, scores), _UNSEEN)
        weights = np.full(len(worst), counts_for / sample.count)
        parts.append((scenarios[worst], weights, cost[worst], rise[worst]))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    return Stress(*(column[~np.isnan(columns[-1])] for column in columns))


def _blocks(law: Distribution) -> Iterator[tuple[Distribution, slice]]:
    start = 0
    for block in law.blocks():
        yield block, slice(start, start + block.dim)
        start += block.dim


def _support(law: Distribution, sample: Extremes) -> tuple[Floats, Floats]:
    """Where the law does not tell, a component that kept its sign is taken always to keep it."""
    low, high = np.where(sample.low < 0, -np.inf, 0), np.where(sample.high > 0, np.inf, 0)
    for block, place in _blocks(law):
        if marginals := block.marginals():
            low[place], high[place] = np.transpose([(each.low, each.high) for each in marginals])
    return low, high


def _missed_values(law: Distribution, sample: Extremes) -> tuple[Floats, Floats]:
    """Rows of the law's tables that lie outside the sample's range, with their probabilities.

    Each is set into a typical scenario. The farthest and likeliest are kept.
    """
    found = []
    for block, place in _blocks(law):
        if not block.scenario_count:
            continue
        values, chances = block.table()
        beyond = np.maximum(values - sample.high[place], sample.low[place] - values).clip(0)
        width = np.ptp(values, axis=0)
        reach = chances * (beyond / np.where(width > 0, width, 1)).max(axis=1, initial=0)
        rows = np.argsort(-reach, kind="stable")[:_MOST_MISSED]
        found += [(reach[k], chances[k], place, values[k]) for k in rows if reach[k]]
    found = sorted(found, key=lambda each: -each[0])[:_MOST_MISSED]
    scenarios = np.tile(sample.typical, (len(found), 1))
    for scenario, (_, _, place, row) in zip(scenarios, found, strict=True):
        scenario[place] = row
    return scenarios, np.array([chance for _, chance, _, _ in found])


def unseen_events(samples: int) -> str:
    """What no sample of this size rules out."""
    return (
        f"An event rarer than 3 in {samples:,} ({percent_up(min(_UNSEEN / samples, 1))}) may be "
        "unseen, and is allowed for only if it is like the extremes that were seen."
    )
