"""A time series, cut into blocks of equal length that serve as scenarios.

Each row gets a slot on a regular grid, and a block is a run of slots. So a missing or repeated
row spoils its own block, and shifts no other. Times are judged on the local clock, which demand
follows.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from twostage.base.arrays import Flags, Indices
from twostage.base.errors import InputError
from twostage.base.report import counted
from twostage.scenarios.series.clocks import (
    DAY,
    HOUR,
    Clock,
    Times,
    duration_text,
    may_change_clocks,
    split,
    usual_step,
)

_WEEK, _YEAR = 7 * DAY, 365 * DAY


@dataclass(frozen=True, eq=False)
class Cut:
    rows: Indices  # Those of the whole blocks, indexed by block and step.
    incomplete: int = 0  # The blocks that have some rows, but not the right ones.
    faults: tuple[str, ...] = ()  # What is wrong with those.
    notes: tuple[str, ...] = ()
    begins: Times | None = None  # When each given row's interval begins, if not at its own time.


def cut_by_count(count: int, size: int, place: str) -> Cut:
    """Rows without times, in the order given."""
    _require_one_block(count, size, place)
    if count % size:
        raise InputError(
            f"{place}: {count:,} rows make {count // size:,} blocks of {size:,} with "
            f"{count % size:,} left over, and there are no timestamps to show where rows are "
            "missing. Add timestamps, or keep whole blocks only."
        )
    note = "There are no timestamps, so the rows were taken as they stand, unchecked for gaps."
    return Cut(np.arange(count).reshape(-1, size), notes=(note,) if size > 1 else ())


def cut_by_time(clock: Clock, size: int, place: str, like: np.datetime64 | None = None) -> Cut:
    """Rows in any order. Whole blocks may be absent, and the record may end within one."""
    _require_one_block(len(clock), size, place)
    # An hour back may be the end of daylight saving.
    instants = clock.instants
    back = np.flatnonzero(instants[1:] < instants[:-1])
    in_order = (
        may_change_clocks(clock.local[back]) & (instants[back] - instants[back + 1] < HOUR)
    ).all()
    notes = [] if in_order else ["The rows were put in time order."]
    step = usual_step(_sorted(clock)[0].seconds)
    if size == 1:
        return Cut(np.argsort(clock.instants, kind="stable")[:, None], notes=tuple(notes))
    if not step:
        raise InputError(f"{place}: every row has the time {clock.text(0)}.")
    if size * step == _YEAR + DAY and len(clock) >= 2 * size - DAY // step:
        raise InputError(
            f"{place}: blocks of {size:,} rows last 366 days, so each would start a day later in "
            f"the year. Give the model {_YEAR // step:,} steps: 29 February is then left out."
        )
    written = clock
    if size * step == _YEAR and (standard := clock.in_standard_time(step)):
        clock = standard
        notes.append("Every year has its clock changes, so the rows were read in standard time.")
    begins = clock.local
    clock, order = _sorted(clock)
    series = _Series(clock, written if order is None else written.take(order), size, step, place)
    cut = series.cut(series.regular_grid(like))
    for grid in series.grids_with_closures() if cut.incomplete else ():
        if (other := series.cut(grid)).rows.size > cut.rows.size:
            cut = other
    if not len(cut.rows) and not cut.incomplete:
        raise InputError(f"{place}: the rows hold no whole block of {size:,}. {cut.notes[-1]}")
    if clock.ending and series.per_day > 1:
        begins = begins - np.timedelta64(step, "s")
    rows = cut.rows if order is None else order[cut.rows]
    return replace(cut, rows=rows, notes=(*notes, *cut.notes), begins=begins)


def _sorted(clock: Clock) -> tuple[Clock, Indices | None]:
    """The times in order, and the rows that they come from if those are others."""
    if (clock.seconds[1:] >= clock.seconds[:-1]).all():
        return clock, None
    order = np.argsort(clock.seconds, kind="stable")
    return clock.take(order), order


def _require_one_block(count: int, size: int, place: str) -> None:
    if count < size:
        raise InputError(f"{place}: {count:,} rows are too few for one block of {size:,}.")


@dataclass(eq=False)
class _Grid:
    slots: Indices  # Of the rows in time order. Blocks start at the multiples of their size.
    fits: Flags  # Whether a row's time is exactly that of its slot.
    rows: Indices  # Which rows these are: a year has no slots for 29 February.
    start_is_clear: bool = True
    notes: list[str] = field(default_factory=list)


class _Series:
    def __init__(self, clock: Clock, written: Clock, size: int, step: int, place: str) -> None:
        self.clock, self.written, self.size, self.place = clock, written, size, place
        self.all_rows = np.arange(len(clock))
        months = clock.months() if step > 27 * DAY else None
        self.monthly = months is not None
        self.step = step if months is None else usual_step(months)
        self.ticks = clock.seconds if months is None else months
        self.per_day = 0 if self.monthly or DAY % step else DAY // step
        if clock.ending and self.per_day > 1:
            self.ticks = self.ticks - step

    def regular_grid(self, like: np.datetime64 | None) -> _Grid:
        slots, within = split(self.ticks, self.step)
        usual = within[0] if not np.ptp(within) else _commonest(within)
        grid = _Grid(slots, within == usual, self.all_rows)
        size, per_day = self.size, self.per_day
        if not per_day or (size % per_day and per_day % size):
            grid.slots = slots - slots[0]
            return grid

        # Blocks start at midnight, unless the record is whole days from another hour: a gas day
        # starts at 06:00, and a meter stamps the first hour of a day 01:00.
        period = min(size, per_day)
        late, last = slots[0] % period, (slots[-1] + 1) % period
        if late and late == last and not self.clock.ending:
            slots = slots - late
            grid.notes.append(f"Blocks start at the hour of {self._when(0)}, not at midnight.")
        elif late:
            grid.start_is_clear = self.clock.ending
        origin = slots[0] - slots[0] % period
        if size <= per_day or size * self.step % _WEEK == 0:
            if like is not None and size > per_day:
                origin -= (origin // per_day - _day_number(like)) % 7 * per_day
            grid.slots = slots - origin
            return grid

        days, of_day = split(slots, per_day)
        leap_day, days_of_365 = _without_leap_days(days)
        if size * self.step == _YEAR:
            origin = _first_day_of_year(days, days_of_365, like) * per_day
            if leap_day.any():
                grid.notes.append("29 February was left out, so that every year has 365 days.")
        elif leap_day.any() or not ((np.diff(days) == 2) & (np.diff(days_of_365) == 1)).any():
            grid.slots = slots - origin
            return grid
        else:  # The source passes over leap days, as in most weather years: those are no gaps.
            origin += (days_of_365[0] - days[0]) * per_day
        kept = ~leap_day
        grid.slots = (days_of_365 * per_day + of_day - origin)[kept]
        grid.fits, grid.rows = grid.fits[kept], grid.rows[kept]
        return grid

    def grids_with_closures(self) -> Iterator[_Grid]:
        """Opening hours or uneven snapshots that come round each day, and working days."""
        if self.monthly or self.step > DAY:
            return
        hours = _usual_offsets(self.ticks, DAY)
        weekdays = _usual_offsets(self.ticks // DAY, 7)
        # A block that would last whole days with no closure has gaps, and no opening hours.
        closes = self.size * self.step % DAY > 0 or self.size == len(hours)
        if len(hours) and not (len(hours) == self.per_day or closes):
            return
        week = (weekdays[:, None] * DAY + hours).ravel()
        for length, offsets in ((DAY, hours), (_WEEK, week)):
            count = len(offsets)
            if not count or (count % self.size and self.size % count):
                continue
            rounds, within = split(self.ticks, length)
            position = np.maximum(np.searchsorted(offsets, within, side="right") - 1, 0)
            pauses = np.diff(offsets, prepend=offsets[-1] - length)
            one_closure = length == _WEEK or np.count_nonzero(pauses != self.step) == 1
            slots = rounds * count + position - (pauses.argmax() if one_closure else 0)
            origin = slots[0] - slots[0] % min(count, self.size)
            yield _Grid(slots - origin, offsets[position] == within, self.all_rows)

    def cut(self, grid: _Grid) -> Cut:
        size = self.size
        blocks, steps = split(grid.slots, size)
        firsts = np.flatnonzero(np.append(True, blocks[1:] != blocks[:-1]))
        counts = np.diff(firsts, append=len(blocks))
        follows = np.append(True, np.diff(grid.slots) == 1)
        follows[firsts] = True
        unbroken = np.logical_and.reduceat(follows & grid.fits, firsts)
        whole = unbroken & (counts == size)
        incomplete, notes, faults = ~whole, list(grid.notes), []

        # That the record begins or ends within a block says nothing about that block's values.
        if steps[0] and not grid.start_is_clear:
            faults.append(self._doubtful_start())
            notes.append(f"The series starts at {self._when(0)}, and was cut from midnight.")
        elif incomplete[0] and unbroken[0] and steps[counts[0] - 1] == size - 1:
            incomplete[0] = False
            notes.append(
                f"The first {counted(int(counts[0]), 'row')}, from {self._when(0)}, came before "
                "the start of a block, and went unused."
            )
        if incomplete[-1] and unbroken[-1] and steps[firsts[-1]] == 0:
            incomplete[-1] = False
            notes.append(
                f"An unfinished block of {counted(int(counts[-1]), 'row')}, from "
                f"{self._when(grid.rows[firsts[-1]])}, was left out."
            )
        if len(breaks := np.flatnonzero(np.diff(blocks[firsts]) > 1)):
            before = self._when(grid.rows[firsts[breaks[0] + 1] - 1])
            notes.append(
                f"The series has {counted(len(breaks), 'break')} of whole blocks, first after "
                f"{before}."
            )
        if incomplete.any():
            faults += self._faults(grid, np.repeat(incomplete, counts))
        rows = grid.rows[np.repeat(whole, counts)].reshape(-1, size)
        return Cut(rows, int(incomplete.sum()), tuple(faults), tuple(notes))

    def _doubtful_start(self) -> str:
        return (
            f"{self.place}: the series runs from {self._when(0)} to {self._when(-1)}, so blocks "
            "could start at that hour or at midnight. From midnight, the first one lacks rows. If "
            "each time is the end of its interval, say so in its header, as in 'hour ending'."
        )

    def _faults(self, grid: _Grid, spoilt: Flags) -> list[str]:
        """The first fault of each kind between two rows, and how many there are."""
        steps = np.diff(grid.slots)
        odd = ((steps != 1) | ~grid.fits[1:] | ~grid.fits[:-1]) & (spoilt[1:] | spoilt[:-1])
        before, after = grid.rows[:-1][odd], grid.rows[1:][odd]
        lengths = self.ticks[after] - self.ticks[before]
        changes = self.clock.changes(before, after, self.step) & (not self.monthly)
        kinds = np.select([changes, lengths == 0, steps[odd] > 1], [0, 1, 2], 3)
        faults = []
        for kind, first, count in zip(
            *np.unique(kinds, return_index=True, return_counts=True), strict=True
        ):
            earlier, later = self._when(before[first]), self._when(after[first])
            usual = f"the usual step is {self._length(self.step)}"
            if kind == 0:
                days = np.unique(self.clock.local[after[changes]].astype("datetime64[D]"))
                hours = 23 if lengths[first] > self.step else 25
                fault, count = f"{days[0]} is a daylight-saving day of {hours} hours", len(days)
            elif kind == 1:
                fault = f"{later} occurs twice"
            elif kind == 2:
                fault = f"there is a gap between {earlier} and {later}, where {usual}"
            else:
                fault = f"{later} comes {self._length(lengths[first])} after {earlier}, and {usual}"
            others = f" (the first of {count:,} such)" if count > 1 else ""
            advice = {
                0: " Times in UTC or in standard time have none.",
                1: " Several series go in columns of their own.",
            }.get(kind, "")
            faults.append(f"{self.place}: {fault}{others}.{advice}")
        return faults

    def _when(self, row: int) -> str:
        return self.written.text(row)

    def _length(self, ticks: int) -> str:
        return counted(int(ticks), "month") if self.monthly else duration_text(int(ticks))


def _commonest(numbers: Indices) -> int:
    values, counts = np.unique(numbers, return_counts=True)
    return int(values[counts.argmax()])


def _usual_offsets(ticks: Indices, length: int) -> Indices:
    """The places within a day or a week that most of the days or weeks with any row have."""
    rounds, within = split(np.unique(ticks), length)
    offsets, counts = np.unique(within, return_counts=True)
    return offsets[2 * counts > max(len(np.unique(rounds)), 2)]


def _day_number(moment: np.datetime64) -> int:
    return int(moment.astype("datetime64[D]").astype(np.int64))


def _without_leap_days(days: Indices) -> tuple[Flags, Indices]:
    """Which of these sorted days are 29 February, and their numbers in a calendar without it."""
    first, last = np.array(days[[0, -1]], dtype="datetime64[D]").astype("datetime64[Y]")
    years = np.arange(first, last + 1)
    starts = years.astype("datetime64[D]").astype(np.int64)
    is_leap = (years + 1).astype("datetime64[D]").astype(np.int64) - starts == 366
    leap_days = starts[is_leap] + 59
    edges = np.searchsorted(days, leap_days[:, None] + [0, 1]).ravel()
    # Ordinary days and leap days take turns.
    lengths = np.diff(edges, prepend=0, append=len(days))
    passed, is_leap_day = np.divmod(np.arange(len(lengths)), 2)
    return np.repeat(is_leap_day == 1, lengths), days - np.repeat(starts[0] + passed, lengths)


def _first_day_of_year(days: Indices, days_of_365: Indices, like: np.datetime64 | None) -> int:
    """1 January, unless the record shows a year of its own, such as a water year."""
    if like is not None:
        return int(_without_leap_days(np.array([_day_number(like)]))[1][0])
    first, end = int(days_of_365[0]), int(days_of_365[-1]) + 1
    opens_a_month = np.datetime64(int(days[0]), "D").item().day == 1
    holds_a_calendar_year = end // 365 > -(-first // 365)
    own = (end - first) % 365 == 0 or (opens_a_month and end % 365) or not holds_a_calendar_year
    return first if own else 0
