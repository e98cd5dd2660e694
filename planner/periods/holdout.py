"""The test of a fixed decision on independent periods, by the bound `holdout-clustered`."""

import bisect
import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from typing import Any

import bounds
from planner.periods.calendar import Calendar
from planner.periods.counts import Succession

BOUND = "holdout-clustered"


def rounded_up(value: float) -> Fraction:
    """To the three digits that are printed, so that the printed figure is the one that is used."""
    return Fraction(Context(3, ROUND_CEILING).create_decimal(repr(float(value))))


@dataclass(frozen=True)
class ClusteredTest:
    """`periods` test periods, with `rows` in all and `longest` in one.

    A `dispersion` of None assumes nothing within a period. `measured` is what the rows show.
    """

    periods: int
    rows: int
    longest: int
    dispersion: Fraction | None
    measured: float | None
    succession: Succession

    @classmethod
    def on(
        cls,
        calendar: Calendar,
        dispersion: Fraction | None,
        measured: float | None,
        succession: Succession,
    ) -> "ClusteredTest":
        lengths = calendar.test_lengths
        sizes = len(lengths), int(lengths.sum()), int(lengths.max(initial=0))
        return cls(*sizes, dispersion, measured, succession)

    def _ask(self, failures: int, **known: Any) -> bounds.Answer:
        lengths = {"rows": Fraction(self.rows, self.periods), "longest": self.longest}
        stated = {} if self.dispersion is None else {"dispersion": self.dispersion}
        return bounds.evaluate(BOUND, failures=failures, **{**lengths, **stated, **known})

    def risk(self, beta: Fraction) -> Fraction:
        """The bound is a power of the number of periods, so fewer are as a smaller β."""
        worth = self.succession.worth
        return beta if worth == 1 else Fraction(max(float(beta) ** (1 / worth), 1e-300))

    def passes(self, failures: int, eps: Fraction, beta: Fraction) -> bool:
        if not self.periods or failures >= eps * self.rows:
            return False
        return self._ask(failures, samples=self.periods, eps=eps).beta <= self.risk(beta)

    def most_failures(self, eps: Fraction, beta: Fraction) -> int:
        """How many failures still show a risk of at most `eps`; −1 if not even none does."""
        counts = range(math.ceil(eps * self.rows))
        return bisect.bisect(counts, False, key=lambda r: not self.passes(r, eps, beta)) - 1

    def upper(self, failures: int, beta: Fraction) -> float:
        """A limit on the mean risk of the test periods, too low with probability at most `beta`."""
        if failures >= self.rows:
            return 1.0
        return self._ask(failures, samples=self.periods, beta=self.risk(beta)).eps or 1.0

    def periods_needed(self, failures: int, eps: Fraction, beta: Fraction) -> int | None:
        """Test periods like these that would show `eps`, if no more rows failed."""
        if not self.periods:
            return None
        return self._ask(failures, eps=eps, beta=self.risk(beta)).samples
