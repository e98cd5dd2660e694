"""Limits for a given decision where periods, and not rows, are independent."""

import math
import warnings
from dataclasses import replace
from fractions import Fraction

import numpy as np

from planner.periods.calendar import Calendar
from planner.periods.clustering import Clustering
from planner.periods.holdout import ClusteredTest
from planner.periods.summary import Periods
from twostage.base.arrays import Flags, Floats
from twostage.base.errors import InputError, InputWarning
from twostage.models.model import Model
from twostage.scenarios.intervals import Interval, Moments, amount_interval
from twostage.solver.problem import Options


def risk_limits(
    model: Model, calendar: Calendar, x: Floats, failed: Flags, beta: Fraction, options: Options
) -> tuple[Periods, float, Interval]:
    """The periods, the one-sided limit on their mean risk, and the two-sided interval.

    Failures outside the whole periods are charged to those, so that no failure goes uncounted.
    """
    failures = int(failed.sum())
    if not calendar.tested.any():
        test = Clustering(model, _assuming_nothing(calendar), x, options).at(Fraction(1))
        return Periods.of(calendar, test, failed, beta), 1.0, Interval(0.0, 1.0)
    try:
        upper, test = Clustering(model, calendar, x, options).limit(failures, beta)
    except InputError as ties:
        warnings.warn(f"{ties} Until then nothing is assumed.", InputWarning, stacklevel=7)
        calendar = _assuming_nothing(calendar)
        upper, test = Clustering(model, calendar, x, options).limit(failures, beta)
    periods = Periods.of(calendar, test, failed, beta, allowed=failures)
    low = _lower_limit(test, periods.test_failures, float(beta) / 2)
    return periods, upper, Interval(low, max(test.upper(failures, beta / 2), upper))


def _assuming_nothing(calendar: Calendar) -> Calendar:
    return replace(calendar, request=replace(calendar.request, dispersion="none"))


def _lower_limit(test: ClusteredTest, failures: int, risk: float) -> float:
    """By Markov's inequality, or by Cantelli's where the dispersion bounds the variance.

    The total's variance is at most κ times its mean m, so Cantelli's limit is the smaller root of
    (failures − m)² = m·κ·(1 − risk)/risk.
    """
    least = failures * risk
    if test.dispersion is not None:
        reach = float(test.dispersion) / test.succession.worth * (1 - risk) / risk
        larger_root = failures + reach / 2 + math.sqrt(reach * failures + reach**2 / 4)
        least = max(least, failures**2 / larger_root)
    return least / test.rows


def mean_interval(periods: Periods, values: Floats, beta: float, *, floor: bool) -> Interval:
    """For the mean of the rows' values, from each tested period's own mean. NaN is no value.

    With `floor` the values are amounts, from zero up. A cost is the least seen, plus an amount.
    """
    means, worth = _period_means(periods.calendar, values), periods.test.succession.worth
    if len(means) * worth < 2:
        return Interval(0.0 if floor else -math.inf, math.inf)
    least, weights = 0.0 if floor else float(means.min()), np.full(len(means), worth)
    excess = means - least
    moments, events = Moments.of(excess, weights), worth * np.count_nonzero(excess)
    found = amount_interval(moments, float(excess.max()), events if floor else len(means), beta)
    student = moments.interval(beta)
    low = found.low if floor or student is None else student.low
    mean = float(np.nanmean(values))
    return Interval(min(least + low, mean), max(least + found.high, mean))


def _period_means(calendar: Calendar, values: Floats) -> Floats:
    known = calendar.tested & ~np.isnan(values)
    totals, counts = map(calendar.joined_totals, (np.where(known, values, 0), known))
    return np.asarray(totals[counts > 0] / counts[counts > 0])
