"""What the labels of a table say about its rows: their names, their times, and their blocks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from twostage.base.arrays import Indices
from twostage.base.errors import InputError
from twostage.base.files.text import warn
from twostage.base.obstacles import Obstacles
from twostage.data.raw_table import Place, argument_for
from twostage.data.reshaping import IDENTIFIER, UNNAMED
from twostage.data.times.counters import counter_of, ordinals_of, runs_backward, whole_blocks
from twostage.data.times.stamps import TIME_TITLE, Label, Stamps, find_stamps
from twostage.scenarios.series.blocks import Cut, cut_by_count
from twostage.scenarios.series.clocks import Clock

_LIKE_A_TIME = re.compile(r"\d:\d\d|(19|20)\d\d\D+\d|\d\D+(19|20)\d\d|(19|20)\d{6}")


@dataclass(frozen=True, eq=False)
class Arrangement:
    """The arguments of `prepare` that place the rows, and the columns that they rest on."""

    block: int | Cut | None
    times: Clock | None = None
    names: Sequence[str] | None = None
    used: list[Label] = field(default_factory=list)


class RowLabels:
    def __init__(self, place: Place, lines: Indices, labels: Sequence[Label]) -> None:
        self.place, self.lines, self.labels = place, lines, labels
        self.stamps = find_stamps(labels)

    def arranged(self, size: int | None, obstacles: Obstacles) -> Arrangement:
        stamps = self.stamps
        if stamps and stamps.faulty is not None:
            raise self._no_time(stamps, stamps.faulty)
        if size is None:
            return self._as_rows()
        if not stamps:
            return self._by_counters(size, obstacles)
        clock = stamps.clocks[0]
        if len(stamps.clocks) > 1 and _order_is_in_doubt(*stamps.clocks):
            raise self.place.error(
                self.lines[0],
                f"the dates in column '{stamps.labels[0].title}' could have the day or the month "
                "first, and that changes the order of the rows. Write them as 2024-01-31.",
            )
        seconds = clock.seconds
        # Each scenario may carry the same snapshots.
        again = len(seconds) > size and seconds[size] == seconds[0]
        again = again and np.array_equal(seconds[size:], seconds[:-size])
        if size > 1 and (stamps.only_dates or (again and (np.diff(seconds[:size]) > 0).all())):
            return self._by_counters(size, obstacles)
        return Arrangement(size, clock, used=list(stamps.labels))

    def _as_rows(self) -> Arrangement:
        if not (stamps := self.stamps):
            return Arrangement(None, names=self._names(np.arange(len(self.lines))))
        if len(stamps.clocks) == 1:
            return Arrangement(None, stamps.clocks[0], stamps.names, list(stamps.labels))
        first = stamps.labels[0]
        warn(
            f"{self.place}: the dates in column '{first.title}' could have the day or the month "
            "first, so they only name the rows. Write them as 2024-01-31 to have them used."
        )
        return Arrangement(None, names=first.texts, used=list(stamps.labels))

    def _by_counters(self, size: int, obstacles: Obstacles) -> Arrangement:
        found = [counter_of(label, size) for label in self.labels] if size > 1 else []
        counters = [counter for counter in found if counter]
        faults = [(row, c.label) for c in counters if (row := c.first_fault(size)) is not None]
        if size > 1 and not any(counter.forward for counter in counters):
            self._require_forward(obstacles)
        if faults:
            row, label = min(faults)
            fault = self.place.error(
                self.lines[row],
                f"'{label.texts[row]}' in column '{label.title}' is out of step with blocks of "
                f"{size:,}: a row is out of order, or missing or repeated as on a daylight-saving "
                "day.",
            )
            rows, others = whole_blocks(counters, size)
            if not len(rows):
                raise InputError(f"{fault} Sort the rows, oldest first, or give their times.")
            cut = Cut(rows, others, (str(fault),))
        else:
            cut = cut_by_count(len(self.lines), size, str(self.place))
            cut = Cut(cut.rows) if counters else cut
        used, firsts = [counter.label for counter in counters], cut.rows[:, 0]
        clock = None
        if stamps := self.stamps:
            used += stamps.labels
            distinct = len(np.unique(stamps.clocks[0].seconds[firsts])) == len(firsts)
            clock = stamps.clocks[0] if distinct and len(stamps.clocks) == 1 else None
        return Arrangement(cut, clock, self._names(firsts), used)

    def _require_forward(self, obstacles: Obstacles) -> None:
        """Nothing shows the order within a block, so no label may put it in doubt."""
        dated = self.stamps.labels if self.stamps else ()
        for label in self.labels:
            _, title, texts = label
            ordinals: Indices | None
            if label in dated and self.stamps:
                ordinals = self.stamps.clocks[0].seconds
            elif (ordinals := ordinals_of(texts)) is None:
                if _looks_like_times(label):
                    cause = (
                        f"'{texts[0][:40]}' in column '{title}' looks like a time, but was not "
                        "understood, so the order of the rows is not known. Write times as "
                        "2024-01-31 23:00. If the rows run from the oldest to the newest without "
                        "gaps, leave the column out."
                    )
                    error = self.place.error(self.lines[0], cause)
                    obstacles.add(error, skip_columns=argument_for(label.at, title))
                continue
            elif texts[0].isdecimal() and not _counts(title):
                continue
            if runs_backward(ordinals):
                raise self.place.error(
                    self.lines[0],
                    f"column '{title or label.at + 1}' runs backward, and is out of step with "
                    "blocks that run forward in time. Sort the rows, oldest first, or give each "
                    "its date and time.",
                )

    def _no_time(self, stamps: Stamps, row: int) -> InputError:
        last = stamps.labels[-1]
        text = " ".join(label.texts[row] for label in stamps.labels)[:40]
        return self.place.error(
            self.lines[row],
            f"'{text}' is not a time like the others in column '{last.title}'. Correct it, so that "
            "the series can be put in order and checked for gaps.",
        )

    def _names(self, firsts: Indices) -> Sequence[str] | None:
        """The first column that tells the scenarios apart, as a name for each row."""
        for _, title, texts in self.labels:
            cells = list(texts)
            names = [cells[row] for row in firsts.tolist()]
            if all(names) and len(set(names)) == len(names):
                if not names[0].isdecimal():
                    return texts
                if title:
                    return [f"{title} {text}" for text in texts]
        return None


def _order_is_in_doubt(likelier: Clock, other: Clock) -> bool:
    as_other = likelier.instants[np.argsort(other.instants, kind="stable")]
    return bool((np.diff(likelier.instants) < 0).any() and (np.diff(as_other) < 0).any())


def _counts(title: str) -> bool:
    return bool(IDENTIFIER.fullmatch(title) or UNNAMED.fullmatch(title) or TIME_TITLE.search(title))


def _looks_like_times(label: Label) -> bool:
    first = label.texts[0]
    titled = TIME_TITLE.search(label.title) and any(map(str.isdigit, first))
    return bool(titled or _LIKE_A_TIME.search(first)) and len(set(label.texts)) > 1
