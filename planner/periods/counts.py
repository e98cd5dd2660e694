"""What the hard rows' counts in each period say: their dispersion, their trend and their memory.

docs/theory/periods.md gives the rules, which rest on simulation.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from planner.periods.calendar import Calendar
from twostage.base.arrays import Flags, Floats

MULTIPLES = (1, 2, 4)
_VARIANCE_DOUBT = 0.1
_FALSE_TREND = 0.01
# Periods that follow each other are put down to a trend if there is this much sign of one.
_LIKELY_TREND = 0.05
_POSSIBLE_TREND = 0.1
_NORMAL_99 = 2.33
_FEWEST_FOR_TREND = 4


def dispersion_of(totals: Floats) -> float:
    """The variance at its upper 90% limit, over the mean; infinite if the totals cannot tell."""
    if len(totals) < 2 or not totals.any():
        return math.inf
    freedom = len(totals) - 1
    variance = totals.var(ddof=1) * freedom / special.chdtri(freedom, 1 - _VARIANCE_DOUBT)
    return float(variance / totals.mean())


def lag_one(values: Floats) -> float:
    centred = values - values.mean() if len(values) else values
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1.0))


def chance_of_rise(values: Floats, time: Floats, freedom: float) -> float:
    """The chance of a correlation with time that is as high as this, where there is no trend."""
    values, time = values - values.mean(), time - time.mean()
    scale = math.sqrt((values @ values) * (time @ time))
    if freedom < 1 or scale < 1e-12:
        return 0.5
    correlation = float(np.clip(values @ time / scale, -1 + 1e-12, 1 - 1e-12))
    return float(special.stdtr(freedom, -correlation * math.sqrt(freedom / (1 - correlation**2))))


@dataclass(frozen=True)
class Succession:
    """How the periods follow each other. `fault` is "rise", "fall", "memory", "copies" or None.

    Short periods that follow each other count as `worth` times as many independent ones. `may_rise`
    is a sign of a rise that is too weak to withhold on.
    """

    correlation: float = 0.0
    worth: float = 1.0
    fault: str | None = None
    may_rise: bool = False


def succession_of(calendar: Calendar, load: Flags | Floats | None) -> Succession:
    """From the rows that are hard, or the amounts that they leave unmet, if those are known."""
    if calendar.repeats_a_year:
        return Succession(fault="copies")
    if load is None:
        return Succession()
    whole = calendar.whole
    rates = (calendar.totals(load) / calendar.lengths)[whole]
    count, correlation = len(rates), lag_one(rates)
    if count < _FEWEST_FOR_TREND:
        return Succession(correlation)
    # The root keeps one extreme period from hiding a trend, and from making one.
    levels, time = np.sqrt(rates), np.flatnonzero(whole).astype(float)
    if calendar.yearly:
        chance = chance_of_rise(levels, time, count - 2)
        follows = correlation > _NORMAL_99 / math.sqrt(count) - 1 / count
        worth = 1.0
    else:
        chance = _seasonal_chance(calendar, levels, time)
        follows, worth = False, max(_worth(correlation), 1 / count)
    if chance < (_LIKELY_TREND if follows else _FALSE_TREND):
        return Succession(correlation, worth, "rise")
    fault = ("fall" if chance > 1 - _LIKELY_TREND else "memory") if follows else None
    return Succession(correlation, worth, fault, chance < _POSSIBLE_TREND)


def _worth(correlation: float) -> float:
    return min((1 - correlation) / (1 + correlation + 1e-12), 1.0)


def _seasonal_chance(calendar: Calendar, levels: Floats, time: Floats) -> float:
    """Each period is compared with those of the same month in other years."""
    seasons = np.zeros(len(levels), np.intp)
    if (times := calendar.times) is not None and calendar.year[-1] > 0:
        firsts = np.searchsorted(calendar.period, np.flatnonzero(calendar.whole))
        months = times[firsts].astype("datetime64[M]").astype(np.intp) % 12
        seasons = np.unique(months, return_inverse=True)[1]
    levels, time = (
        each - (np.bincount(seasons, each) / np.bincount(seasons))[seasons]
        for each in (levels, time)
    )
    remainder = levels - time * (levels @ time / (time @ time or 1.0))
    freedom = (len(levels) - seasons.max() - 2) * _worth(lag_one(remainder))
    return chance_of_rise(levels, time, freedom)
