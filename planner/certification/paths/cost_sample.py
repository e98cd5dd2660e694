"""The test scenarios that measure costs: the first of them, and more of the rare, hard ones."""

import math

import numpy as np

from twostage.base.arrays import Flags, Floats
from twostage.scenarios.intervals import Interval, Moments


class CostSample:
    """A stratified sample. It holds the first `size` scenarios that it is given, and half as many
    hard ones again. Each kind is weighted by its share of all that were given."""

    def __init__(self, size: int, width: int) -> None:
        self._size, self.given, self._hard_given = size, 0, 0
        self.scenarios: Floats = np.empty((0, width))
        self._hard: Flags = np.empty(0, bool)

    @classmethod
    def of(cls, scenarios: Floats, hard: Flags, size: int) -> "CostSample":
        sample = cls(size, scenarios.shape[1])
        sample.add(scenarios, hard)
        return sample

    def __len__(self) -> int:
        return len(self.scenarios)

    def add(self, scenarios: Floats, hard: Flags) -> Flags:
        """Which of these scenarios are kept."""
        kept = self.given + np.arange(len(scenarios)) < self._size
        room = self._size + self._size // 2 - len(self) - int(kept.sum())
        kept[np.flatnonzero(hard & ~kept)[:room]] = True
        self.scenarios = np.vstack([self.scenarios, scenarios[kept]])
        self._hard = np.append(self._hard, hard[kept])
        self.given, self._hard_given = self.given + len(hard), self._hard_given + int(hard.sum())
        return kept

    @property
    def _strata(self) -> list[tuple[Flags, int]]:
        """Each kind's members here, and how many of that kind were given."""
        kinds = (self._hard, self._hard_given), (~self._hard, self.given - self._hard_given)
        return [(members, count) for members, count in kinds if members.any()]

    @property
    def _weights(self) -> Floats:
        weights = np.zeros(len(self))
        for members, count in self._strata:
            weights[members] = count / members.sum()
        return weights

    def mean(self, values: Floats, among: Flags | None = None) -> float | None:
        """Of the finite values, or of those `among` them; None if there are none."""
        counted = np.isfinite(values) if among is None else among & np.isfinite(values)
        if not counted.any():
            return None
        return float(np.average(values[counted], weights=self._weights[counted]))

    def interval(self, values: Floats, risk: float) -> Interval | None:
        """Student's interval for the mean, which is asymptotic.

        The variance is that of the mean of all that were given, and that of sampling each kind.
        """
        from scipy.special import stdtrit

        if len(self) < 2 or not np.isfinite(values).all():
            return None
        whole = Moments.of(values, self._weights)
        variance = whole.squares / (whole.weight - 1) / whole.weight
        for members, count in self._strata:
            if (size := int(members.sum())) > 1:
                within = float(values[members].var(ddof=1)) * (1 / size - 1 / count)
                variance += (count / whole.weight) ** 2 * within
        half = -float(stdtrit(len(self) - 1, risk / 2)) * math.sqrt(variance)
        return Interval(whole.mean - half, whole.mean + half)
