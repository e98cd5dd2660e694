"""The growth that a history's yearly means show, as a suggestion."""

import math

import numpy as np

from planner.periods.calendar import Calendar
from planner.periods.counts import chance_of_rise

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


def growth_advice(calendar: Calendar, rates: dict[str, float]) -> str:
    times = calendar.times
    if not rates or times is None:
        return (
            "No column's yearly mean shows a steady rate. Use recent years only, or bring the "
            "rows to the level that you expect, with `growth=` if you know the rate."
        )
    following = int(times[-1].astype("datetime64[Y]").astype(int)) + 1971
    year = calendar.history.preparation.growth_to or following
    stated = [f"{name}={100 * rate:.1f}%" for name, rate in rates.items()]
    return (
        f"The yearly means suggest `growth={stated[0] if len(stated) == 1 else stated!r}` "
        f"`growth_to={year}`, where the model is read, which brings the rows to the level of that "
        "year. An error in the rate is not covered."
    )
