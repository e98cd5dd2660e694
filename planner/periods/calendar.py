"""A history cut into periods: those that design a decision, and those that test it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.periods.copies import repeats_a_year
from planner.periods.margins import Margins
from planner.periods.request import Periodicity
from planner.periods.spans import DAY, HOLIDAY, YEARLY, Span, Times, periods_of
from twostage.base.arrays import Flags, Floats, Indices
from twostage.base.errors import InputError
from twostage.models.model import Model
from twostage.scenarios.history.observed import History
from twostage.solver.problem import Options

_DESIGN_SHARE = 5
_AT_STAKE = 0.2
# Fewer years say too little of how they differ, and months serve better.
_FEWEST_TEST_YEARS = 4


@dataclass(frozen=True, eq=False)
class Calendar:
    """The rows in time order. `places` are their positions in the history.

    `period` and `year` number each row's period and year from 0, and `tested` marks the rows of
    the test. `labels` and `whole` have an entry for each period. Years start in the month
    `year_starts`; if `shifted`, that was chosen from the first year's rows.
    """

    request: Periodicity
    history: History
    places: Indices
    period: Indices
    year: Indices
    labels: tuple[str, ...]
    whole: Flags
    tested: Flags
    year_starts: int | None = None
    shifted: bool = False

    @cached_property
    def rows(self) -> Floats:
        return self.history.rows[self.places]

    @property
    def times(self) -> Times | None:
        return None if self.history.times is None else self.history.times[self.places]

    @property
    def design(self) -> Floats:
        return self.rows.compress(~self.tested, axis=0)

    @property
    def test(self) -> Floats:
        return self.rows.compress(self.tested, axis=0)

    @cached_property
    def lengths(self) -> Indices:
        return np.bincount(self.period)

    @cached_property
    def test_lengths(self) -> Indices:
        """The rows in each test period."""
        lengths = self.joined_totals(self.tested).astype(np.intp)
        return lengths.compress(lengths > 0)

    @property
    def yearly(self) -> bool:
        """Whether a period is about a year or longer."""
        if self.history.times is None or self.request.period == "year":
            return self.history.times is not None
        return bool(self.whole.sum() <= self.year[-1] + 1)

    @cached_property
    def repeats_a_year(self) -> bool:
        return self.times is not None and repeats_a_year(self.rows, self.times)

    @cached_property
    def absent_months(self) -> list[int]:
        """The months, from 1, of which the test holds less than half as much as of the fullest."""
        times = self.times
        if times is None or not self.tested.any() or Span(times).step > HOLIDAY:
            return []
        months = times[self.tested].astype("datetime64[M]").astype(np.intp) % 12
        counts = np.bincount(months, minlength=12)
        return [int(month) + 1 for month in np.flatnonzero(2 * counts < counts.max())]

    def totals(self, values: Flags | Floats) -> Floats:
        """The sum of the rows' values in each period."""
        return np.bincount(self.period, values, len(self.labels)).astype(float)

    def joined_totals(self, values: Flags | Floats) -> Floats:
        """The totals of the whole periods, and last that of the two ragged ends as one."""
        totals = self.totals(values)
        return np.append(totals[self.whole], totals[~self.whole].sum())

    def comparable(self, values: Flags | Floats) -> Floats:
        """The totals of the whole periods, and of the ragged ends if together they make one."""
        totals, whole = self.joined_totals(values), self.whole
        if whole.any() and self.lengths[~whole].sum() >= 0.9 * self.lengths[whole].mean():
            return totals
        return totals[:-1]


