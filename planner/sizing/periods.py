"""How many years, or other independent periods, `certify` needs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

import bounds
from planner.periods.calendar import Calendar, design_periods, periods_in_all
from planner.periods.clustering import Clustering
from planner.periods.counts import Succession
from planner.periods.holdout import BOUND, ClusteredTest
from planner.periods.request import Periodicity
from planner.periods.summary import Periods
from planner.sizing.filled import as_arguments
from twostage.base.errors import InputError
from twostage.base.limits import Limit
from twostage.models.model import Model
from twostage.solver.problem import Options

# The days in each kind of period: on average, rounded down, and at most.
_DAYS = {"year": (365, 366), "quarter": (91, 92), "month": (30, 31), "week": (7, 7)}
_IN_A_YEAR = {"year": 1, "quarter": 4, "month": 12, "week": 52}
_PERIOD_ROWS = Limit(10**9, "scenarios")
_LENGTHS = ("rows", "longest")
_ROUND_RISKS = ("1", "1.5", "2", "2.5", "3", "4", "5", "7.5")
_STATE_IT = '`dispersion=10` suits most daily weather, and `dispersion="none"` assumes nothing'


@dataclass(frozen=True, eq=False)
class PeriodNeeds:
    """What a certificate takes if `failures` test scenarios fail.

    `certify` deals out whole years if there is a calendar, and otherwise whole periods: a `span` is
    one of those, and holds `per_span` periods. `test` is the history's own, or one of like periods.
    In `history`, the hardest ε of the rows stand for the failures.
    """

    request: Periodicity
    eps: Fraction
    beta: Fraction
    failures: int
    test: ClusteredTest
    span: str
    per_span: Fraction
    held: int | None = None
    history: Periods | None = None
    least_eps: float | None = None
    reachable_eps: Fraction | None = None

    @property
    def withheld(self) -> bool:
        return self.history is not None and self.history.withholds

    @property
    def enough(self) -> bool:
        passes = self.test.passes(self.failures, self.eps, self.beta)
        return self.history is not None and passes and not self.withheld

    @cached_property
    def answer(self) -> bounds.Answer:
        """The bound, solved for the number of test periods."""
        return self._solved(self.test.dispersion)

    @cached_property
    def needed(self) -> int:
        """The spans in all. Gaps in a history may make its own count differ from the rule's."""
        spans = self._spans_for(self.answer.samples)
        if self.held is None:
            return spans
        return min(spans, self.held) if self.enough else max(spans, self.held + 1)

    @property
    def needed_without_dispersion(self) -> int:
        return self._spans_for(self._solved(None).samples)

    def design(self, spans: int) -> int:
        return design_periods(spans, shifted=self._shifted)

    def test_on(self, spans: int) -> ClusteredTest:
        """The test that a history of this length would allow."""
        if spans == self.held and self.history is not None:
            return self.test
        periods = max(math.floor((spans - self.design(spans)) * self.per_span), 0)
        rows = self.test.rows * periods // self.test.periods
        return replace(self.test, periods=periods, rows=rows)

    def to_dict(self) -> dict[str, Any]:
        dispersion = self.test.dispersion
        known = {
            "period": self.request.period,
            "count": None,
            "tested": None,
            "dispersion": None if dispersion is None else float(dispersion),
            "eps_without_dispersion": None,
            "failures": {},
            **(self.history.to_dict() if self.history else {}),
        }
        needs = {
            "needed": self.needed,
            "needed_without_dispersion": self.needed_without_dispersion,
            "lacking": None if self.held is None else max(self.needed - self.held, 0),
            "least_eps": self.least_eps,
        }
        return {**known, "unit": self.span, **(dict.fromkeys(needs) if self.withheld else needs)}

    @property
    def _shifted(self) -> bool:
        return self.history is not None and self.history.calendar.shifted

    def _spans_for(self, periods: int) -> int:
        return periods_in_all(math.ceil(periods / self.per_span), shifted=self._shifted)

    def _solved(self, dispersion: Fraction | None) -> bounds.Answer:
        test = self.test
        return bounds.evaluate(
            BOUND,
            eps=self.eps,
            beta=test.risk(self.beta),
            failures=self.failures,
            rows=Fraction(test.rows, test.periods),
            longest=test.longest,
            dispersion=dispersion,
        )


