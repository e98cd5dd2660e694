"""Finding the affine map from values to a model's entries, and confirming it at fresh points."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from twostage.adapters.coefficients import Grid, Numbers
from twostage.adapters.deterministic import Reading
from twostage.adapters.probing.blame import Blame
from twostage.adapters.probing.maps import AffineMap
from twostage.adapters.probing.points import Region, corners
from twostage.adapters.probing.slopes import Prober
from twostage.adapters.staging import AffineProgram
from twostage.base.arrays import Floats
from twostage.base.errors import InputError

# The readings at these points, one a row.
Reader = Callable[[Floats], Iterable[Reading]]

_LEAST_INSIDE = 4
# A model with few values is also built at this many more points, while that is quick.
_FEW_VALUES, _MORE_POINTS, _MORE_SECONDS = 12, 256, 1.0


class BuildError(InputError):
    """The user's function raised an error, which says nothing on whether the map is affine."""


class Fit:
    """`program` is the map, confirmed in about `builds` builds.

    `cut_short` holds the last point that could be built in each tail whose end could not.
    """

    def __init__(self, read: Reader, region: Region, names: Sequence[str], builds: int) -> None:
        self._read, self._region, self._names = read, region, names
        self._grid: Grid | None = None
        self._prober = prober = Prober(self._build, region)
        self.cut_short: list[Floats] = []
        box = region.box
        bounded = np.array_equal(region.reach, box)
        probes = np.vstack([region.base, prober.points(prober.groups)])
        edges = np.vstack([box, corners(box)])
        spare = builds - len(probes) - len(edges) - (0 if bounded else len(box))
        inside = region.inside(max(spare, _LEAST_INSIDE))
        fresh = _distinct(np.vstack([inside, edges if bounded else box]))

        points = np.vstack([probes, fresh])
        readings = self._build(points)
        self._base, *self._probes = islice(readings, len(probes))
        self._doubted = np.empty(0, dtype=np.int64)
        self._confirmed: list[tuple[Floats, Numbers]] = []
        self._map = self._measured()
        self._confirm(zip(points, chain([self._base], self._probes, readings), strict=True))
        if not bounded:
            self._confirm_tails()

    @property
    def program(self) -> AffineProgram:
        return self._map.program

    def confirm_more(self) -> None:
        """Look for a branch that only a narrow band of values takes."""
        if len(self._names) <= _FEW_VALUES:
            deadline = time.process_time() + _MORE_SECONDS
            for point in _distinct(self._region.inside(_MORE_POINTS)):
                if time.process_time() > deadline:
                    break
                self._confirm_at(point[None])

    def require_at(self, points: Floats) -> None:
        """Refuse a point at which the map, which is in use by now, is wrong."""
        for point, reading in zip(points, self._build(points), strict=True):
            if len(misfits := self._map.misfits(reading, point)):
                raise Blame(self._build, self._map, point, misfits).error(self._names)

    def _build(self, points: Floats) -> Iterator[Numbers]:
        for point, reading in zip(points, self._read(points), strict=True):
            self._grid = self._grid or Grid(reading)
            try:
                yield self._grid.numbers(reading)
            except InputError as error:
                raise InputError(f"with {values_text(self._names, point)}, {error}") from error

    def _measured(self) -> AffineMap:
        slopes = self._prober.slopes(self._base, self._probes, self._doubted)
        return AffineMap(self._base, slopes, self._region)

    def _confirm_at(self, points: Floats) -> None:
        self._confirm(zip(points, self._build(points), strict=True))

    def _confirm(self, readings: Iterable[tuple[Floats, Numbers]]) -> None:
        for point, reading in readings:
            self._confirmed.append((point, reading))
            if len(misfits := self._map.misfits(reading, point)):
                blame = Blame(self._build, self._map, point, misfits)
                if not self._misread(blame):
                    raise blame.error(self._names)
                again, self._confirmed = self._confirmed, []
                self._doubted = np.union1d(self._doubted, misfits)
                self._map = self._measured()
                self._confirm(again)

    def _misread(self, blame: Blame) -> bool:
        """Whether the entry is wrong at a value's own probe: effects that cancelled hid a slope."""
        if self._prober.one_by_one or len(blame.components) != 1 or blame.key[0] in self._doubted:
            return False
        probe = self._prober.points(self._prober.live[None] == blame.components[0])[0]
        reading = next(self._build(probe[None]))
        finite = np.isfinite([self._base.at(blame.key), reading.at(blame.key)]).all()
        return bool(finite and blame.key[0] in self._map.misfits(reading, probe))

    def _confirm_tails(self) -> None:
        """Go out along the law's tails, as far as the function can be called."""
        region, box = self._region, self._region.box
        for side in (0, 1):
            for share in (1.0, 0.5, 0.25):
                end = region.rounded(box[side] + share * (region.reach[side] - box[side]))
                try:
                    self._confirm_at(end[None])
                except BuildError:
                    continue
                box[side] = end
                break
            if share < 1:
                self.cut_short.append(box[side])
        self._confirm_at(corners(box))


def _distinct(points: Floats) -> Floats:
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]


def values_text(names: Sequence[str], point: Floats, most: int = 6) -> str:
    shown = [f"{name} = {value:.10g}" for name, value in zip(names[:most], point, strict=False)]
    return ", ".join(shown) + (", ..." if len(names) > most else "")
