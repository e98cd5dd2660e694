"""The times of a series, as the local clock showed them."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twostage.base.arrays import Flags, Indices
from twostage.base.errors import InputError
from twostage.base.report import counted

Times = NDArray[np.datetime64]

HOUR = 3600
DAY = 24 * HOUR
_DRIFT = 2  # Seconds.
# The weeks in which Europe, North America, Australia and New Zealand change their clocks.
_CHANGES = ((3, 8), (3, 25), (4, 1), (9, 24), (10, 1), (10, 25), (11, 1))


@dataclass(frozen=True, eq=False)
class Clock:
    local: Times  # To the second.
    offsets: NDArray[np.int64] | None = None  # Seconds ahead of UTC, where the zone is known.
    ending: bool = False  # Whether each time is said to be the end of its interval.

    @staticmethod
    def of(times: Any, place: str) -> "Clock":
        """From a pandas index or column, an array of datetime64, or a sequence of datetimes."""
        if isinstance(times, Clock):
            return times
        if hasattr(times, "to_timestamp") and hasattr(times, "freqstr"):  # A PeriodIndex.
            times = times.to_timestamp()
        offsets = None
        if getattr(times, "tz", None):  # A DatetimeIndex, which can drop its zone all at once.
            times, in_utc = times.tz_localize(None), times.tz_convert(None)
            offsets = np.asarray(times - in_utc).astype("timedelta64[s]").astype(np.int64)
        moments = np.asarray(times)
        if moments.dtype.kind != "M":
            if not all(isinstance(moment, date) for moment in moments):
                raise InputError(f"{place}: the times are not all dates. Parse them first.")
            moments, offsets = _without_zones(moments)
        if np.isnat(moments).any():
            row = int(np.isnat(moments).argmax()) + 1
            raise InputError(f"{place}: row {row:,} has no time. Fill it in.")
        return Clock(moments.astype("datetime64[s]"), offsets)

    def __len__(self) -> int:
        return len(self.local)

    @property
    def seconds(self) -> NDArray[np.int64]:
        return self.local.view(np.int64)

    @property
    def instants(self) -> NDArray[np.int64]:
        """Seconds that never run backward, if the zone is known."""
        return self.seconds if self.offsets is None else self.seconds - self.offsets

    @cached_property
    def at_midnight(self) -> bool:
        """Whether these are dates alone."""
        return not any(split(part, DAY)[1].any() for part in (self.seconds[:2], self.seconds))

    @cached_property
    def _text_length(self) -> int:
        return _text_length(self.local)

    def text(self, row: int) -> str:
        return str(self.local[row])[: self._text_length].replace("T", " ")

    def take(self, rows: Indices) -> "Clock":
        offsets = None if self.offsets is None else self.offsets[rows]
        return Clock(self.local[rows], offsets, self.ending)

    def tidied(self) -> "Clock":
        """The times that were meant, where a spreadsheet or a meter wrote them in its own way."""
        return self._on_the_minute()._with_late_midnights()

    def _on_the_minute(self) -> "Clock":
        """Adding 1/24 of a day again and again turns 11:00 into 10:59:59.999."""
        if not split(self.seconds, 60)[1].any():
            return self
        off = (self.seconds + _DRIFT) % 60 - _DRIFT
        if off.max() > _DRIFT or 0 < usual_step(np.sort(self.seconds)) < 30:
            return self
        return replace(self, local=self.local - off.astype("timedelta64[s]"))

    def _with_late_midnights(self) -> "Clock":
        """Where each date runs 01:00, …, 23:00, 00:00, that midnight is the day's end."""
        midnights = np.flatnonzero(split(self.seconds, DAY)[1] == 0)
        if not 0 < 2 * len(midnights) <= len(self):
            return self
        for way in (1, -1):  # The file may be newest first.
            rows = midnights[(midnights - 2 * way >= 0) & (midnights - 2 * way < len(self))]
            midnight, last, earlier = (self.seconds[rows - back * way] for back in range(3))
            step = last - earlier
            closing = (step > 0) & (midnight + DAY - last == step) & (earlier > midnight)
            if 2 * closing.sum() > len(rows):
                local = self.local.copy()
                local[midnights] += DAY
                return replace(self, local=local, ending=True)
        return self

    def changes(self, before: Indices, after: Indices, step: int) -> Flags:
        """Whether daylight saving begins or ends between each pair of rows."""
        if self.offsets is not None:
            return np.asarray(self.offsets[after] != self.offsets[before])
        at_night = self.seconds[after] % DAY < 5 * HOUR
        # Sorting puts the two readings of a repeated hour side by side.
        lengths = self.seconds[after] - self.seconds[before]
        an_hour_off = np.isin(lengths, (0, step + HOUR, step - HOUR)) & (step <= HOUR)
        return np.asarray(may_change_clocks(self.local[after]) & at_night & an_hour_off)

    def in_standard_time(self, step: int) -> "Clock | None":
        """The times without daylight saving, or None if they have none or it cannot be undone."""
        if step >= DAY:
            return None
        if self.offsets is not None:
            ahead = self.offsets
        else:
            rows = np.arange(len(self))[:: 1 if self.local[-1] > self.local[0] else -1]
            if step == HOUR:  # Within a repeated hour, shorter steps have only the file's order.
                rows = rows[np.argsort(self.seconds[rows], kind="stable")]
            jumps = np.diff(self.seconds[rows]) - step
            at = np.flatnonzero(abs(jumps) == HOUR)
            at = at[self.changes(rows[at], rows[at + 1], step)]
            if len(at) < 2 or (jumps[at][1:] == jumps[at][:-1]).any():
                return None
            moves = np.zeros(len(self), dtype=np.int64)
            moves[at + 1] = jumps[at]
            ahead = np.empty_like(moves)
            ahead[rows] = np.cumsum(moves)
        if not np.ptp(ahead):
            return None
        return Clock(self.local - (ahead - ahead.min()), ending=self.ending)

    def months(self) -> NDArray[np.int64] | None:
        """The months' numbers, if all times fall on the same day of a month, or on its last."""
        days = self.local.astype("datetime64[D]")
        months = days.astype("datetime64[M]")
        same_day = len(np.unique(self.local - months)) == 1
        last_day = ((days + 1).astype("datetime64[M]") != months).all()
        several = len(np.unique(months)) == len(np.unique(self.local)) > 1
        return months.astype(np.int64) if several and (same_day or last_day) else None


