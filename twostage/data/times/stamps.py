"""Finding each row's time among a table's labels, in one column or in several."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from twostage.base.arrays import Indices
from twostage.data.fields import Fields
from twostage.data.raw_table import numbered
from twostage.data.times.dates import THREE_NUMBERS, date_readings
from twostage.data.times.hours import (
    CLOCK,
    NotATime,
    is_clock_time,
    numbers_in,
    says_ending,
    with_clock_times,
    with_numbered_times,
)
from twostage.scenarios.series.clocks import Clock, Times, usual_step

TIME_TITLE = re.compile(r"(?i)date|time|datum|zeit|fecha|epoch|unix|\butc\b|month|^dt$|yyyymm")
_PARTS = {
    "year": r"year|yr|yyyy|yy|jahr",
    "month": r"month|mon?|mm|monat",
    "day": r"day|dy|dd|tag",
    "day of year": r"doy|yday|day ?_?of ?_?year",
    "hour": r"(\w+[ _])?(hour|hr|he|hh|stunde|heure|hora)([ _]?(end|begin|start)\w*)?( ?\(.*\))?",
    "minute": r"minute|min|mn",
}
PART_TITLE = re.compile("|".join(_PARTS.values()), re.IGNORECASE)
_DATE = re.compile(rf"{THREE_NUMBERS}|\d{{8}}|.*?(?=[T ,_:]+{CLOCK}|$)", re.DOTALL)
_SEPARATORS = "T ,_:"
_YEAR_LAST = re.compile(r"(.* \d\d?) (\d\d:\d\d:\d\d.*) (\d{4})")  # As in Unix's own dates.
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?(?P<zone>Z|[-+]\d\d:?\d\d)?)?")
_EPOCH = re.compile(r"(1[0-8]\d{8}|[3-9]\d{8})((000){1,3}|\.\d+)?", re.ASCII)
_SERIAL = re.compile(r"[2-5]\d{4}([.,]\d+)?", re.ASCII)  # From 1954 to 2064.
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30T00:00:00")
_CELLS_JUDGED = 20


class Label(NamedTuple):
    """A column that feeds no random entry."""

    at: int
    title: str
    texts: Sequence[str]


@dataclass(frozen=True, eq=False)
class Stamps:
    labels: tuple[Label, ...]  # The columns that give the times.
    clocks: tuple[Clock, ...] = ()  # The likeliest first, if day and month could be swapped.
    faulty: int | None = None  # Without clocks: the row that is no time, in the last column.
    names: Sequence[str] | None = None  # The cells themselves, if each is a whole time.

    @property
    def only_dates(self) -> bool:
        """Whether several rows share each date, and no time of day tells them apart."""
        seconds = self.clocks[0].seconds
        return self.clocks[0].at_midnight and 2 * len(np.unique(seconds)) <= len(seconds)


def find_stamps(labels: Sequence[Label]) -> Stamps | None:
    """The first column that tells the rows apart by their times, or else the best there is."""
    found = []
    for stamps in _candidates(labels):
        if stamps.clocks and not stamps.only_dates and np.ptp(stamps.clocks[0].seconds):
            return stamps
        found.append(stamps)
    return max(found, key=lambda each: len(set(each.labels[0].texts)), default=None)


def are_dates(title: str, texts: Sequence[str]) -> bool:
    """Whether most of a column's first cells are dates."""
    cells = [text for text in texts[:_CELLS_JUDGED] if text]
    if not cells:
        return False
    if _counted_times(title, cells) is not None:
        return True
    # 202401 may be any number, and 2010/11 a season.
    if not TIME_TITLE.search(title) and all(re.fullmatch(r"\d{6}", text) for text in cells):
        return False
    seasons = [re.fullmatch(r"\d\d(\d\d)[-/](\d\d)", text) for text in cells]
    if all(each and (int(each[1]) + 1) % 100 == int(each[2]) for each in seasons):
        return False
    known = max(np.count_nonzero(~np.isnat(each)) for each in date_readings(_split(cells)[0]))
    return bool(2 * known > len(cells))


