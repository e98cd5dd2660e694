"""Confidence intervals for a share and for a mean."""

import math
from dataclasses import dataclass

from twostage.base.arrays import Floats

# SciPy's inverse beta function is good to about 1e-13; the ends are pushed out past that.
_OUTWARD = 1e-11
FEWEST_EVENTS = 3


@dataclass(frozen=True)
class Interval:
    low: float
    high: float

    def to_list(self) -> list[float]:
        return [self.low, self.high]


def upper_share(count: int, trials: int, risk: float) -> float:
    """Clopper and Pearson's exact upper limit, which is too low with probability at most `risk`."""
    from scipy.special import betainccinv

    if count >= trials:
        return 1.0
    return min(float(betainccinv(count + 1, trials - count, risk)) * (1 + _OUTWARD), 1.0)


def share_interval(count: int, trials: int, risk: float) -> Interval:
    """The exact two-sided interval, with half the risk on each side."""
    from scipy.special import betaincinv

    low = float(betaincinv(count, trials - count + 1, risk / 2)) if count else 0.0
    return Interval(low * (1 - _OUTWARD), upper_share(count, trials, risk / 2))


@dataclass(frozen=True)
class Moments:
    """A total weight, a mean and a sum of squared deviations, which merge without cancellation."""

    weight: float = 0.0
    mean: float = 0.0
    squares: float = 0.0

    @classmethod
    def of(cls, values: Floats, weights: Floats | None = None) -> "Moments":
        if not len(values):
            return cls()
        weights = 0 * values + 1 if weights is None else weights
        mean = float(weights @ values / weights.sum())
        return cls(float(weights.sum()), mean, float(weights @ (values - mean) ** 2))

    def __add__(self, other: "Moments") -> "Moments":
        if not other.weight:
            return self
        weight, step = self.weight + other.weight, other.mean - self.mean
        between = step**2 * self.weight * other.weight / weight
        mean = self.mean + step * other.weight / weight
        return Moments(weight, mean, self.squares + other.squares + between)

    def interval(self, risk: float) -> Interval | None:
        """Student's two-sided interval for the mean, which is asymptotic. It needs two values."""
        from scipy.special import stdtrit

        if self.weight < 2:
            return None
        error = math.sqrt(self.squares / (self.weight - 1) / self.weight)
        half = -float(stdtrit(self.weight - 1, risk / 2)) * error
        return Interval(self.mean - half, self.mean + half)


def amount_interval(amounts: Moments, worst: float, events: float, risk: float) -> Interval:
    """For the mean of amounts that are never negative, of which only `events` are above zero.

    Student's interval is far too low there. This is Fay and Feuer's gamma interval (1997), whose
    upper end adds one event to those seen: here one of twice the `worst`. It is approximate, and
    with fewer than three events it has no upper end. docs/benchmarks/intervals.md has its coverage.
    """
    from scipy.special import gammainccinv, gammaincinv, ndtr, stdtrit

    if not events or (student := amounts.interval(risk)) is None:
        return Interval(0.0, math.inf)
    count, mean = amounts.weight, amounts.mean
    variance = amounts.squares / (count - 1) / count
    low = mean
    if variance > (1e-9 * mean) ** 2:
        # The variance is an estimate, which Student's quantile allows for.
        tail = ndtr(stdtrit(count - 1, risk / 2))
        low = float(gammaincinv(mean**2 / variance, tail)) * variance / mean
    if events < FEWEST_EVENTS:
        return Interval(low, math.inf)
    if not worst:
        return student
    unseen = 2 * worst / count
    mean, variance = mean + unseen, variance + unseen**2
    high = float(gammainccinv(mean**2 / variance, risk / 2)) * variance / mean
    return Interval(low, max(high, student.high))
