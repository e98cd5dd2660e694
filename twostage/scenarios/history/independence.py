"""Examining a history before anything is guaranteed from it."""

import itertools
import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twostage.base.errors import InputError, InputWarning
from twostage.base.limits import SOLVE_SCENARIOS
from twostage.base.report import counted
from twostage.scenarios.history import seasonality
from twostage.scenarios.history.findings import Finding, Independence
from twostage.scenarios.history.observed import History
from twostage.scenarios.history.permutation_test import Signal, dependence
from twostage.scenarios.history.ranks import POOLED, Scores, scores_of, sort_keys
from twostage.scenarios.history.selection import Selection, Spacing
from twostage.scenarios.history.timeline import Timeline, timeline
from twostage.scenarios.laws.distributions import Distribution

_FINDINGS = 5
_LAGS_SHOWN = 60
_FEWEST_CYCLES = 2
_NUMBERED_ROWS = 1000


def examine(
    law: Distribution,
    columns: Sequence[str],
    spacing: Spacing,
    *,
    assumed: bool = False,
    wanted: int = _NUMBERED_ROWS,
) -> tuple[Distribution, Independence | None]:
    """The law to deal scenarios from, and the test of its rows; None if it draws independently.

    With a cycle, a test of a decision must take a multiple of `spacing.cycle` dealt rows in a row.
    An endless stream of numbered scenarios becomes a history that deals about `wanted` rows.
    """
    if isinstance(law, History):
        independence = _examined(law, columns, spacing, assumed)
    elif (leading := getattr(law, "leading", None)) and leading(0) is not None:
        count = max(-(-wanted // spacing.cycle), _FEWEST_CYCLES) * spacing.cycle * spacing.every
        SOLVE_SCENARIOS.enforce(count, "the numbered scenarios", "Ask for fewer.")
        history = History(leading(count), names=[f"scenario {k}" for k in range(count)])
        independence = _examined(history, columns, spacing, assumed, numbered=True)
    elif spacing.plain:
        return law, None
    else:
        raise InputError(
            f"{spacing} is for rows of history, and this model draws from a distribution. "
            "Leave it out, or give observed rows, without probabilities."
        )
    return independence.kept.dealt(), independence


def _examined(
    history: History,
    columns: Sequence[str],
    spacing: Spacing,
    assumed: bool,
    numbered: bool = False,
) -> Independence:
    line = timeline(history.times, len(history.rows))
    whole = Selection(history, line.order, line.slots)
    if history.times is None and not numbered and (keys := sort_keys(history.rows))[0]:
        sorted_by = tuple(columns[key] for key in keys[0])
        result = Independence("sorted", spacing, assumed, whole, sorted_by)
        return _examined_sorted(result, scores_of(history.rows, keys[1]), columns)
    periods = None
    if spacing.every > 1:
        periods = _periods(scores_of(whole.rows), line)
        _require_coprime(whole, spacing, line, periods)
    kept = whole.spaced(spacing)
    _require_cycles(kept, spacing, line)
    order = "numbers" if numbered else "file" if history.times is None else "dates"
    result = Independence(order, spacing, assumed, kept, periods=periods or ())
    result = _tested(result, scores_of(kept.rows, kept.phases), columns)
    return result if result.passed else _advised(result, whole, line)


def _examined_sorted(result: Independence, scores: Scores, columns: Sequence[str]) -> Independence:
    """Rows that tie in the sort are still in their own order, which is tested."""
    if not result.spacing.plain:
        raise InputError(
            f"{result.spacing} needs the rows in time order, and they are sorted by "
            f"'{result.sorted_by[0]}'. Restore their order, or add a column of dates."
        )
    result = _tested(result, scores, columns)
    if result.passed and not result.assumed:
        text = f"{result.clause()}. If it is, no guarantee holds: add a column of dates."
        warnings.warn(text, InputWarning, stacklevel=2)
    return result


def _tested(result: Independence, scores: Scores, columns: Sequence[str]) -> Independence:
    if not (signals := dependence(scores)):
        return result
    # A column that the user can look at comes before the average of them all.
    signals.sort(key=lambda signal: scores.column[signal.series] == POOLED)
    lags = min(max(_LAGS_SHOWN, 0 if signals[0].drift else signals[0].at), scores.length - 1)
    return replace(
        result,
        findings=tuple(_finding(s, scores, result.kept, columns) for s in signals[:_FINDINGS]),
        columns_affected=len({scores.column[each.series] for each in signals} - {POOLED}),
        correlations=tuple(seasonality.correlogram(scores, signals[0].series, lags)),
    )


def _finding(signal: Signal, scores: Scores, kept: Selection, columns: Sequence[str]) -> Finding:
    index, z = int(scores.column[signal.series]), float(signal.z)
    finding = Finding(
        column=None if index == POOLED else columns[index],
        index=None if index == POOLED else index,
        kind="drift" if signal.drift else "memory",
        of="spread" if scores.spread[signal.series] else "level",
        z=round(abs(z), 2),
    )
    if signal.drift:
        return replace(finding, row=kept.name(signal.at), higher=z < 0)
    correlation = min(max(z / math.sqrt(scores.length - signal.at), -1.0), 1.0)
    return replace(finding, lag=signal.at, correlation=round(correlation, 3))


def _periods(scores: Scores, line: Timeline) -> tuple[int, ...]:
    """The year is left to the calendar, which knows its length better."""
    year = line.year or math.inf
    return tuple(p for p in seasonality.periods_of(scores, line.slots) if abs(p / year - 1) > 0.03)


def _coprime(least: int, periods: Sequence[int]) -> int:
    return next(k for k in itertools.count(least) if math.gcd(k, math.prod(periods)) == 1)


def _require_coprime(
    whole: Selection, spacing: Spacing, line: Timeline, detected: tuple[int, ...]
) -> None:
    """Thinning in step with a period keeps only some of its phases, and certifies only those."""
    sources = {
        **dict.fromkeys(detected, "the period found in the rows"),
        **dict.fromkeys(line.periods, "the calendar's period"),
        spacing.cycle: "the cycle",
    }
    if _misses_months(whole, spacing):
        sources[spacing.every] = "part of the year"
    for period, source in sources.items():
        if math.gcd(period, spacing.every) > 1:
            other = _coprime(spacing.every, [*sources, line.year or 1])
            raise InputError(
                f"`every={spacing.every}` is in step with {source}, {period:,} rows. It would keep "
                "only some phases, and the guarantee would not cover the others. "
                f"`every={other}` keeps them all."
            )


def _misses_months(whole: Selection, spacing: Spacing) -> bool:
    """A year is no whole number of days or weeks, so a common factor does not tell."""
    if (times := whole.history.times) is None:
        return False
    months = times.astype("datetime64[M]").astype(np.int64) % 12
    kept = months[whole.spaced(spacing).places]
    return len(np.unique(kept)) < min(len(np.unique(months)) - 2, len(kept) // 3)


def _require_cycles(kept: Selection, spacing: Spacing, line: Timeline) -> None:
    if spacing.cycle == 7 and line.periods and line.periods[-1] < 7 and (line.year or 0) > 200:
        raise InputError(
            f"`cycle=` counts rows, and these dates hold {line.periods[-1]} days of each week. "
            f"For a week, use `cycle={line.periods[-1]}`."
        )
    if spacing.cycle > 1 and kept.cycles < _FEWEST_CYCLES:
        raise InputError(
            f"{spacing} leaves {counted(kept.cycles, 'whole cycle')} in "
            f"{counted(len(kept), 'row')}, and it takes {_FEWEST_CYCLES} to make a decision and "
            "test it. Give more rows, or a shorter cycle."
        )


def _cycle_for(whole: Selection, cycle: int, periods: Sequence[int]) -> int:
    """A common multiple of the periods, or nearly so where one is too long to be known exactly."""
    for period in periods:
        nearly = cycle * round(period / cycle)
        loose = period**2 > len(whole) and abs(nearly / period - 1) < 0.02
        longer = nearly if loose else math.lcm(cycle, period)
        if replace(whole, cycle=longer).cycles >= _FEWEST_CYCLES:
            cycle = longer
    return cycle


def _advised(result: Independence, whole: Selection, line: Timeline) -> Independence:
    """With a spacing that allows for the periods found, and thins out the memory that is left.

    A yearly cycle is preferred, if enough rows remain. No spacing is tried, so none is picked for
    passing by chance.
    """
    asked = result.spacing
    result = replace(result, periods=result.periods or _periods(scores_of(whole.rows), line))
    only_drift = all(finding.kind == "drift" for finding in result.findings)
    # Thinning in step with a lag could keep just the rows that do not show it.
    lags = [each.lag * asked.every for each in result.findings if each.lag and each.lag > 1]
    rhythms = [*result.periods, *line.periods, line.year or 1, *lags]
    for cycle in _cycles_to_try(whole, line, asked.cycle, result.periods):
        reach = seasonality.memory_reach(scores_of(whole.rows, whole.slots % cycle))
        same_cycle = cycle == asked.cycle
        if reach is None or (reach == 1 and same_cycle and only_drift):
            return replace(result, trend=True)
        # What was asked for has failed, so the same cycle needs more thinning.
        least = max(reach, asked.every + 1) if same_cycle else reach
        spacing = Spacing(_coprime(least, [cycle, *rhythms]), cycle)
        if (count := whole.spaced(spacing).cycles) >= _FEWEST_CYCLES:
            return replace(result, suggested=spacing, suggested_rows=count * cycle)
    return result


def _cycles_to_try(
    whole: Selection, line: Timeline, asked: int, periods: Sequence[int]
) -> list[int]:
    short = _cycle_for(whole, asked, periods)
    scores = scores_of(whole.rows, whole.slots % short)
    if line.year and seasonality.repeats_yearly(scores, whole.slots, line.year):
        return [_cycle_for(whole, short, [line.year]), short]
    return [short]
