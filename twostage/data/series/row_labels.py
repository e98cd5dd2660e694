"""What the labels of a table say about its rows: their names, and their times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from twostage.base.arrays import Floats, Indices
from twostage.base.report import counted
from twostage.data.raw_table import Place
from twostage.data.reshaping import IDENTIFIER
from twostage.data.series.blocks import Blocks, cut_into_blocks
from twostage.data.series.clocks import DAY, Clock, Times
from twostage.data.series.timestamps import Labels, Stamps, find_stamps


@dataclass(frozen=True, eq=False)
class Timeline:
    place: Place
    lines: Indices
    labels: Labels

    @cached_property
    def _stamps(self) -> Stamps | None:
        return find_stamps(self.labels)

    def is_told_by(self, title: str) -> bool:
        return bool(IDENTIFIER.fullmatch(title) or (self._stamps and self._stamps.title == title))

    def of_rows(self) -> tuple[Times | None, Sequence[str] | None]:
        """Each row's time and name, where the labels leave no doubt about them."""
        if stamps := self._stamps:
            return stamps.readings[0].local if len(stamps.readings) == 1 else None, stamps.texts
        return None, self._names(1)

    def clock(self, size: int) -> Clock | None:
        """The time of each row, or None if the table does not give one that tells them apart."""
        if not (stamps := self._stamps):
            return None
        if not stamps.readings:
            raise self.place.error(
                self.lines[stamps.faulty],
                f"'{stamps.texts[stamps.faulty]}' is not a time like the others in column "
                f"'{stamps.title}'. Correct it, so that the series can be checked for gaps.",
            )
        # Taken the wrong way round, day and month spread the same rows over a longer time.
        clock, *other = sorted(stamps.readings, key=lambda each: np.ptp(each.instants))
        orders = [np.argsort(each.instants, kind="stable") for each in (clock, *other)]
        if not np.array_equal(orders[0], orders[-1]) and (np.diff(clock.instants) < 0).any():
            raise self.place.error(
                self.lines[0],
                f"the dates in column '{stamps.title}' could have the day or the month first, and "
                "that changes the order of the rows. Write them as 2024-01-31.",
            )
        seconds = clock.local.astype(np.int64)
        only_dates = not (seconds % DAY).any() and 2 * len(np.unique(seconds)) <= len(seconds)
        # Each scenario may carry the same snapshots.
        again = len(seconds) > size and np.array_equal(seconds[size:], seconds[:-size])
        return None if only_dates or (again and (np.diff(seconds[:size]) > 0).all()) else clock

    def cut(self, values: Floats, size: int, columns: Sequence[str]) -> Blocks:
        clock = self.clock(size)
        checked = clock is None and size > 1 and self._keeps_step(size)
        blocks = cut_into_blocks(values, size, times=clock, columns=columns, place=str(self.place))
        note = (
            f"{counted(len(values), 'row')} make {counted(len(blocks.values), 'block')} of {size:,}"
        )
        if clock and self._stamps and blocks.names:
            by = f" by column '{self._stamps.title}'" if self._stamps.title else ""
            span = f"from {blocks.names[0]} to {blocks.names[-1]}{by}"
            return replace(blocks, notes=(f"{note}, {span}.", *blocks.notes))
        times = self.of_rows()[0]
        dated = times is not None and len(np.unique(times[::size])) == len(blocks.values)
        return replace(
            blocks,
            times=times[::size] if times is not None and dated else None,
            names=self._names(size),
            notes=(f"{note}.", *(() if checked else blocks.notes)),
        )

    def _names(self, size: int) -> tuple[str, ...] | None:
        for title, texts in self.labels:
            names = texts[::size]
            if all(names) and len(set(names)) == len(names):
                if not names[0].isdecimal():
                    return tuple(names)
                if title:
                    return tuple(f"{title} {name}" for name in names)
        return None

    def _keeps_step(self, size: int) -> bool:
        """Whether labels that are no timestamps, such as a day or an hour, show whole blocks."""
        checked = False
        for title, texts in self.labels:
            labels = np.array(texts)
            starts = np.flatnonzero(np.append(True, labels[1:] != labels[:-1]))
            position = np.arange(len(labels)) % size
            if abs(np.median(np.diff([*starts, len(labels)])) - size) <= min(1, size - 2):
                wrong = np.isin(np.arange(len(labels)), starts) != (position == 0)
            elif len(starts) < 0.9 * len(labels) or len(labels) <= size:
                continue
            elif (labels[size - 1 : size + 2] == labels[0]).any():
                in_order = (
                    np.array(sorted(texts[:size], key=int))
                    if all(map(str.isdecimal, texts[:size]))
                    else labels
                )
                wrong = labels != in_order[position]
            elif title and all(map(str.isdecimal, texts)):
                steps = np.diff(labels.astype(float), prepend=0)
                if np.median(steps) != 1:
                    continue
                wrong = (steps != 1) & (position > 0)
            else:
                continue
            for row in np.flatnonzero(wrong)[:1]:
                raise self.place.error(
                    self.lines[row],
                    f"'{texts[row]}' in column '{title}' is out of step with blocks of {size:,}: a "
                    "row is out of order, or missing or repeated as on a daylight-saving day. Sort "
                    "the rows, or mend or remove that whole block.",
                )
            checked = True
        return checked
