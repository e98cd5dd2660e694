"""Dates as people write them.

dateutil reads the names of months and the ISO forms. It would decide the order of 01/02/2024 cell
by cell, and the century of 61 by today's date, so those two are decided here, for a whole column.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np
from dateutil import parser

from twostage.base.arrays import Indices
from twostage.scenarios.series.clocks import Times

# After a weekday, perhaps. In 01/10 23:00, the third number is an hour.
THREE_NUMBERS = (
    r"(?:[A-Za-z]{2,9}\.?,? )?(?!\d+[-/]\d+ |\d+\.\d+\.? \d+:)"
    r"(\d{1,4})[-./ 年] ?(\d\d?)[-./ 月] ?(\d{1,4})(?!\d)[.日]?"
)
_THREE_NUMBERS = re.compile(THREE_NUMBERS, re.ASCII)
_MONTH = re.compile(r"(?P<y>\d{4})[-/M]?(?P<m>\d\d)|(?P<month>\d\d?)[-/.](?P<year>\d{4})", re.ASCII)
_QUARTER = re.compile(r"(\d{4})[- ]?Q([1-4])", re.ASCII)
_ISO = re.compile(r"\d{8}|\d{4}-(\d{3}|W\d\d(-\d)?)", re.ASCII)
_WORDS = parser.parserinfo()
_FIRST_YEAR, _LAST_YEAR = 1700, 2300
# A column of two-digit years ends before this one.
_CENTURY_ENDS = 2050

_Fields = tuple[int, int, int]  # Year, month and day.
_NO_DATE = (0, 0, 0)


def date_readings(texts: Sequence[str]) -> list[Times]:
    """The dates with the day, the month and the year first. What is no date that way is NaT."""
    fields = np.array([_readings(text) for text in texts]).reshape(-1, 3, 3)
    return [_dates(*fields[:, order].T) for order in range(3)]


def _readings(text: str) -> tuple[_Fields, ...]:
    if not (found := _THREE_NUMBERS.fullmatch(text)):
        return (_unambiguous(text),) * 3
    first, second, third = map(int, found.groups())
    if len(found[1]) == 4:
        return ((first, second, third),) * 3
    if len(found[3]) not in (2, 4):
        return (_NO_DATE,) * 3
    day_first = third, second, first
    # Nobody writes the month first between points.
    month_first = day_first if "." in text else (third, first, second)
    year_first = (first, second, third) if len(found[1]) == len(found[3]) else _NO_DATE
    return day_first, month_first, year_first


def _unambiguous(text: str) -> _Fields:
    if found := _MONTH.fullmatch(text):
        return int(found["y"] or found["year"]), int(found["m"] or found["month"]), 1
    if found := _QUARTER.fullmatch(text):
        return int(found[1]), 3 * int(found[2]) - 2, 1
    with suppress(ValueError, OverflowError):
        if _ISO.fullmatch(text):
            day = parser.isoparse(text)
            return day.year, day.month, day.day
        lengths = list(map(len, re.findall(r"\d+", text)))
        words = re.findall(r"[^\W\d]+", text)
        if any(map(_WORDS.month, words)) and (4 in lengths or len(lengths) == 2):
            day = parser.parse(text, default=datetime(1, 1, 1), ignoretz=True)
            return day.year if 4 in lengths else day.year % 100, day.month, day.day
    return _NO_DATE


def _dates(years: Indices, months: Indices, days: Indices) -> Times:
    valid = (months >= 1) & (months <= 12) & (days >= 1)
    if (short := valid & (years < 100)).any():
        years = np.where(short, _with_century(years, np.unique(years[short])), years)
    starts = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = starts.astype("datetime64[D]") + (days - 1)
    valid &= (dates.astype("datetime64[M]") == starts) & (years >= _FIRST_YEAR)
    valid &= years <= _LAST_YEAR
    return np.where(valid, dates, np.datetime64("NaT", "D")).astype("datetime64[s]")


def _with_century(years: Indices, seen: Indices) -> Indices:
    """The record ends where the longest run of years is absent: 61 to 78 is 1961 to 1978."""
    last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
    end = last + (2000 if 2000 + last < _CENTURY_ENDS else 1900)
    return np.asarray(end - (last - years) % 100)