def _candidates(labels: Sequence[Label]) -> Iterator[Stamps]:
    for label in labels:
        if are_dates(label.title, label.texts):
            stamps = _of_column(label)
            dated = stamps.clocks and stamps.clocks[0].at_midnight
            yield _likeliest(_with_time_of_day(stamps, labels) if dated else stamps)
    if in_parts := _of_parts(labels):
        yield _with_time_of_day(in_parts, labels) if in_parts.clocks else in_parts


def _counted_times(title: str, texts: Sequence[str]) -> Times | None:
    """Seconds since 1970, or a spreadsheet's days, under a header that says that they are times."""
    if not (_EPOCH.fullmatch(texts[0]) or _SERIAL.fullmatch(texts[0])):
        return None
    if TIME_TITLE.search(title) and all(map(_EPOCH.fullmatch, texts)):
        return np.array([int(_EPOCH.sub(r"\1", text, 1)) for text in texts]).astype("datetime64[s]")
    named = re.fullmatch(r"(?i)date|time|date[ _]?time|time[ _]?stamp|datum", title)
    if named and all(map(_SERIAL.fullmatch, texts)):
        minutes = np.round(np.array([float(text.replace(",", ".")) for text in texts]) * 1440)
        return np.asarray(_SPREADSHEET_EPOCH + 60 * minutes.astype(np.int64))
    return None


def _of_column(label: Label) -> Stamps:
    _, title, texts = label
    if (counted := _counted_times(title, texts)) is not None:
        return Stamps((label,), (Clock(counted, ending=says_ending(title)),))
    if clock := _plain_iso(texts):
        return Stamps((label,), (replace(clock, ending=says_ending(title)),), names=texts)
    dates, times = _split(texts)
    which, distinct = numbered(dates)
    readings = [each[which] for each in date_readings(distinct)]
    sound = [each for each in readings if not np.isnat(each).any()]
    if not sound:
        return Stamps((label,), faulty=max(int(np.isnat(each).argmax()) for each in readings))
    sound = [each for k, each in enumerate(sound) if not any((each == e).all() for e in sound[:k])]
    try:
        clocks = tuple(_with_times(days, title, times) for days in sound)
    except NotATime as fault:
        return Stamps((label,), faulty=fault.row)
    # A year of two digits stands first only where that reading is plainly better.
    if len(clocks) > 1 and sound[-1] is readings[-1]:
        *usual, year_first = clocks
        better = _irregular_steps(year_first) < min(map(_irregular_steps, usual))
        clocks = (year_first,) if better else tuple(usual)
    return Stamps((label,), clocks, names=texts)


def _plain_iso(texts: Sequence[str]) -> Clock | None:
    """The usual column, which NumPy reads at once: all alike, and in one time zone."""
    if not (form := _PLAIN_ISO.fullmatch(texts[0])):
        return None
    with suppress(ValueError):  # Such as 24:00, or a faulty cell.
        if isinstance(texts, Fields):
            cells = texts.of_one_width()
        else:
            cells = np.array(texts, dtype="S") if len(set(map(len, texts))) == 1 else None
        if cells is None:
            return None
        if form["zone"]:
            zones = cells.view(np.uint8).reshape(len(cells), -1)[:, form.start("zone") :]
            if (zones != zones[0]).any():
                return None
            cells = cells.astype(f"S{form.start('zone')}")
        return Clock(cells.astype("datetime64[s]"))
    return None


def _split(texts: Sequence[str]) -> tuple[list[str], list[str]]:
    """Each cell's date, and its time of day."""
    if _YEAR_LAST.fullmatch(texts[0]):
        texts = [_YEAR_LAST.sub(r"\1 \3 \2", text) for text in texts]
    ends = [found.end() if (found := _DATE.match(text)) else 0 for text in texts]
    dates = [text[:end] for text, end in zip(texts, ends, strict=True)]
    return dates, [text[end:].lstrip(_SEPARATORS) for text, end in zip(texts, ends, strict=True)]


