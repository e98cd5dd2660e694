"""The growth that a history's yearly means show, as a suggestion."""

import math
from dataclasses import replace

import numpy as np

from planner.periods.calendar import Calendar
from planner.periods.counts import chance_of_rise
from twostage.scenarios.history.observed import History

# A column is named if its means trend this clearly, either way.
_CLEAR = 0.025
_LEAST_RATE = 0.0005


def suggested_growth(calendar: Calendar) -> dict[str, float]:
    """Each trending column's yearly rate, with any that was applied already, to 0.1%."""
    preparation, times = calendar.history.preparation, calendar.times
    lengths = np.bincount(calendar.year)
    whole = np.flatnonzero(lengths >= 0.9 * np.quantile(lengths, 0.75))
    if times is None or len(whole) < 3:
        return {}
    sources, applied = np.array(preparation.sources), dict(preparation.growth)
    rates = {}
    for source in dict.fromkeys(filter(None, preparation.sources)):
        level = calendar.rows[:, sources == source].mean(axis=1)
        means = np.bincount(calendar.year, level)[whole] / lengths[whole]
        if not ((means > 0).all() or (means < 0).all()):
            continue
        logs, years = np.log(np.abs(means)), whole.astype(float)
        rate = math.expm1(np.polyfit(years, logs, 1)[0])
        chance = chance_of_rise(logs, years, len(years) - 2)
        if min(chance, 1 - chance) < _CLEAR and abs(rate) >= _LEAST_RATE:
            rates[source] = round((1 + rate) * (1 + applied.get(source, 0.0)) - 1, 3)
    return applied | rates if rates else {}


def _target_year(calendar: Calendar) -> int:
    """The year that the rows were brought to, or else the one after the last."""
    assert calendar.times is not None
    following = int(calendar.times[-1].astype("datetime64[Y]").astype(int)) + 1971
    return calendar.history.preparation.growth_to or following


def growth_arguments(calendar: Calendar, rates: dict[str, float]) -> str:
    stated = {name: f"{100 * rate:.1f}%" for name, rate in rates.items()}
    return f"`growth={stated!r}` `growth_to={_target_year(calendar)}`"


def grown(calendar: Calendar, rates: dict[str, float]) -> Calendar:
    """The calendar as it would be if the history were read with `growth_arguments`."""
    history, preparation = calendar.history, calendar.history.preparation
    assert history.times is not None
    applied = dict(preparation.growth)
    further = [(1 + rates.get(s, 0.0)) / (1 + applied.get(s, 0.0)) for s in preparation.sources]
    years = _target_year(calendar) - 1970 - history.times.astype("datetime64[Y]").astype(int)
    rows = history.rows * np.array(further) ** years[:, None]
    return replace(calendar, history=History(rows, times=history.times))


def growth_advice(calendar: Calendar, rates: dict[str, float]) -> str:
    if not rates:
        return (
            "No column's yearly mean shows a steady rate. Use recent years only, or bring the "
            "rows to the level that you expect, with `growth=` if you know the rate."
        )
    return (
        f"The yearly means suggest a rate that brings the rows to {_target_year(calendar)}, or to "
        "any year that you plan for. An error in it is not covered. Add, where the rows are read:\n"
        f"  {growth_arguments(calendar, rates)}"
    )
