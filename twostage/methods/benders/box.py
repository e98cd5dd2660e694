"""How far the cuts are trusted: a box around the best point, after Linderoth and Wright (2003),
and the share of the gain that they promise within it at which a step aims."""

import numpy as np

from twostage.base.arrays import Floats
from twostage.methods.benders.stack import Unbounded

_WIDER, _NARROWER = 2, 2
# A step that takes up this share of the radius was held back by it.
_LONG_STEP = 0.25
# A step that gains this much of what was promised makes the next aim higher.
_ACCURATE, _HIGHER, _LOWER, _LEAST_SHARE = 0.6, 1.25, 3.0, 0.25
_RUNAWAY, _NARROWEST = 1e7, 0.02


class Box:
    def __init__(
        self, centre: Floats, radius: float, share: float = 1.0, *, blind: bool = False
    ) -> None:
        """A `blind` radius may be far too small, and stays so until a step fails."""
        self.centre, self.share, self.blind = centre, share, blind
        self._radius = self._usual_radius = radius or 1.0
        self._setbacks = 0

    @property
    def ends(self) -> tuple[Floats, Floats]:
        return self.centre - self._radius, self.centre + self._radius

    def widen(self) -> None:
        self._radius *= _WIDER
        if self._radius > _RUNAWAY * max(self._usual_radius, 1):
            raise Unbounded("the cost still falls far from where the search began.")

    def reach_for_feasibility(self) -> None:
        """Widen the box. A decision may have to be large, which is no sign of an unbounded cost."""
        self._usual_radius = max(self._usual_radius, self._radius / _RUNAWAY**0.5)
        self.widen()

    def move_to(self, x: Floats, gain: float) -> None:
        """The step gained this share of what the cuts promised."""
        if gain >= _ACCURATE:
            self.share = min(_HIGHER * self.share, 1)
        if gain >= 0.5 and np.abs(x - self.centre).max() >= _LONG_STEP * self._radius:
            self.widen()
        self.centre, self._setbacks = x, 0

    def note_setback(self, overshoot: float, solved: float, narrowest: float) -> None:
        """A trial point lost `overshoot` times the gain that the cuts promised.

        If few of the scenarios had to be `solved` to show that, aiming high costs little.
        """
        self.share = max(self.share / _LOWER**solved, _LEAST_SHARE)
        self._setbacks, self.blind = self._setbacks + 1, False
        if overshoot > 3 or (self._setbacks >= 3 and overshoot > 1):
            narrower = self._radius / min(overshoot, _NARROWER)
            least = max(_NARROWEST * self._usual_radius, min(narrowest, self._radius))
            self._radius, self._setbacks = max(narrower, least), 0
