"""The time of day: as a clock shows it, or as the number of an hour or a settlement period."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np
from dateutil import parser

from twostage.base.arrays import Indices
from twostage.data.raw_table import numbered
from twostage.scenarios.series.clocks import DAY, HOUR, Clock, Times, may_change_clocks

CLOCK = r"\d\d?(?:[:h]\d\d| ?[AaPp]\.?[Mm]\b)"
_CLOCK = re.compile(CLOCK)
_NUMBER = re.compile(r"(?:[A-Za-z]{1,11}[ _]?)?(\d{1,4})(?:\.0)?[hH*X]?", re.ASCII)
# An interval, as in 00:00 - 01:00, is known by its start.
_INTERVAL_END = re.compile(r"(?:^| )(?:-|to) |–|-\d+[./]|/\d{4}")
_ZONE = re.compile(
    r" ?\(?(?:(?:UTC|GMT)? ?(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?|(?P<utc>Z|UTC|GMT)"
    r"|[A-Z]{2,4}T|MES?Z)\)?(?: \(.*\))?$"
)
_ENDING = re.compile(r"(?i)(?<![a-z])(end|ending|he|ende|bis)(?![a-z])|(hour|interval)end")
_PERIODS_A_DAY = (24, 48, 96, 144, 288)
# More are the ends of intervals such as 00:00-01:00.
_MOST_OFFSETS = 3
_UNKNOWN = 10**9


class NotATime(Exception):
    def __init__(self, row: int) -> None:
        self.row = row


def is_clock_time(text: str) -> bool:
    return bool(_CLOCK.match(text))


def says_ending(title: str) -> bool:
    """Whether a header says that each time is the end of its interval."""
    return bool(_ENDING.search(title))


def with_clock_times(days: Times, title: str, texts: Sequence[str]) -> Clock:
    which, distinct = numbered(texts)
    parsed = [_clock_time(text) for text in distinct]
    if None in parsed:
        raise NotATime(int((which == parsed.index(None)).argmax()))
    seconds, offsets = np.array(parsed).T
    zoned = _UNKNOWN not in offsets and len(set(offsets)) <= _MOST_OFFSETS
    ending = says_ending(title) or (DAY in seconds and 0 not in seconds)
    return Clock(days + seconds[which], offsets[which] if zoned else None, ending)


def _clock_time(text: str) -> tuple[int, int] | None:
    """Seconds since midnight, and ahead of UTC."""
    text, offset = _INTERVAL_END.split(text)[0].strip(" *"), _UNKNOWN
    if zone := _ZONE.search(text):
        text = text[: zone.start()]
        if zone["sign"]:
            minutes = 60 * int(zone["hours"]) + int(zone["minutes"] or 0)
            offset = int(f"{zone['sign']}{60 * minutes}")
        elif zone["utc"]:
            offset = 0
    if not text or re.fullmatch(r"24(:?00){0,2}", text):
        return DAY if text else 0, offset
    with suppress(ValueError, OverflowError):
        if is_clock_time(text):
            moment = parser.parse(text, default=datetime.min, ignoretz=True)
            if moment.date() != datetime.min.date():
                return None
            time = moment.time()
        else:
            time = parser.isoparser().parse_isotime(text)
        return time.hour * HOUR + time.minute * 60 + time.second, offset
    return None


def numbers_in(texts: Sequence[str]) -> Indices | None:
    """The numbers of cells such as 7, HE07 or 7.0, if all are so."""
    if not _NUMBER.fullmatch(texts[0]):
        return None
    which, distinct = numbered(texts)
    found = [int(each[1]) for each in map(_NUMBER.fullmatch, distinct) if each]
    return np.array(found)[which] if len(found) == len(distinct) else None


def with_numbered_times(days: Times, title: str, numbers: Indices, *, hours: bool) -> Clock | None:
    """Numbers that run through a whole day, from 0, from 1 or as 2330; any, if they are `hours`."""
    values = np.unique(numbers)
    least, most = int(values[0]), int(values[-1])
    as_clock = 100 <= most <= 2400 and (values % 100 < 60).all() and (values % 5 == 0).all()
    if as_clock and (hours or (least <= 100 and most >= 2300)):
        seconds = numbers // 100 * HOUR + numbers % 100 * 60
        return Clock(days + seconds, ending=says_ending(title) or (most == 2400 and least > 0))
    whole = [count for count in _PERIODS_A_DAY if count - 1 <= most <= count + count // 24]
    if not (whole and least <= 1) and not (hours and most <= 25):
        return None
    count = whole[0] if whole else 24
    step = DAY // count
    from_one = least > 0 and (most >= count or says_ending(title))
    seconds = _on_the_clock(days, (numbers - from_one) * step, step)
    # A number past the day's last repeats that one, and so spoils no other day.
    return Clock(days + np.minimum(seconds, DAY - step))


def _on_the_clock(days: Times, elapsed: Indices, step: int) -> Indices:
    """Markets number the periods of a daylight-saving day straight through, to 23 or 25 hours."""
    rows = np.flatnonzero(may_change_clocks(days))
    seconds = elapsed.copy()
    for day in np.unique(days[rows]):
        own = rows[days[rows] == day]
        extra = len(own) * step - DAY
        if abs(extra) == HOUR and elapsed[own].max() == DAY + extra - step:
            seconds[own] -= extra * (elapsed[own] >= 2 * HOUR)
    return seconds
