"""Timestamps as people write them, in one column or in several."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cache

import numpy as np

from twostage.data.series.clocks import DAY, HOUR, Clock, time_texts

Labels = Sequence[tuple[str, list[str]]]  # Each column's header and cells.

_TIME = (
    r"(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?|(?= ?[AP]M))"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?(?![\d:]))?"
)
# An interval, as in 00:00 - 01:00, is known by its start.
_STAMP = re.compile(
    r"(?P<date>\d{1,4}[-./ ] ?\w{1,9}[-./ ] ?\d{1,4}|[a-z]{3,9}\.? \d\d?,? \d{4}|\d{8}|\d{4}-\d\d)"
    rf"(?:[T ,_]+{_TIME})?(?: ?\(?[a-z]{{2,4}}T\)?)?(?: ?[-–] ?\d.*)?",
    re.IGNORECASE,
)
_CLOCK_ALONE = re.compile(rf"{_TIME}(?: ?[-–] ?\d.*)?", re.IGNORECASE)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?")
_NAMED_MONTH = ("%d %b %Y", "%d %B %Y", "%d %b %y", "%b %d %Y", "%B %d %Y")
_EITHER_WAY = ("%Y %m %d", "%Y%m%d", "%Y %m", *_NAMED_MONTH)
_DAY_FIRST, _MONTH_FIRST = ("%d %m %Y", "%d %m %y"), ("%m %d %Y", "%m %d %y")
_EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30T00:00:00")


@dataclass(frozen=True, eq=False)
class Stamps:
    """`readings` has two clocks if day and month could be swapped, and none if a cell is faulty."""

    title: str
    texts: list[str]
    readings: list[Clock]
    faulty: int = -1


def find_stamps(labels: Labels) -> Stamps | None:
    """The first column of dates, with the time of day from another column if it lacks that."""
    for title, texts in [*labels, *_from_parts(labels)]:
        if re.fullmatch(r"(?i).*(time|date|epoch|unix).*", title) and _is_epoch(texts):
            seconds = np.array([int(text[:10]) for text in texts])
            return Stamps(title, texts, [Clock(seconds.astype("datetime64[s]"))])
        if are_serials(title, texts):
            minutes = np.round(np.array([float(text.replace(",", ".")) for text in texts]) * 1440)
            local = _SPREADSHEET_EPOCH + 60 * minutes.astype(np.int64)
            texts = time_texts(local)
        first = _STAMP.fullmatch(texts[0])
        if not first or all(_midnight(first["date"], order) is None for order in (True, False)):
            continue
        stamps = _parsed(title, texts)
        if stamps.readings and not (stamps.readings[0].local.astype(np.int64) % DAY).any():
            return _with_hours(stamps, labels)
        return stamps
    return None


def are_serials(title: str, texts: list[str]) -> bool:
    """A spreadsheet's own numbers for the times from 1982 to 2064, under a header that says so."""
    named = re.fullmatch(r"(?i)date|time|date[ _]?time|time[ _]?stamp", title)
    return bool(named) and all(re.fullmatch(r"[345]\d{4}([.,]\d+)?", text) for text in texts)


def _is_epoch(texts: list[str]) -> bool:
    """Seconds or milliseconds since 1970, up to the year 2030; 2024010100 is a date and an hour."""
    return all(re.fullmatch(r"1[0-8]\d{8}(000)?", text) for text in texts)


def _column(labels: Labels, title: str) -> list[str] | None:
    found = (texts for name, texts in labels if re.fullmatch(title, name, re.IGNORECASE))
    return next((texts for texts in found if all(map(str.isdecimal, texts))), None)


def _from_parts(labels: Labels) -> Labels:
    year, month = _column(labels, "year|jahr"), _column(labels, "month|monat")
    if not year or not month:
        return []
    day = _column(labels, "day|tag") or ["1"] * len(year)
    return [("year", [f"{y}-{m:0>2}-{d:0>2}" for y, m, d in zip(year, month, day, strict=True)])]


def _with_hours(stamps: Stamps, labels: Labels) -> Stamps:
    times = next((texts for _, texts in labels if _CLOCK_ALONE.fullmatch(texts[0])), None)
    if times is None and (hours := _column(labels, "hour( ?_?ending)?|stunde")):
        numbers = list(map(int, hours))
        start = int(min(numbers) == 1 and max(numbers) >= 24)  # Hour 1 of 24 starts at midnight.
        minutes = _column(labels, "minute") or ["0"] * len(hours)
        times = [f"{h - start:02}:{m:0>2}" for h, m in zip(numbers, minutes, strict=True)]
    if times is None:
        return stamps
    days = (text.removesuffix(" 00:00:00") for text in stamps.texts)
    return _parsed(stamps.title, [f"{day} {time}" for day, time in zip(days, times, strict=True)])


def _parsed(title: str, texts: list[str]) -> Stamps:
    if _PLAIN_ISO.fullmatch(texts[0]) and set(map(len, texts)) == {len(texts[0])}:
        with suppress(ValueError):
            return Stamps(title, texts, [Clock(np.array(texts, dtype="datetime64[s]"))])
    dates, seconds, zones = [], [], []
    for row, text in enumerate(texts):
        if not (found := _STAMP.fullmatch(text)):
            return Stamps(title, texts, [], row)
        dates.append(found["date"])
        seconds.append(_time_of_day(*found.group("hour", "minute", "second", "half")))
        zones.append(_offset(found["zone"]) if found["zone"] else None)
    offsets = None if None in zones else np.array(zones, dtype=np.int64)
    readings: list[Clock] = []
    faulty = -1
    for day_first in (True, False):
        known = {date: _midnight(date, day_first) for date in set(dates)}
        days = [known[date] for date in dates]
        if None in days:
            faulty = max(faulty, days.index(None))
            continue
        local = (np.array(days) + seconds).astype("datetime64[s]")
        if not any(np.array_equal(local, other.local) for other in readings):
            readings.append(Clock(local, offsets))
    return Stamps(title, texts, readings, -1 if readings else faulty)


def _midnight(date: str, day_first: bool) -> int | None:
    # Nobody writes the month first between points.
    forms = _DAY_FIRST if day_first or "." in date else _MONTH_FIRST
    spaced = " ".join(re.split(r"[-./, ]+", date))
    for form in (*forms, *_EITHER_WAY):
        with suppress(ValueError):
            moment = datetime.strptime(spaced, form)
            if 1800 <= moment.year < 2200:
                return (moment - _EPOCH).days * DAY
    return None


@cache
def _time_of_day(hour: str | None, minute: str | None, second: str | None, half: str | None) -> int:
    hours = int(hour or 0)
    if half:
        hours = hours % 12 + (12 if half.upper() == "PM" else 0)
    return hours * HOUR + int(minute or 0) * 60 + int(second or 0)


@cache
def _offset(zone: str) -> int:
    if zone[0] not in "+-":
        return 0
    return int(f"{zone[0]}1") * (int(zone[1:3]) * HOUR + int(zone[3:].lstrip(":") or 0) * 60)
