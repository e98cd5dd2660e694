"""Recognising a history that repeats one typical year."""

import itertools

import numpy as np

from planner.periods.spans import DAY, Span, Times
from twostage.base.arrays import Floats

# The daily changes of two real years are hardly correlated.
_COPIED, _FEWEST_COMPARED, _AFTER_LEAP_DAY = 0.98, 40, 300


def repeats_a_year(rows: Floats, times: Times) -> bool:
    """Whether most years copy the one before, perhaps scaled, as typical-year profiles do.

    Seasons and growth drop out of the changes from one day to the next, and weather does not.
    """
    years = times.astype("datetime64[Y]")
    a_day = max(round(DAY / Span(times).step), 1)
    spread = rows.std(axis=0)
    scaled = rows / np.where(spread > 0, spread, 1.0)
    parts = np.split(scaled, np.flatnonzero(years[1:] != years[:-1]) + 1)
    long = [part for part in parts if len(part) > _FEWEST_COMPARED * a_day]
    changes = [part[a_day:] - part[:-a_day] for part in long]
    alike = []
    for earlier, later in itertools.pairwise(changes):
        count = min(len(earlier), len(later), _AFTER_LEAP_DAY * a_day)
        # A leap day may have been put in, or added at the end.
        ends = (slice(count), slice(-count, None))
        alike.append(any(_nearly_equal(earlier[end], later[end]) for end in ends))
    return 2 * sum(alike) > len(alike)


def _nearly_equal(a: Floats, b: Floats) -> bool:
    return bool(np.vdot(a, b) > _COPIED * np.sqrt(np.vdot(a, a) * np.vdot(b, b)))
