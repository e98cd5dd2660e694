"""Naming the value, and the place in the model, that keep a map from being affine."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from twostage.adapters.coefficients import (
    Keys,
    Line,
    Numbers,
    is_domain,
    is_row_end,
    key_of,
    place_of,
)
from twostage.adapters.probing.maps import AffineMap
from twostage.adapters.probing.slopes import Builder
from twostage.base.arrays import Floats
from twostage.base.errors import InputError

_SAME_STRUCTURE = (
    "Every scenario must have the same rows and variables: keep them all, and let the values "
    "change only numbers."
)


class Blame:
    """Walks back from a point where an entry is misplaced, to the one or two values that do it."""

    def __init__(self, build: Builder, fitted: AffineMap, point: Floats, misfits: Keys) -> None:
        self.build, self.fitted, self.point = build, fitted, point
        self.base = fitted.program.fixed
        # A row that comes and goes explains its coefficients, so its ends are looked at first.
        ends = misfits[is_row_end(misfits)]
        self.key = (ends if len(ends) else misfits)[:1]
        changed = np.flatnonzero(point != fitted.origin).tolist()
        self.components: list[int] = []
        self._failing_point = fitted.origin
        if changed and not self.fails(fitted.origin):
            last = self._needed(changed, [])
            self.components = [changed[last]]
            if last and not self.fails(self.moving(self.components)):
                self.components.insert(0, changed[self._needed(changed[:last], self.components)])
            # If it takes three values or more, two are named.
            enough = len(self.components) == 1 or self.fails(self.moving(self.components))
            self._failing_point = self.moving(self.components if enough else changed[: last + 1])

    def moving(self, components: Sequence[int]) -> Floats:
        point = self.fitted.origin.copy()
        point[list(components)] = self.point[list(components)]
        return point

    def fails(self, point: Floats) -> bool:
        return bool(self.key[0] in self.fitted.misfits(self._read(point), point))

    def error(self, names: Sequence[str]) -> InputError:
        place = self.base.grid.describe(self.key[0])
        if not self.components:
            return InputError(
                f"{place} differs between two builds with the same values. Draw nothing at random "
                "while building, and start each build from a new model."
            )
        who = " and ".join(f"'{names[k]}'" for k in self.components)
        there = ", ".join(f"{names[k]} = {self.point[k]:.10g}" for k in self.components)
        here = ", ".join(f"{names[k]} = {self.fitted.origin[k]:.10g}" for k in self.components)
        reading = self._read(self._failing_point)
        if change := self._change_of_structure(reading):
            return InputError(
                f"the model's structure changes with {who}: {change} between {here} and {there}. "
                f"{_SAME_STRUCTURE}"
            )
        found = reading.at(self.key)[0]
        expected, _ = self.fitted.expected(self.key, self._failing_point)
        cause = (
            "A max, abs, if, rounding, power or division by it"
            if len(self.components) == 1
            else "A product, ratio or max of random values"
        )
        return InputError(
            f"{place} is not affine in {who}: at {there} it is {found:.12g}, where the other "
            f"builds imply {expected[0]:.12g}. {cause} does this. Compute that quantity "
            "beforehand, and make it a random value of its own."
        )

    def _needed(self, candidates: list[int], held: list[int]) -> int:
        """The position of the candidate with which, moving them in turn, the entry goes wrong."""
        return bisect_left(
            range(len(candidates) - 1),
            True,
            key=lambda last: self.fails(self.moving(candidates[: last + 1] + held)),
        )

    def _read(self, point: Floats) -> Numbers:
        return next(self.build(point[None]))

    def _change_of_structure(self, reading: Numbers) -> str | None:
        row, column = self.base.grid.names_at(self.key[0])
        values = np.array([self.base.at(self.key), reading.at(self.key)])
        bound = key_of(Line.LOWER, place_of(self.key)[1])
        if np.isnan(values).any():
            return f"row '{row}' comes or goes"
        if column is not None and self.base.holds(bound) != reading.holds(bound):
            return f"variable '{column}' comes or goes" + (f" in row '{row}'" if row else "")
        if is_domain(self.key)[0]:
            return f"the domain of '{column}' changes"
        if np.isinf(values).any():
            return (
                f"a bound of '{column}' comes or goes" if column else f"row '{row}' changes sense"
            )
        return None
