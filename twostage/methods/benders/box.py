"""The box trust region of Linderoth and Wright (2003), which keeps trial points near the best."""

import numpy as np

from twostage.base.arrays import Floats
from twostage.methods.benders.subproblems import UnboundedRecourse

_WIDER, _NARROWER = 3, 2
_RUNAWAY, _NARROWEST = 1e7, 0.02


class Box:
    def __init__(self, centre: Floats, radius: float) -> None:
        self.centre = centre
        self._radius = self._first_radius = radius or 1.0
        self._setbacks = 0

    @property
    def ends(self) -> tuple[Floats, Floats]:
        return self.centre - self._radius, self.centre + self._radius

    def surrounds(self, x: Floats) -> bool:
        return bool(np.abs(x - self.centre).max() < 0.99 * self._radius)

    def widen(self) -> None:
        self._radius *= _WIDER

    def move_to(self, x: Floats, bold: bool) -> None:
        """A `bold` step gained much of what the cuts promised."""
        if bold and not self.surrounds(x):
            self.widen()
        if self._radius > _RUNAWAY * max(self._first_radius, 1):
            raise UnboundedRecourse
        self.centre, self._setbacks = x, 0

    def note_setback(self, overshoot: float) -> None:
        """A trial point lost `overshoot` times the gain that the cuts promised."""
        self._setbacks += 1
        if overshoot > 3 or (self._setbacks >= 3 and overshoot > 1):
            narrower = self._radius / min(overshoot, _NARROWER)
            self._radius, self._setbacks = max(narrower, _NARROWEST * self._first_radius), 0