def _with_times(days: Times, title: str, times: Sequence[str]) -> Clock:
    numbers = numbers_in(times)
    clock = None if numbers is None else with_numbered_times(days, title, numbers, hours=True)
    return clock or with_clock_times(days, title, times)


def _with_time_of_day(stamps: Stamps, labels: Sequence[Label]) -> Stamps:
    """Dates, joined with another column that gives the hour or the period."""
    others = [label for label in labels if label not in stamps.labels]
    repeated = stamps.only_dates
    for label in sorted(others, key=lambda label: not _is_part(label, "hour")):
        used = (*stamps.labels, label)
        hours = _is_part(label, "hour") or bool(re.fullmatch(r"(?i)time|(uhr)?zeit", label.title))
        clocks: list[Clock | None]
        if is_clock_time(label.texts[0]) and (hours or repeated):
            try:
                clocks = [with_clock_times(c.local, *label[1:]) for c in stamps.clocks]
            except NotATime as fault:
                return Stamps(used, faulty=fault.row)
        elif repeated and (numbers := numbers_in(label.texts)) is not None:
            clocks = [
                with_numbered_times(c.local, label.title, numbers, hours=hours)
                for c in stamps.clocks
            ]
            if hours and (minutes := _part(others, "minute")):
                used = (*used, minutes[0])
                clocks = [c and replace(c, local=c.local + 60 * minutes[1]) for c in clocks]
        else:
            continue
        joined = Stamps(used, tuple(clock for clock in clocks if clock))
        # A measurement may happen to run from 0 to 23, but it does not tell the rows apart.
        if joined.clocks and (hours or _are_distinct(joined.clocks[0])):
            return joined
    return stamps


def _are_distinct(clock: Clock) -> bool:
    return len(np.unique(clock.seconds)) > 0.95 * len(clock)


def _is_part(label: Label, part: str) -> bool:
    return bool(re.fullmatch(_PARTS[part], label.title.lstrip("#"), re.IGNORECASE))


def _part(labels: Sequence[Label], part: str) -> tuple[Label, Indices] | None:
    for label in labels:
        if _is_part(label, part) and (numbers := numbers_in(label.texts)) is not None:
            return label, numbers
    return None


def _of_parts(labels: Sequence[Label]) -> Stamps | None:
    """Dates from columns for the year, and for the month and the day or the day of the year."""
    year = _part(labels, "year")
    month = next((label for label in labels if _is_part(label, "month")), None)
    day = _part(labels, "day") if month else _part(labels, "day of year")
    if not year or not (month or day) or not (year[1].min() >= 1000 or day):
        return None
    days = day[1].tolist() if day else [1] * len(year[1])
    rows = zip(year[1].tolist(), month.texts if month else [""] * len(days), days, strict=True)
    which, distinct = numbered(list(rows))
    texts = [
        f"{y:02}-{m.removesuffix('.0')}-{d:02}" if month else f"{y}-{d:03}" for y, m, d in distinct
    ]
    dates = date_readings(texts)[-1][which]
    used = tuple(label for label in (year[0], month, day and day[0]) if label)
    if np.isnat(dates[0]):
        return None
    if np.isnat(dates).any():
        return Stamps(used, faulty=int(np.isnat(dates).argmax()))
    return Stamps(used, (Clock(dates),))


def _likeliest(stamps: Stamps) -> Stamps:
    """Read the wrong way round, days and months make gaps; failing that, they last longer."""
    if len(stamps.clocks) < 2:
        return stamps
    best, other = sorted(stamps.clocks, key=lambda c: (_irregular_steps(c), np.ptp(c.seconds)))
    gaps = _irregular_steps(best)
    clear = gaps < _irregular_steps(other) and 2 * gaps < len(np.unique(best.seconds)) - 1
    return replace(stamps, clocks=(best,) if clear else (best, other))


def _irregular_steps(clock: Clock) -> int:
    ticks, months = np.unique(clock.seconds), clock.months()
    if months is not None and usual_step(np.unique(months)) < 12:
        ticks = np.unique(months)
    return int(np.count_nonzero(np.diff(ticks) != usual_step(ticks)))
