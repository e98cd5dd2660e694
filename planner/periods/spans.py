"""The stretch of time that dated rows cover, and its years, quarters, months and weeks."""

import numpy as np
from numpy.typing import NDArray

from twostage.base.arrays import Flags, Indices

Times = NDArray[np.datetime64]

DAY = np.timedelta64(86_400, "s")
# A year is whole if it lacks no more than a holiday at either end.
HOLIDAY = 10 * DAY
# Rows this far apart stand for a year each.
YEARLY = 300 * DAY


class Span:
    """The times of the rows in order, and the whole years that they cover or leave `absent`."""

    def __init__(self, times: Times) -> None:
        self.times = times.astype("datetime64[s]")
        self.months = times.astype("datetime64[M]").astype(np.intp)
        gaps = np.diff(np.unique(self.times))
        self.step = np.sort(gaps)[len(gaps) // 2] if len(gaps) else DAY
        self.end = self.times[-1] + self.step
        self.slack = max(HOLIDAY, self.step)
        self.absent = int((gaps / (365 * DAY)).astype(int).sum())
        self.years = int((self.end - self.times[0] + self.slack) / (365.25 * DAY)) - self.absent
        if self.step >= YEARLY:
            self.years = len(np.unique(self.year_numbers(self.own_start)))

    @property
    def own_start(self) -> int:
        """The month in which the history opens, or is about to."""
        opening = self.times[0] + (0 if self.step > HOLIDAY else HOLIDAY)
        return int(opening.astype("datetime64[M]").astype(int)) % 12 + 1

    def year_numbers(self, start: int) -> Indices:
        return (self.months - (start - 1)) // 12

    def covers(self, first_months: Indices, length: int) -> Flags:
        """Whether the rows reach both ends of the periods of `length` months from these on."""
        opens, closes = ((first_months + k).astype("datetime64[M]") for k in (0, length))
        slack = max(self.slack * length / 12, self.step)
        covered = (opens >= self.times[0] - slack) & (closes <= self.end + slack)
        return np.asarray(covered | (self.step >= YEARLY))

    def whole_years(self, start: int) -> Indices:
        years = np.unique(self.year_numbers(start))
        return years.compress(self.covers(12 * years + start - 1, 12))


def periods_of(span: Span, kind: str | int, start: int) -> tuple[Indices, tuple[str, ...], Flags]:
    """Each row's period, and each period's label and whether it is whole."""
    days = span.times.astype("datetime64[D]")
    if kind == "week" or isinstance(kind, int):
        weeks = (days.astype(np.intp) + 3) // 7
        numbers = np.arange(len(days)) // kind if isinstance(kind, int) else weeks
        _, firsts, period = np.unique(numbers, return_index=True, return_inverse=True)
        whole = np.bincount(period) >= (kind if isinstance(kind, int) else 0)
        opening = np.datetime_as_string(span.times[firsts], unit="auto")
        return period, _distinct([text.replace("T", " ") for text in opening]), whole
    length = {"year": 12, "quarter": 3, "month": 1}[kind]
    numbers, period = np.unique((span.months - (start - 1)) // length, return_inverse=True)
    opens = numbers * length + start - 1
    labels = [_label(int(month), length) for month in opens]
    return period, tuple(labels), span.covers(opens, length)


def _distinct(labels: list[str]) -> tuple[str, ...]:
    if len(set(labels)) == len(labels):
        return tuple(labels)
    return tuple(f"{label} ({number})" for number, label in enumerate(labels, 1))


def _label(first_month: int, length: int) -> str:
    year, month = 1970 + first_month // 12, first_month % 12
    if length == 12:
        return f"{year}/{(year + 1) % 100:02}" if month else str(year)
    if length == 3 and month % 3 == 0:
        return f"{year} Q{month // 3 + 1}"
    return f"{year}-{month + 1:02}"
