"""A path of decisions from safe to cheap, and which scenarios each of them fails."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.certification.paths.monotonicity import covers, safe_directions, weakest
from twostage.base.arrays import Flags, Floats
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.recourse.amounts import unmet_amounts
from twostage.recourse.check import RecourseCheck
from twostage.solver.problem import Options

_STEPS, _STEPS_WITHOUT_CONVEXITY = 12, 3


@dataclass(frozen=True, eq=False)
class Path:
    """Decisions, one a row, each cheaper than the last on the design scenarios.

    Point k lies between the two points `between[k]`, if it has that key. The recourse is then
    continuous, so it serves every scenario that they both serve. The other points are corners.
    """

    model: Model
    points: Floats
    between: dict[int, tuple[int, int]]

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def corners(self) -> list[int]:
        return [index for index in range(len(self)) if index not in self.between]

    def failures(self, scenarios: Floats, options: Options) -> Iterator[Flags]:
        """Which scenarios each point fails, point by point."""
        return map(Verdicts(self, scenarios, options).failed, range(len(self)))

    def amounts(self, scenarios: Floats, options: Options) -> Iterator[Floats]:
        """What each point leaves unmet in each scenario, point by point."""
        return map(Verdicts(self, scenarios, options).amounts, range(len(self)))

    def filled(self) -> "Path":
        """With evenly spaced points between neighbours that agree in their integer variables."""
        integer, convex = self.model.first.integer, not self.model.second.integer.any()
        steps = _STEPS if convex else _STEPS_WITHOUT_CONVEXITY
        points = [self.points[0]]
        between: dict[int, tuple[int, int]] = {}
        for safer, cheaper in itertools.pairwise(self.points):
            if (safer == cheaper)[integer].all():
                between |= _halved(len(points) - 1, len(points) - 1 + steps) if convex else {}
                points += [safer + (cheaper - safer) * step / steps for step in range(1, steps)]
            points.append(cheaper)
        return Path(self.model, np.array(points), between)


def _halved(low: int, high: int) -> dict[int, tuple[int, int]]:
    """Each point between these two, with the ends of the stretch that it halves."""
    if (middle := (low + high) // 2) == low:
        return {}
    return {middle: (low, high)} | _halved(low, middle) | _halved(middle, high)


class Verdicts:
    """A path's points on one set of scenarios. No scenario is tried at a point if convexity, or
    another point with less of every capacity, proves that it is served."""

    def __init__(self, path: Path, scenarios: Floats, options: Options) -> None:
        self._path, self._scenarios, self._options = path, scenarios, options
        self._rows = Inequalities(path.model.strict)
        self._directions = np.zeros(path.model.n1)
        if len(scenarios):
            self._directions = safe_directions(path.model, scenarios)
        self._failed: dict[int, Flags] = {}
        self._amounts: dict[int, Floats] = {}
        self._hard: Flags | None = None

    def failed(self, index: int) -> Flags:
        if index not in self._failed:
            self._failed[index] = self._tried(self._path.points[index], self._doubtful(index))
        return self._failed[index]

    def amounts(self, index: int) -> Floats:
        if index not in self._amounts:
            model, x, failed = self._path.model, self._path.points[index], self.failed(index)
            self._amounts[index] = unmet_amounts(model, x, self._scenarios, self._options, failed)
        return self._amounts[index]

    def passing(self, most: int) -> int:
        """How many points in a row, from the first, fail at most `most` scenarios."""
        for index in range(len(self._path)):
            self._options.progress.count(index, len(self._path))
            if self._at_most(index).sum() > most and self.failed(index).sum() > most:
                return index
        return len(self._path)

    def _at_most(self, index: int) -> Flags:
        """The scenarios that this point fails and perhaps more, with as few trials as can be."""
        if index in self._failed or not (others := self._vouching(index)):
            return self.failed(index)
        return np.asarray(np.any([*map(self._at_most, others)], axis=0))

    def _vouching(self, index: int) -> tuple[int, ...]:
        """Points such that this one serves whatever they all serve."""
        if ends := self._path.between.get(index):
            return ends
        points, later = self._path.points, (k for k in self._path.corners if k > index)
        return next(((k,) for k in later if covers(points[index], points[k], self._directions)), ())

    def _doubtful(self, index: int) -> Flags:
        """The scenarios that this point may fail."""
        if others := self._vouching(index):
            return np.asarray(np.any([*map(self.failed, others)], axis=0))
        points, corners = self._path.points, self._path.corners
        if self._hard is None:
            self._hard = np.ones(len(self._scenarios), bool)
            lowest = weakest(points[corners], self._directions)
            if lowest is not None and (lowest != points[index]).any():
                self._hard = self._tried(lowest, self._hard)
        return self._hard

    def _tried(self, x: Floats, doubtful: Flags) -> Flags:
        failed = doubtful.copy()
        if doubtful.any():
            check = RecourseCheck(self._rows, x, self._options)
            failed[doubtful] = check.failures(self._scenarios[doubtful])
        return failed
