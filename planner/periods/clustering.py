"""How much a history's failures cluster in its periods, and the test that this allows."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from planner.periods.calendar import Calendar
from planner.periods.counts import MULTIPLES, Succession, dispersion_of, succession_of
from planner.periods.holdout import ClusteredTest, rounded_up
from planner.periods.margins import Margins
from twostage.base.arrays import Flags, Floats
from twostage.base.errors import InputError
from twostage.models.model import Model
from twostage.solver.problem import Options

# Beyond half of the rows, the counts of the hard ones are as those of the easy ones.
_MOST_HARD = 0.5
# Margins that differ by less than this share of their range are tied.
_TIED = 1e-7
_MOST_RAISES = 30
# Four times this is the hardest fifth of the rows.
_WIDE_EPS = 0.05
_DEPTH_STEP = 5**0.25


class Clustering:
    """The rows are ranked at the decision `x`, or without one at a decision for a few of them.

    The dispersion is read from all rows, test rows too. That spends no β: the bound rises with it,
    so a limit holds whenever the dispersion that is printed is not too small.
    """

    def __init__(
        self, model: Model, calendar: Calendar, x: Floats | None, options: Options, step: int = 1
    ) -> None:
        """For advice, and with a stated dispersion, one row may stand for a `step` of them."""
        self.calendar, self._step = calendar, step
        assert step == 1 or not self._needs_measure
        self._margins = Margins(model, calendar.rows[::step], x, options)
        self._severities: dict[float, Floats] = {}
        self._by_group: dict[float, list[Floats]] = {}

    def at(self, eps: Fraction) -> ClusteredTest:
        """The test of a claim that the risk is at most `eps`."""
        test = self._test(eps)
        if test.measured is None and self._needs_measure:
            raise InputError(
                "the rows cannot be ranked by how hard they are, as nearly all of them tie, so "
                "they do not show how failures cluster. State that: `dispersion=10` suits most "
                'weather, and `dispersion="none"` assumes nothing.'
            )
        return test

    def most_failures_ever(self, eps: Fraction, beta: Fraction) -> int:
        """What the test would allow at the least dispersion. No test row has a part in that."""
        return self._least.most_failures(eps, beta)

    @property
    def _least(self) -> ClusteredTest:
        return self._with(Fraction(1) if self._needs_measure else self._stated, None, Succession())

    def limit(
        self, failures: int, beta: Fraction, least: Fraction = Fraction(0)
    ) -> tuple[float, ClusteredTest]:
        """The least risk from `least` on that these failures support, and its test.

        A higher risk has a dispersion of its own, so the limit is raised until the two agree.
        """
        eps = max(rounded_up(self._least.upper(failures, beta)), least)
        test = self.at(eps)
        for _ in range(_MOST_RAISES):
            if (upper := rounded_up(test.upper(failures, beta))) <= eps:
                return float(eps), test
            eps = min(max(upper, rounded_up(1.01 * eps)), Fraction(1))
            test = self._test(eps)
        test = self._with(self._stated, test.measured, test.succession)
        return test.upper(failures, beta), test

    @property
    def _needs_measure(self) -> bool:
        """With one row in a period there is nothing to cluster."""
        unstated = self.calendar.request.dispersion is None
        return unstated and self.calendar.test_lengths.max(initial=0) > 1

    @property
    def _stated(self) -> Fraction | None:
        stated = self.calendar.request.dispersion
        return stated if isinstance(stated, Fraction) else None

    def _test(self, eps: Fraction) -> ClusteredTest:
        calendar = self.calendar
        if not calendar.tested.any() or not (levels := self.hard_rows(float(eps))):
            return self._with(self._stated, None, succession_of(calendar, None))
        measured = self._dispersion(float(eps), levels)
        used = self._stated
        if self._needs_measure and measured < calendar.test_lengths.max():
            used = rounded_up(measured)
        return self._with(used, measured, self._succession(float(eps), levels[-1]))

    def _dispersion(self, eps: float, levels: list[Flags]) -> float:
        """The largest that any ranking shows near this risk, and at least 1."""

        def of(hard: Flags) -> float:
            return dispersion_of(self.calendar.comparable(hard))

        found = [1.0, *map(of, levels)]
        if not self._needs_measure:
            return max(found)
        shares = _shares(eps)
        if (depth := _depth(shares)) not in self._by_group:
            self._by_group[depth] = self._margins.severities_by_group(depth)
        found += [of(hard) for each in self._by_group[depth] for hard in _hardest(each, shares)]
        # A claim must also rule out risks far above ε. Those allow more dispersion in proportion.
        if eps < _WIDE_EPS:
            wide = zip(_shares(_WIDE_EPS), self.hard_rows(_WIDE_EPS), strict=False)
            found += [of(hard) * shares[-1] / share for share, hard in wide if share > shares[-1]]
        return max(found)

    def _succession(self, eps: float, hard: Flags) -> Succession:
        """Few hard rows may all lie in the last years, and only hint at a trend that more show."""
        found = succession_of(self.calendar, hard)
        if found.fault or not found.may_rise or eps >= _WIDE_EPS:
            return found
        levels = self.hard_rows(_WIDE_EPS)
        rises = levels and succession_of(self.calendar, levels[-1]).fault == "rise"
        return replace(found, fault="rise") if rises else found

    def _with(
        self, dispersion: Fraction | None, measured: float | None, succession: Succession
    ) -> ClusteredTest:
        return ClusteredTest.on(self.calendar, dispersion, measured, succession)

    def hard_rows(self, eps: float) -> list[Flags]:
        """The hardest ε, 2ε and 4ε of the rows, each with any that tie; none if nearly all tie."""
        shares = _shares(eps)
        if (depth := _depth(shares)) not in self._severities:
            severity = self._margins.severity(depth).repeat(self._step)
            self._severities[depth] = severity[: len(self.calendar.rows)]
        return _hardest(self._severities[depth], shares)


def _shares(eps: float) -> list[float]:
    return [min(multiple * eps, _MOST_HARD) for multiple in MULTIPLES]


def _depth(shares: list[float]) -> float:
    """The share of the rows to rank. It comes in steps, so that nearby risks share one ranking."""
    fifth = MULTIPLES[-1] * _WIDE_EPS
    steps = math.ceil(math.log(shares[-1] / fifth, _DEPTH_STEP) - 1e-9)
    return min(fifth * _DEPTH_STEP**steps, _MOST_HARD)


def _hardest(severity: Floats, shares: list[float]) -> list[Flags]:
    tied = _TIED * float(np.abs(severity[np.isfinite(severity)]).max(initial=0))
    ranked = severity > severity.min() + tied
    ordered = np.sort(severity)[::-1]
    counts = [max(round(share * len(severity)), 1) for share in shares]
    if ranked.sum() < counts[0]:
        return []
    return [ranked & (severity >= ordered[count - 1] - tied) for count in counts]