def may_change_clocks(moments: Times) -> Flags:
    """Whether each time falls on a Sunday on which daylight saving begins or ends somewhere."""
    days, months = moments.astype("datetime64[D]"), moments.astype("datetime64[M]")
    month, day = months.astype(np.int64) % 12 + 1, (days - months).astype(np.int64) + 1
    in_season = np.any([(month == m) & (d <= day) & (day < d + 7) for m, d in _CHANGES], axis=0)
    return np.asarray(in_season & (days.astype(np.int64) % 7 == 3))


def _without_zones(moments: NDArray[Any]) -> tuple[Times, NDArray[np.int64] | None]:
    # pandas' NaT is a datetime that differs from itself.
    known = [moment if moment == moment else None for moment in moments]
    local = [each.replace(tzinfo=None) if isinstance(each, datetime) else each for each in known]
    zones = [each.utcoffset() if isinstance(each, datetime) else None for each in known]
    seconds = [int(zone.total_seconds()) for zone in zones if zone is not None]
    offsets = np.array(seconds, dtype=np.int64) if len(seconds) == len(zones) else None
    return np.array(local, dtype="datetime64[s]"), offsets


def split(ticks: Indices, length: int) -> tuple[Indices, Indices]:
    """As `divmod`, which NumPy does several times more slowly."""
    whole = ticks // length
    rest = whole * length
    return whole, np.subtract(ticks, rest, out=rest)


def usual_step(ticks: NDArray[np.int64]) -> int:
    """The commonest distance between sorted times that differ, or 0."""
    steps = np.diff(ticks)
    if len(steps) and steps[0] > 0 and 2 * np.count_nonzero(steps == steps[0]) > len(steps):
        return int(steps[0])
    lengths, counts = np.unique(steps[steps > 0], return_counts=True)
    return int(lengths[counts.argmax()]) if len(lengths) else 0


def time_texts(times: Times) -> list[str]:
    """Dates, with hours and minutes, or seconds too, only if some time needs them."""
    length = _text_length(times)
    if length == len("2024-01-31"):
        return list(map(bytes.decode, times.astype("datetime64[D]").astype("S10").tolist()))
    return [text[:length].replace("T", " ") for text in np.datetime_as_string(times).tolist()]


def _text_length(times: Times) -> int:
    seconds = times.astype(np.int64)
    return 19 if (seconds % 60).any() else 16 if (seconds % DAY).any() else 10


def duration_text(seconds: int) -> str:
    units = (("day", DAY), ("hour", HOUR), ("minute", 60), ("second", 1))
    unit, count = next((unit, seconds // each) for unit, each in units if seconds % each == 0)
    return counted(count, unit)