def design_periods(total: int, *, shifted: bool = False) -> int:
    """The earliest fifth. Moving the cut spends a whole year on finding it, and the ragged ends."""
    return max(total // _DESIGN_SHARE, 2 if shifted else 1)


def periods_in_all(tested: int, *, shifted: bool = False) -> int:
    """The fewest periods that leave this many for the test."""
    total = max(tested * _DESIGN_SHARE // (_DESIGN_SHARE - 1) - 2, tested)
    while total - design_periods(total, shifted=shifted) < tested:
        total += 1
    return total


def cut_history(
    model: Model, request: Periodicity, options: Options, *, design: bool = True, shift: bool = True
) -> Calendar:
    """Without `design` the decision is given, and all whole years test it.

    Without `shift`, years start where the history does, unless the request says otherwise.
    """
    history = model.distribution
    if not isinstance(history, History):
        raise InputError(
            "`period=` is for rows of history, and this model draws from a distribution. Leave it "
            "out, or give observed rows, without probabilities."
        )
    if history.times is None:
        return _undated(history, request, design)
    places = np.argsort(history.times, kind="stable")
    span, start, shifted = Span(history.times[places]), request.year_starts, False
    if start is None:
        start = span.own_start
        seasonal = span.step < YEARLY and span.years > 2 and not span.absent
        if shift and request.period == "year" and seasonal:
            first_year = span.times < span.times[0] + 365 * DAY
            rows = history.rows[places[first_year]]
            severity = Margins(model, rows, None, options).severity(_AT_STAKE)
            start = _quiet_month(span.months[first_year] % 12, severity, start)
            shifted = start != span.own_start

    year = span.year_numbers(start)
    period, labels, whole = periods_of(span, request.period, start)
    tested = np.isin(year, _test_years(span, start, request, design, shifted))
    # A period belongs to the year of its first row.
    firsts = np.searchsorted(period, period)
    tested, year = tested[firsts], year[firsts]
    if not design and request.period == "year":
        tested = _from_whole_years_on(span, tested, start)
    elif isinstance(request.period, int):
        tested &= whole[period]
    return Calendar(
        request, history, places, period, year - year[0], labels, whole, tested, start, shifted
    )


def years_or_months(model: Model, options: Options, *, design: bool = True) -> Calendar:
    """The periods that suit a dated history, where the user named none."""
    return cut_history(model, Periodicity(suited_period(model)), options, design=design)


def suited_period(model: Model) -> str:
    """Years, or months where there are too few to tell how they differ."""
    history = model.distribution
    assert isinstance(history, History) and history.times is not None
    span = Span(np.sort(history.times))
    return "year" if span.years > _FEWEST_TEST_YEARS or span.step >= YEARLY else "month"


def _test_years(
    span: Span, start: int, request: Periodicity, design: bool, shifted: bool
) -> Indices:
    """The latest whole years. The rest, with both ragged ends, is left to the design."""
    whole = span.whole_years(start)
    if not design:
        return whole
    count = span.years - design_periods(span.years, shifted=shifted)
    if span.years == 1 and request.period != "year":
        count = int(len(whole) < len(np.unique(span.year_numbers(start))))
    if shifted:
        whole = whole[whole > span.year_numbers(start)[span.times < span.times[0] + 365 * DAY][-1]]
    return whole[max(len(whole) - count, 0) :]


def _from_whole_years_on(span: Span, whole: Flags, start: int) -> Flags:
    """Wherever years are cut, a given decision meets the same rows: the latest whole years."""
    if span.step >= YEARLY or span.absent or len(span.whole_years(start)) >= span.years:
        return whole
    return np.asarray((span.times >= span.end - span.years * 365.25 * DAY - DAY / 2) | whole)


def _quiet_month(months: Indices, severity: Floats, own: int) -> int:
    """Where to cut years, so that no hard season is cut in two and its failures look scattered.

    The history's own start wastes no rows, so it stays unless it lies in the hard season.
    """
    # The hardest rows count several times, as those are the ones that a certified decision fails.
    edges = np.quantile(severity, [1 - _AT_STAKE / k for k in (1, 2, 4, 8)], method="lower")
    by_month = np.bincount(months, 2.0 ** np.searchsorted(edges, severity) - 1, 12)
    # The hard rows around the first day of each month; those nearer count for more.
    weights = {2: 1, 1: 2, 0: 2, -1: 1, 3: 0.1, -2: 0.1, 4: 0.01, -3: 0.01}
    around = np.sum([weight * np.roll(by_month, k) for k, weight in weights.items()], axis=0)
    if around[own - 1] > around.mean() / 2 and around.min() < around.mean() / 4:
        return int(around.argmin()) + 1
    return own


def _undated(history: History, request: Periodicity, design: bool) -> Calendar:
    if not isinstance(size := request.period, int) or request.year_starts:
        asked = "`year_starts=`" if isinstance(size, int) else f'`period="{size}"`'
        raise InputError(
            f"{asked} needs dates, and these rows have none. Add a column of dates, or give the "
            "number of rows in a period, as in `period=365`."
        )
    places = np.arange(len(history.rows))
    period = places // size
    whole, count = np.bincount(period) == size, len(places) // size
    tested = whole[period] & (period >= (design_periods(count) if design else 0))
    labels = tuple(f"rows {at + 1:,} to {min(at + size, len(places)):,}" for at in places[::size])
    return Calendar(request, history, places, period, period, labels, whole, tested)
