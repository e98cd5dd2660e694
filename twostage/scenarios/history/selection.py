"""The rows of a history that a guarantee rests on: thinned, and dealt in whole cycles."""

from dataclasses import dataclass, replace

import numpy as np

from twostage.base.arrays import Floats, Indices
from twostage.scenarios.history.observed import History
from twostage.scenarios.streams import require_count

_GOLDEN = (5**0.5 - 1) / 2


def spread_order(count: int) -> Indices:
    """An order whose first rows are spread evenly, in step with no season."""
    return np.argsort(np.arange(count) * _GOLDEN % 1, kind="stable")


@dataclass(frozen=True)
class Spacing:
    """Keep one row in `every`, and let their law repeat after `cycle` rows."""

    every: int = 1
    cycle: int = 1

    def __post_init__(self) -> None:
        require_count(self.every, "`every=`")
        require_count(self.cycle, "`cycle=`")

    @classmethod
    def of(cls, every: int | None, cycle: int | None) -> "Spacing":
        return cls(1 if every is None else every, 1 if cycle is None else cycle)

    @property
    def plain(self) -> bool:
        return self.every == self.cycle == 1

    def __str__(self) -> str:
        return " ".join(f"`{name}={value}`" for name, value in vars(self).items() if value > 1)


class Cycles(History):
    """Rows that are dealt a whole cycle at a time, each cycle in the same order of phases.

    So any run of dealt rows, from any start, holds each phase equally often if its length is a
    multiple of the period. That order is not the calendar's, so a shorter run has all seasons too.
    """

    def __init__(self, rows: Floats, period: int) -> None:
        super().__init__(rows)
        self._period = period

    @property
    def period(self) -> int:
        return self._period

    def order(self, rng: np.random.Generator) -> Indices:
        cycles = rng.permutation(np.arange(len(self.rows)).reshape(-1, self._period))
        return cycles[:, spread_order(self._period)].ravel()


@dataclass(frozen=True, eq=False)
class Selection:
    """Rows of a history in time order: where each is in the file, and its slot in time."""

    history: History
    places: Indices
    slots: Indices
    cycle: int = 1

    def __len__(self) -> int:
        return len(self.places)

    @property
    def rows(self) -> Floats:
        return self.history.rows[self.places]

    @property
    def phases(self) -> Indices:
        return self.slots % self.cycle

    @property
    def cycles(self) -> int:
        """How many whole cycles there are: the rows of the rarest phase."""
        if self.cycle > len(self):
            return 0
        return int(np.bincount(self.phases, minlength=self.cycle).min())

    def part(self, chosen: slice | np.ndarray) -> "Selection":
        return replace(self, places=self.places[chosen], slots=self.slots[chosen])

    def spaced(self, spacing: Spacing) -> "Selection":
        every = min(spacing.every, int(self.slots[-1]) + 1)
        return replace(self.part(self.slots % every == 0), cycle=spacing.cycle)

    def name(self, position: int) -> str:
        return self.history.name(int(self.places[position]))

    def dealt(self) -> History:
        """The rows as a source of scenarios. Those that fill no whole cycle are left out."""
        if self.cycle == 1 and len(self) == len(self.history.rows):
            return self.history
        by_phase = np.argsort(self.phases, kind="stable")
        firsts = np.searchsorted(self.phases[by_phase], np.arange(self.cycle))
        chosen = by_phase[firsts + np.arange(self.cycles)[:, None]].ravel()
        return Cycles(self.rows[chosen], self.cycle)
