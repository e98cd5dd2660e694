"""Blocks of rows that have no timestamps, but labels such as a day, a case or an hour."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twostage.base.arrays import Flags, Indices
from twostage.data.raw_table import numbered
from twostage.data.times.hours import NotATime, is_clock_time, with_clock_times
from twostage.data.times.stamps import Label

_COUNTED = re.compile(r"(\D*)(\d{1,15})(?:\.0)?(\D*)", re.ASCII)
_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


@dataclass(frozen=True, eq=False)
class Counter:
    """What one column of labels shows of the blocks."""

    label: Label
    starts: Flags  # The rows that open a block.
    jumps: Flags  # The rows that do not follow the one before them.
    forward: bool = False  # Whether it shows that time runs forward within a block.

    def first_fault(self, size: int) -> int | None:
        opening = np.arange(len(self.starts)) % size == 0
        wrong = (self.starts != opening) | (self.jumps & ~opening)
        return int(wrong.argmax()) if wrong.any() else None


def whole_blocks(counters: Sequence[Counter], size: int) -> tuple[Indices, int]:
    """The rows of the blocks that every counter finds whole, and how many others there are."""
    starts = np.any([counter.starts for counter in counters], axis=0)
    jumps = np.any([counter.jumps for counter in counters], axis=0) & ~starts
    firsts = np.flatnonzero(starts)
    whole = (np.diff(firsts, append=len(starts)) == size) & ~np.logical_or.reduceat(jumps, firsts)
    return firsts[whole, None] + np.arange(size), int((~whole).sum())


def counter_of(label: Label, size: int) -> Counter | None:
    """A label for each block, a step that comes round with each, or a count of all the rows."""
    codes, distinct = numbered(label.texts)
    count, changes = len(codes), np.diff(codes, prepend=-1) != 0
    opening = np.arange(count) % size == 0
    usual_run = np.median(np.diff(np.flatnonzero(changes), append=count))
    if abs(usual_run - size) <= min(1, size - 2):
        return Counter(label, changes, np.zeros(count, dtype=bool))
    if changes.sum() < 0.9 * count:
        return None
    ordinals = ordinals_of(label.texts)
    if count > size and len(distinct) <= size + 1 and (codes[size - 1 : size + 2] == 0).any():
        ranks = codes if ordinals is None else np.unique(ordinals, return_inverse=True)[1]
        # Blocks may begin anywhere in the round, if all of them do.
        if count % size == 0 and (ranks[opening] == ranks[0]).all():
            ranks = (ranks - ranks[0]) % len(distinct)
        steps = np.diff(ranks, prepend=len(distinct))
        return Counter(label, steps < 0, steps != 1, ordinals is not None)
    if ordinals is None or not label.title:
        return None
    steps = np.diff(ordinals, prepend=ordinals[0])
    if np.median(steps[1:]) != 1 or len(distinct) < 0.9 * count:
        return None
    if (steps == 1)[~opening].all():
        return Counter(label, opening, steps != 1, True)
    blocks = (ordinals - ordinals[0]) // size
    return Counter(label, np.diff(blocks, prepend=-1) != 0, steps != 1, True)


def runs_backward(ordinals: Indices) -> bool:
    steps = np.diff(ordinals)
    return bool(np.count_nonzero(steps < 0) > 4 * np.count_nonzero(steps > 0))


def ordinals_of(texts: Sequence[str]) -> Indices | None:
    """Numbers in the order of labels such as 7, HE07, 07:00 or Tuesday."""
    which, distinct = numbered(texts)
    found = [each for each in map(_COUNTED.fullmatch, distinct) if each]
    if len(found) == len(distinct) and len({(each[1], each[3]) for each in found}) == 1:
        return np.array([int(each[2]) for each in found])[which]
    stems = [text[:3].lower() for text in distinct]
    for names in (_WEEKDAYS, _MONTHS):
        if set(stems) <= set(names) and len(set(stems)) == len(stems):
            return np.array([names.index(stem) for stem in stems])[which]
    if not is_clock_time(texts[0]):
        return None
    try:
        return with_clock_times(np.zeros(len(texts), "datetime64[s]"), "", texts).seconds
    except NotATime:
        return None
