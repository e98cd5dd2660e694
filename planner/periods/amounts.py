"""How the amount that is not served spreads over periods, and the test that this allows."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

import bounds
from planner.periods.counts import MULTIPLES, dispersion_of
from planner.periods.holdout import BOUND, ClusteredTest, rounded_up
from planner.periods.margins import Margins
from twostage.base.arrays import Floats
from twostage.models.model import Model
from twostage.recourse.amounts import unmet_amounts
from twostage.solver.problem import Options

# With fewer scenarios that leave something unmet, a heavy tail hides the dispersion.
FEWEST_EVENTS = 50
_STRIDES = (1 / 16, 1 / 4, 1.0, 2.0, 4.0, 8.0)
_NEAR, _MOST_STEPS = 0.02, 20
# The bound counts failures among rows. An amount is so many failures of a billionth of the limit,
# in periods so long that their length limits nothing.
_PARTS, _ROWS, _LONGEST = 10**9, 10**25, 10**40


def amount_passes(test: ClusteredTest, total: float, limit: Fraction, beta: Fraction) -> bool:
    """Whether this total in the test periods shows a mean of at most `limit` in a scenario."""
    if test.dispersion is None or not total < limit * test.rows:
        return False
    unit = limit / _PARTS
    answer = bounds.evaluate(
        BOUND,
        samples=test.periods,
        failures=math.ceil(Fraction(total) / unit),
        eps=Fraction(_PARTS * test.rows, test.periods * _ROWS),
        rows=_ROWS,
        longest=_LONGEST,
        dispersion=test.dispersion / unit,
    )
    return bool(answer.beta <= test.risk(beta))


class Shortages:
    """The rows' amounts at decisions that leave a chosen mean unmet. They vouch for nothing.

    The decisions lie on a line from `safest` to `x`, and on from there to ever weaker ones.
    """

    def __init__(
        self, model: Model, rows: Floats, safest: Floats, x: Floats, options: Options
    ) -> None:
        self._model, self._rows, self._options = model, rows, options
        self._safest, self._x = safest, x
        self._margins = Margins(model, rows, x, options)
        self._known: dict[float, Floats] = {}

    def _amounts(self, stride: float) -> Floats:
        if stride not in self._known:
            safer = self._x + stride * (self._x - self._safest)
            x = self._margins.weakened(stride) if stride > 0 else safer
            # A row that a weaker decision serves is taken to be served.
            weaker = min((each for each in self._known if each > stride), default=None)
            tried = slice(None) if weaker is None else self._known[weaker] > 0
            amounts = np.zeros(len(self._rows))
            amounts[tried] = unmet_amounts(self._model, x, self._rows[tried], self._options)
            self._known[stride] = amounts
        return self._known[stride]

    def at(self, mean: float) -> Floats:
        """At about that mean, or as near as any decision of the line comes."""
        low = -1.0
        for high in (0.0, *_STRIDES):
            if self._amounts(high).mean() >= mean:
                break
            low = high
        else:
            return self._amounts(low)
        if self._amounts(low).mean() >= mean:
            return self._amounts(low)
        for _ in range(_MOST_STEPS):
            # A mean amount grows about as the square of the step, or faster.
            below, above = (math.sqrt(self._amounts(end).mean()) for end in (low, high))
            share = (math.sqrt(mean) - below) / (above - below) if above < math.inf else 0.5
            middle = low + (high - low) * min(max(share, 0.1), 0.9)
            if abs((found := self._amounts(middle).mean()) / mean - 1) <= _NEAR:
                return self._amounts(middle)
            low, high = (middle, high) if found < mean else (low, middle)
        return self._amounts(low)


@dataclass(frozen=True, eq=False)
class Spread:
    """The test of a limit, and how many scenarios have something unmet at that limit."""

    test: ClusteredTest
    events: int

    def supports(self, total: float, limit: Fraction, beta: Fraction) -> bool:
        return self.events >= FEWEST_EVENTS and amount_passes(self.test, total, limit, beta)


def spread_at(
    shortages: Shortages,
    limit: Fraction,
    blank: ClusteredTest,
    totals: Callable[[Floats], Floats],
) -> Spread:
    """`blank` has the test's sizes and any stated dispersion. `totals` sums by period."""
    levels = [shortages.at(multiple * float(limit)) for multiple in MULTIPLES[::-1]]
    found = [dispersion_of(totals(each)) for each in levels if 0 < each.sum() < math.inf]
    measured = max(found, default=math.inf)
    used = blank.dispersion
    if used is None and measured < math.inf:
        used = max(rounded_up(measured), limit / _PARTS)
    test = replace(blank, dispersion=used, measured=measured)
    return Spread(test, int(np.count_nonzero(levels[-1])))
