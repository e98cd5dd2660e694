"""A decision that is weakened in one direction, until a share of a history's rows fail."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from twostage.base.arrays import Flags, Floats, Indices
from twostage.recourse.check import RecourseCheck
from twostage.scenarios.history.selection import spread_order

Entry = TypeVar("Entry", bound=np.generic)

# A trial of a decision looks at enough rows to expect this many failures.
_TRIAL_FAILURES = 40
_HALVINGS = 8
# How far to go from the decision, in multiples of the way to a much weaker one.
STRIDES = (1.0, 2.0, 4.0)


def spread_over(rows: NDArray[Entry], count: int) -> NDArray[Entry]:
    """At most `count` rows, from all parts of the history."""
    if count >= len(rows):
        return rows
    return np.asarray(rows[np.sort(spread_order(len(rows))[:count])])


class Weakening:
    """`check_at(stride)` judges the decision that lies so far along the way.

    By convexity, a row that is `served` at the start is served up to some stride and fails beyond
    it. So each verdict on such a row settles others, also when another share is asked for.
    """

    def __init__(
        self, check_at: Callable[[float], RecourseCheck], rows: Floats, served: Flags
    ) -> None:
        self._check_at, self._rows, self._convex = check_at, rows, served
        self._served_to = np.where(served, 0.0, -np.inf)
        self._fails_from = np.full(len(rows), np.inf)

    def severity(self, share: float, counted: Flags) -> Floats | None:
        """None if at no decision on the way the `counted` rows that fail are that share of all."""
        places = np.flatnonzero(counted)
        trial = spread_over(places, int(_TRIAL_FAILURES / share))
        for aim in (1.3 * share, 2.5 * share) if len(places) else ():
            if (stride := self._failing(trial, min(aim, 0.9))) is None:
                break
            failed = places[self.failures(stride, places)]
            if len(failed) / len(self._rows) >= share:
                severity = np.full(len(self._rows), -np.inf)
                severity[failed] = self._check_at(stride).shortfalls(self._rows[failed])
                return severity
        return None

    def failures(self, stride: float, places: Indices) -> Flags:
        failed = self._fails_from[places] <= stride
        doubtful = ~failed & (self._served_to[places] < stride)
        tried = places[doubtful]
        failed[doubtful] = found = self._check_at(stride).failures(self._rows[tried])
        self._fails_from[tried[found & self._convex[tried]]] = stride
        self._served_to[tried[~found & self._convex[tried]]] = stride
        return failed

    def _failing(self, trial: Indices, aim: float) -> float | None:
        """A stride that fails the share `aim` of the trial's rows, and not many more."""
        low = 0.0
        for high in (0.0, *STRIDES):
            if (share := self.failures(high, trial).mean()) >= aim:
                break
            low = high
        else:
            return None
        for _ in range(_HALVINGS):
            if share <= 1.5 * aim or high == low:
                break
            if (found := self.failures(middle := (low + high) / 2, trial).mean()) >= aim:
                high, share = middle, found
            else:
                low = middle
        return high