def stated_needs(
    request: Periodicity, given: Mapping[str, object], risks: tuple[Fraction, Fraction]
) -> PeriodNeeds:
    """Without a history. A scenario is a day, unless `rows=` says how many a period has."""
    failures = _failures(given, _LENGTHS)
    if request.dispersion is None:
        raise InputError(
            "the number of years depends on how failures cluster. Give a MODEL with its history, "
            f"or state that: {_STATE_IT}."
        )
    period = request.period
    usual = (period, period) if isinstance(period, int) else _DAYS[period]
    rows = bounds.exact(given.get("rows", usual[0]), "rows")
    longest = bounds.exact(given.get("longest", rows if "rows" in given else usual[1]), "longest")
    _PERIOD_ROWS.enforce(math.ceil(rows), "a period")
    test = _like(request, rows, math.ceil(longest))
    span = "period" if isinstance(period, int) else "year"
    return PeriodNeeds(request, *risks, failures, test, span, _per_span(period))


def needs_of_history(
    model: Model,
    calendar: Calendar,
    given: Mapping[str, object],
    risks: tuple[Fraction, Fraction],
    options: Options,
) -> PeriodNeeds:
    request, failures, (eps, beta) = calendar.request, _failures(given, ()), risks
    span, per_span, held = _spans(calendar)
    if not calendar.tested.any():
        test = _extrapolated(calendar)
        return PeriodNeeds(request, *risks, failures, test, span, per_span, held)
    clustering = Clustering(model, calendar, None, options)
    test = clustering.at(eps)
    hard = next(iter(clustering.hard_rows(float(eps))), np.zeros(len(calendar.rows), bool))
    history = Periods(calendar, test, hard, None)
    needs = PeriodNeeds(request, *risks, failures, test, span, per_span, held, history)
    if needs.withheld:
        return needs
    unassuming = replace(test, dispersion=None).upper(failures, beta)
    needs = replace(needs, history=replace(history, eps_without_dispersion=unassuming))
    if needs.enough:
        return needs
    least, _ = clustering.limit(failures, beta, eps)
    return replace(needs, least_eps=least, reachable_eps=_reachable(clustering, needs, least))


def _reachable(clustering: Clustering, needs: PeriodNeeds, least: float) -> Fraction | None:
    """The first round risk that the history supports. Each risk has its own dispersion."""
    assert needs.history is not None
    powers = range(math.floor(math.log10(least)), 0)
    for eps in (Fraction(f"{digits}e{power}") for power in powers for digits in _ROUND_RISKS):
        if eps >= least and eps > needs.eps:
            test = clustering.at(eps)
            if replace(needs.history, test=test).withholds:
                return None
            if test.passes(needs.failures, eps, needs.beta):
                return eps
    return None


def _failures(given: Mapping[str, object], also: tuple[str, ...]) -> int:
    if unused := tuple(key for key in given if key not in ("failures", *also)):
        reason = "the history gives" if set(unused) <= set(_LENGTHS) else "its test does not use"
        raise InputError(f"with `period=`, {reason} {as_arguments(unused)}. Leave that out.")
    return int(bounds.exact(given.get("failures", 0), "failures"))


def _per_span(period: str | int) -> Fraction:
    return Fraction(1 if isinstance(period, int) else _IN_A_YEAR[period])


def _like(request: Periodicity, rows: Fraction, longest: int) -> ClusteredTest:
    stated = request.dispersion if isinstance(request.dispersion, Fraction) else None
    return ClusteredTest(rows.denominator, rows.numerator, longest, stated, None, Succession())


def _days_apart(calendar: Calendar) -> float:
    assert calendar.times is not None
    gaps = np.diff(np.unique(calendar.times)) / np.timedelta64(1, "D")
    return float(np.median(gaps)) if len(gaps) else 1.0


def _spans(calendar: Calendar) -> tuple[str, Fraction, int]:
    """What is dealt out whole, the periods in one, and how many the history holds."""
    period, times = calendar.request.period, calendar.times
    whole = len(calendar.comparable(calendar.tested))
    if times is None or period == "year":
        return "period" if times is None else "year", Fraction(1), whole
    apart = _days_apart(calendar)
    years = round(((times[-1] - times[0]) / np.timedelta64(1, "D") + apart) / 365.25, 1)
    if isinstance(period, int):
        return "year", Fraction(max(round(365 / apart), 1), period), int(years)
    return "year", _per_span(period), int(years)


def _extrapolated(calendar: Calendar) -> ClusteredTest:
    """The periods that a history would have, if it went on until some were left to test on."""
    request = calendar.request
    if request.dispersion is None:
        raise InputError(
            "the history is too short to show how failures cluster, which takes two whole "
            f"{'periods' if calendar.times is None else 'years'}. State that: {_STATE_IT}."
        )
    if isinstance(request.period, int):
        return _like(request, Fraction(request.period), request.period)
    rows, longest = (days / _days_apart(calendar) for days in _DAYS[request.period])
    return _like(request, Fraction(max(math.floor(rows), 1)), math.ceil(longest))
