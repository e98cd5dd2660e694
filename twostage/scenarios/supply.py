"""Fresh scenarios for a procedure that must count every one that it draws."""

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.scenarios.history.selection import Cycles
from twostage.scenarios.laws.distributions import Distribution
from twostage.scenarios.streams import Purpose, Stream

# Independent draws repeat this many different values in order less than once in 10^8 times.
_COMPARED, _TELLING = 256, 9
_REMEMBERED = 1024


class Supply:
    """Draws up to a cap. Rows of data are shuffled once and dealt in order.

    Where their law repeats after `cycle` rows, a sample stands for them only in whole cycles.
    """

    def __init__(self, law: Distribution, stream: Stream, cap: int | None) -> None:
        self._law, self.stream = law, stream
        self.cycle = law.period if isinstance(law, Cycles) else 1
        self._rows: Floats | None = None
        if self._law.observed is not None:
            self._rows = stream.draw(self._law, Purpose.CERTIFY, len(self._law.observed))
            cap = min(cap or len(self._rows), len(self._rows))
        self.cap, self.drawn, self._batches = cap, 0, 0
        self._waiting = self._opening = self._latest = np.empty((0, self._law.dim))

    def available(self, count: int) -> int:
        return count if self.cap is None else min(count, self.cap - self.drawn)

    def whole_cycles(self, count: int, *, up: bool = False) -> int:
        return count + -count % self.cycle if up else count - count % self.cycle

    def sample_size(self, count: int) -> int:
        """`count` rounded up to whole cycles, unless that would leave none for a test."""
        whole = self.whole_cycles(count, up=True)
        return whole if self.available(whole + self.cycle) == whole + self.cycle else count

    def take(self, count: int) -> Floats:
        """Up to `count` scenarios; those that were put back come first, and on their own."""
        if len(self._waiting):
            taken, self._waiting = self._waiting[:count], self._waiting[count:]
            return taken
        start, count = self.drawn, self.available(count)
        self.drawn += count
        self._batches += 1
        if self._rows is not None:
            return self._rows[start : self.drawn]
        if not count:
            return self._waiting
        drawn = self.stream.draw(self._law, Purpose.CERTIFY, count, self._batches)
        self._refuse_repeats(drawn)
        self._latest = np.vstack([self._latest, drawn[-_REMEMBERED:]])[-_REMEMBERED:]
        return drawn

    def _refuse_repeats(self, drawn: Floats) -> None:
        """A sampler with a seed of its own starts every batch alike."""
        earlier, self._opening = self._opening, drawn[:_COMPARED].copy()
        count = min(len(earlier), len(self._opening))
        alike = (earlier[:count] == drawn[:count]).all(axis=0)
        if any(len(np.unique(column)) >= _TELLING for column in drawn[:count, alike].T):
            raise InputError(
                "the sampler gave the same scenarios twice, so they test nothing. It must not set "
                "a seed of its own: draw from the rng that it is given."
            )

    def put_back(self, unused: Floats) -> None:
        self._waiting = np.vstack([unused, self._waiting])

    @property
    def latest(self) -> Floats:
        """The scenarios that were drawn last, which are those of a test, the very last first."""
        return (self._latest if self._rows is None else self.rows_used)[::-1]

    @property
    def rows_used(self) -> Floats:
        return np.empty((0, 0)) if self._rows is None else self._rows[: self.drawn]

    @property
    def out_of_data(self) -> bool:
        return self._rows is not None and self.drawn == len(self._rows)


class NumberedSupply(Supply):
    """Deals an endless stream in its own order, and builds no scenario before it is taken."""

    def take(self, count: int) -> Floats:
        if len(self._waiting):
            return super().take(count)
        start = self.drawn
        self.drawn += self.available(count)
        built = self._law.leading(self.drawn)
        assert built is not None
        return built[start:]
