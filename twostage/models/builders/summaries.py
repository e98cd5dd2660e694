"""Rows of a table that sum up the others, and so are no scenarios.

A label alone does not show one, as `average` may name a scenario; nor do the numbers alone, as 30
may follow 10 and 20. It takes both, or numbers that chance would not give.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from twostage.base.arrays import Flags, Floats

_TOTAL = re.compile(r"(?im)^((grand|sub)[ -]?)?(totals?( [-\d/]+)?|sum|summe|gesamt) *:?$")
# Elsewhere these may name scenarios, as in low, average, high.
_CLOSING = re.compile(r"(?i)((grand|sub) ?)?(mean|average)\s*:?")
_CLOSING_A_LONG_TABLE = re.compile(r"(?i)(avg|median|min(imum)?|max(imum)?)\s*:?")
_SPREAD = re.compile(r"(?i)(st\.? ?d(ev)?\.?|sd|sigma|σ|standard deviation|variance)\s*:?")
_SUMMING = re.compile(
    r"(?i)\b((sub)?tota+l[est]?|sum(m[ae]|a)?|\w*summe|somme|(ins)?gesamt\w*|итого|всего|mean|"
    r"average|avg|mittelwert|durchschnitt|moyenne|promedio|среднее)\b|合[计計]|总计|平均"
)
_STATISTIC = re.compile(r"(?i)(all|overall)( \w+s)?|median|min(imum)?|max(imum)?|count|(25|50|75)%")
_CASE = re.compile(r"(?i)\b(base|baseline|low|high|best|worst|good|bad|optimistic|pessimistic)\b")
_CALENDAR = re.compile(
    r"(?i)\b((mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|(jan|febr?)(uary)?|mar(ch)?|"
    r"apr(il)?|may|june?|july?|aug(ust)?|(sept?|nov|dec)(ember)?|oct(ober)?)\b"
)
_NINES = str.maketrans("012345678", "9" * 9)
_LONG = 10
_MOST_SUSPECTS = 200
# How often a table of true scenarios may be refused for its numbers alone, and given a second sign.
_BY_CHANCE, _BY_CHANCE_IF_SUSPECT = 3e-4, 1e-2
# A true scenario often equals one of these.
_PICKED = ("median", "least", "greatest", "count")


class _Finding(NamedTuple):
    row: int
    statistic: str


def summary_row(
    labels: Sequence[list[str]], table: Floats, *, dated: bool = False
) -> tuple[int, str] | None:
    """A row that sums up others, and why it is refused.

    `labels` holds the columns of text, and `table` those of numbers. If every row is `dated`, the
    dates need not be among the labels.
    """
    shapes = [_Shapes(column) for column in labels]
    regular = [each for each in shapes if each.regular]
    for row, label in _called_summaries(shapes):
        return row, f"the row '{label}' looks like a summary of others. Remove it."
    telling = regular or [each for each in shapes if each.filled and not dated][:1]
    worded = np.zeros(len(table), dtype=bool)
    for each in shapes:
        worded |= each.worded
    odd = worded | np.any([each.odd for each in telling], axis=0)
    cases = any(each.names_cases for each in telling)
    findings = [
        *_among_odd(table, odd, worded, cases),
        *_beyond_chance(table, dated or bool(regular)),
    ]
    for row, statistic in findings:
        label = " ".join(filter(None, (column[row] for column in labels)))
        called = f" '{label}'" if label else ""
        return row, (
            f"the row{called} is the {statistic} of other rows, so it looks like a summary. Remove "
            "it. If it is a scenario, number the rows alike and move it among the others."
        )
    return None


class _Shapes:
    """A column of labels, reduced to their forms: 2024-01-31 is 9-9-9, and Week 1 is W 9."""

    def __init__(self, labels: list[str]) -> None:
        self.labels = labels
        rough = "\0".join(labels).translate(_NINES).split("\0")
        numbers = {text: number for number, text in enumerate(dict.fromkeys(rough))}
        self._which = np.fromiter(map(numbers.__getitem__, rough), np.intp, len(rough))
        self._specimens = [labels[row] for row in np.unique(self._which, return_index=True)[1]]
        shapes = [_shape(text) for text in self._specimens]
        words = [
            bool(_SUMMING.search(text) or _STATISTIC.fullmatch(text)) for text in self._specimens
        ]
        counts: Counter[str] = Counter()
        for shape, word, count in zip(shapes, words, np.bincount(self._which), strict=True):
            counts[shape] += 0 if word else count
        usual, most = counts.most_common(1)[0]
        self.filled = bool(usual) and most >= max(2, counts.total() / 2)
        self.regular = self.filled and (usual in ("a", "A") or bool(re.search("[9D]", usual)))
        self.odd = np.array([shape != usual for shape in shapes])[self._which] & self.filled
        # A word on every row says what they measure.
        self.worded = np.array(words)[self._which] & (not all(words))
        self.names_cases = any(map(_CASE.search, self._specimens))

    def rows_like(self, pattern: re.Pattern[str]) -> Flags:
        return np.array([bool(pattern.fullmatch(text)) for text in self._specimens])[self._which]


def _shape(label: str) -> str:
    def word(found: re.Match[str]) -> str:
        if _CALENDAR.fullmatch(found[0]):
            return "D"
        letter = "a" if len(found[0]) == 1 and found[0].isascii() else "w"
        return letter.upper() if found[0][0].isupper() else letter

    # A spreadsheet may leave out the time at midnight.
    day = re.sub(r"(?i)(?<=\d)[T ,]+\d\d?:\d\d.*", "", label)
    shape = re.sub(r"[^\W\d_]+", word, re.sub(r"\d+", "9", day))
    return re.sub(r"(?<=[wW])(?:[-.' ]+[wW])+", "", shape)


def _called_summaries(columns: Sequence[_Shapes]) -> Iterator[tuple[int, str]]:
    """Rows whose label leaves no doubt, whatever their numbers."""
    for column in columns:
        labels = column.labels
        called = column.rows_like(_TOTAL) | column.rows_like(_SPREAD)
        if len(labels) > 1 and called.all():
            continue
        if column.regular:
            for row in np.flatnonzero(column.odd & column.worded):
                called[row] |= bool(_SUMMING.search(labels[row]))
        last = labels[-1]
        called[-1] |= bool(_CLOSING.fullmatch(last))
        called[-1] |= len(labels) > _LONG and bool(_CLOSING_A_LONG_TABLE.fullmatch(last))
        yield from ((row, labels[row]) for row in np.flatnonzero(called)[:1])


def _among_odd(table: Floats, odd: Flags, worded: Flags, cases: bool) -> Iterator[_Finding]:
    """Rows with an unusual label that sum up the rows above them, below them, or all."""
    suspects, usual = np.flatnonzero(odd), np.flatnonzero(~odd)
    if not len(suspects) or len(usual) < 2:
        return
    runs = np.split(usual, np.flatnonzero(np.diff(usual) > 1) + 1)
    starts, whole = [run[0] for run in runs], _Statistics(table[usual])
    hits, supporting = [], 0
    tried = np.unique([*suspects[:_MOST_SUSPECTS], *suspects[-_LONG:]])
    for row in tried:
        below = int(np.searchsorted(starts, row))
        near = [run for run in runs[max(below - 1, 0) : below + 1] if 1 < len(run) < len(usual)]
        at_an_end = below in (0, len(runs))
        # Among named cases, the base case may well lie midway.
        names = ["sum"] if cases and not worded[row] else ["sum", "mean", "standard deviation"]
        names += _PICKED if worded[row] and not cases else ()
        for group in [whole] * at_an_end + [_Statistics(table[run]) for run in near]:
            if statistic := group.matched(table[row], names):
                if worded[row] or (
                    group is whole and group.chance(table[row]) < _BY_CHANCE_IF_SUSPECT
                ):
                    yield _Finding(row, statistic)
                hits.append(_Finding(row, statistic))
                break
        else:
            supporting += bool(at_an_end and whole.matched(table[row], _PICKED))
    # One of many odd labels may hit by chance; summaries all do.
    if hits and 2 * (len(hits) + supporting) > len(tried):
        yield hits[0]


def _beyond_chance(table: Floats, regular: bool) -> Iterator[_Finding]:
    """The first row or one of the last, if its numbers alone give it away."""
    count = len(table)
    ends = [(row, table[:row]) for row in range(count - 1, max(count - 4, 1), -1)]
    for row, others in [*ends, (0, table[1:])] if count > 2 else []:
        total = others.sum(axis=0)
        near = [np.isclose(table[row], each, 0.05, 1) for each in (total, total / len(others))]
        if not np.any(near, axis=0).all():
            continue
        group = _Statistics(others)
        if group.matched(table[row], ["sum"]):
            # Numbers of one sign add up to something far beyond them all.
            one_sign = ((others >= 0).all(axis=0) | (others <= 0).all(axis=0)).all()
            towering = one_sign and np.count_nonzero(others, axis=0).max() > 5
            limit = _BY_CHANCE_IF_SUSPECT if one_sign and row == count - 1 else _BY_CHANCE
            if towering or (not regular and group.chance(table[row]) < limit):
                yield _Finding(row, "sum")
        # A dated row that equals the mean is a missing value that was filled in.
        elif row and not regular and len(others) >= 8:
            unlikely = group.chance(table[row]) < _BY_CHANCE
            if unlikely and group.matched(table[row], ["sum", "mean"]):
                yield _Finding(row, "mean")


class _Statistics:
    def __init__(self, rows: Floats) -> None:
        self.rows = rows
        self.step = np.array([_last_digit(column[:1000]) for column in rows.T])

    def _values(self, name: str) -> list[Floats]:
        rows = self.rows
        if name == "standard deviation":
            return [rows.std(axis=0), rows.std(axis=0, ddof=1)]
        if name == "count":
            return [np.full(rows.shape[1], len(rows))]
        reduce = {"sum": np.sum, "mean": np.mean, "median": np.median, "least": np.min}
        return [reduce.get(name, np.max)(rows, axis=0)]  # type: ignore[operator]

    def matched(self, row: Floats, names: Sequence[str]) -> str | None:
        """A statistic that the row gives, as far as it is written out. Columns may differ in it."""
        if (self.rows == row).all():
            return None
        written = _written(row)
        # The rows may have been rounded after they were summed.
        rounding = np.minimum(self.step, 1) * (math.sqrt(len(self.rows)) - 1)
        hits = {}
        for name in names:
            slack = (written + (rounding if name == "sum" else 0)) / 2 + 1e-9 * abs(row)
            slack = np.minimum(slack, 0.02 * abs(row))
            hits[name] = np.any([abs(row - each) <= slack for each in self._values(name)], axis=0)
        if not row.any() or not np.any(list(hits.values()), axis=0).all():
            return None
        return max(hits, key=lambda name: hits[name].sum())

    def chance(self, row: Floats) -> float:
        """Roughly how often a true scenario would hit a given number in every column."""
        window = np.maximum(_written(row), self.step * (self.step > 1))
        spread = np.maximum(2.5 * self.rows.std(axis=0), window)
        return float(np.unique(window / spread).prod())


def _written(row: Floats) -> Floats:
    """How finely each cell is written. A round number is not taken for a rounded one."""
    return np.minimum([_last_digit(row[at : at + 1]) for at in range(len(row))], 1)


def _last_digit(values: Floats) -> float:
    """The worth of the last digit that any of the values needs: 0.01 for 1.25, 100 for 1200."""
    for digits in range(-6, 12):
        if np.allclose(values.round(digits), values, rtol=1e-14, atol=0):
            return 10.0**-digits
    return 1e-12
