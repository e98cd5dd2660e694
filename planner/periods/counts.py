"""What the hard rows' counts in each period say: their dispersion, their trend and their memory.

docs/theory/periods.md gives the rules, which rest on simulation.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from planner.periods.calendar import Calendar
from twostage.base.arrays import Flags, Floats, Indices

MULTIPLES = (1, 2, 4)
_VARIANCE_DOUBT = 0.1
_FALSE_TREND = 0.01
# Periods that follow each other are put down to a trend if there is this much sign of one.
_LIKELY_TREND = 0.05
_POSSIBLE_TREND = 0.1
_NORMAL_99 = 2.33
_FEWEST_FOR_TREND = 4
_YEARS_FOR_SEASONS = 3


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
        seasons = _seasons(calendar)
        chance = _seasonal_chance(levels, time, seasons)
        if len(np.unique(calendar.year[calendar.tested])) + 1 >= _YEARS_FOR_SEASONS:
            # A season that comes every year is no dependence, and the dispersion has paid for it.
            correlation = lag_one(_adjusted(rates, seasons))
        follows, worth = False, max(_worth(correlation), 1 / count)
    if chance < (_LIKELY_TREND if follows else _FALSE_TREND):
        return Succession(correlation, worth, "rise")
    fault = ("fall" if chance > 1 - _LIKELY_TREND else "memory") if follows else None
    return Succession(correlation, worth, fault, chance < _POSSIBLE_TREND)


def _worth(correlation: float) -> float:
    return min((1 - correlation) / (1 + correlation + 1e-12), 1.0)


def _seasons(calendar: Calendar) -> Indices:
    """Each whole period's month, numbered from 0; the same for all within a single year."""
    firsts = np.searchsorted(calendar.period, np.flatnonzero(calendar.whole))
    if (times := calendar.times) is None or not calendar.year[-1]:
        return np.zeros(len(firsts), np.intp)
    months = times[firsts].astype("datetime64[M]").astype(np.intp) % 12
    return np.unique(months, return_inverse=True)[1]


def _adjusted(values: Floats, seasons: Indices) -> Floats:
    return np.asarray(values - (np.bincount(seasons, values) / np.bincount(seasons))[seasons])


def _seasonal_chance(levels: Floats, time: Floats, seasons: Indices) -> float:
    """Each period is compared with those of the same month in other years."""
    levels, time = _adjusted(levels, seasons), _adjusted(time, seasons)
    remainder = levels - time * (levels @ time / (time @ time or 1.0))
    freedom = (len(levels) - seasons.max() - 2) * _worth(lag_one(remainder))
    return chance_of_rise(levels, time, freedom)
