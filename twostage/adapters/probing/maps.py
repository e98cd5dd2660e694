"""An affine map from values to entries, and whether a reading agrees with it."""

import numpy as np

from twostage.adapters.coefficients import FIRST_COLUMN, Keys, Line, Numbers, key_of, place_of
from twostage.adapters.probing.points import Region
from twostage.adapters.probing.slopes import ROUNDING, Slopes
from twostage.adapters.staging import AffineProgram
from twostage.base.arrays import Flags, Floats

# Of the terms that make up an entry: room for thousands of roundings in the user's arithmetic.
_AGREEMENT = 1e-12


class AffineMap:
    def __init__(self, base: Numbers, slopes: Slopes, region: Region) -> None:
        self.origin, dim = region.base, len(region.base)
        steps = (region.moved - region.base)[slopes.component]
        level = base.at(slopes.keys)
        sizes = np.abs(level) + abs(slopes.matrix(slopes.rise / steps, dim)) @ np.abs(region.base)
        errors = ROUNDING * (sizes[slopes.entry] + np.abs(slopes.rise)) / np.abs(steps)
        loading = slopes.matrix(shortest(slopes.rise / steps, errors), dim)
        loading.eliminate_zeros()
        loading.sort_indices()
        moves = np.diff(loading.indptr) > 0
        intercept = shortest(level - loading @ region.base, ROUNDING * sizes)
        self.program = AffineProgram(base, slopes.keys[moves], intercept[moves], loading[moves])
        self._errors = slopes.matrix(errors, dim)[moves]

    def expected(self, keys: Keys, point: Floats) -> tuple[Floats, Floats]:
        """The values of these entries at a point, and how far rounding may take them from that."""
        program = self.program
        values = program.fixed.at(keys)
        room = _AGREEMENT * np.where(np.isfinite(values), np.abs(values), 0.0)
        _, here, there = np.intersect1d(keys, program.keys, return_indices=True)
        values[here] = (program.intercept + program.loading @ point)[there]
        terms = abs(program.loading) @ (np.abs(point) + np.abs(self.origin))
        room[here] += (_AGREEMENT * terms + 4 * self._errors @ np.abs(point - self.origin))[there]
        return values, room

    def misfits(self, reading: Numbers, point: Floats) -> Keys:
        """The entries that are not where the map puts them."""
        keys = np.union1d(self.program.fixed.differences(reading), self.program.keys)
        (expected, room), found = self.expected(keys, point), reading.at(keys)
        with np.errstate(invalid="ignore"):
            keys = keys[~((found == expected) | (np.abs(found - expected) <= room))]
        return np.compress(~self._left_out_at_zero(keys, reading, point), keys)

    def _left_out_at_zero(self, keys: Keys, reading: Numbers, point: Floats) -> Flags:
        """A variable held at zero may be left out, as PyPSA leaves out spill without inflow."""
        _, field = place_of(keys)
        idle = (field >= FIRST_COLUMN) & ~reading.holds(key_of(Line.LOWER, field))
        for column in np.unique(field[idle]):
            bounds, room = self.expected(key_of([Line.LOWER, Line.UPPER], column), point)
            idle[field == column] = (np.abs(bounds) <= room).all()
        return np.asarray(idle)


def shortest(values: Floats, errors: Floats) -> Floats:
    """The shortest decimal within the error of each value: what the user most likely wrote."""
    best = np.where(np.abs(values) <= errors, 0.0, values)
    pending = best != 0
    magnitude = np.floor(np.log10(np.abs(np.where(pending, values, 1.0))))
    for digits in range(15):
        shift = np.clip(digits - magnitude, -300, 300)
        up, down = 10.0 ** np.maximum(shift, 0), 10.0 ** np.maximum(-shift, 0)
        short = np.round(values * up / down) * down / up
        fits = pending & (np.abs(short - values) <= errors)
        best[fits], pending = short[fits], pending & ~fits
    return best
