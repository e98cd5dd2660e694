"""Proved counts of the half-spaces that one scenario puts on the decision."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from bounds.numerics.arithmetic import Numeric
from bounds.theorems.arrangement import most_extreme_rays
from planner.sizing.counting.blocks import Block, random_blocks
from twostage.base.arrays import Flags, Indices
from twostage.base.report import counted
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.padding.rays import MOST_INEQUALITIES, Lister, Unlisted, as_written

_WHOLE_NUMBERS = Numeric(64, exact_bits=2**62)
_Direction = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class HalfSpaces:
    """Each scenario asks for at most `count` half-spaces, in `dimension` fixed functions of x.

    If only the right-hand side is random, they also fall into `count` chains.
    """

    count: int
    dimension: int
    reason: str


@dataclass(frozen=True)
class _Tally:
    """One block's half-spaces: those of a known direction, and a number of others."""

    block: Block
    others: int
    directions: frozenset[_Direction] = field(default_factory=frozenset)
    listed: bool = False

    @property
    def count(self) -> int:
        return self.others + len(self.directions)

    @property
    def lifts(self) -> bool:
        """Whether its one random row says in fewer half-spaces what its rays do."""
        ends = self.block.random_ends
        one_row = len(set(self.block.of.source[ends])) == 1
        return one_row and self.block.fixed and len(ends) < self.count


def from_dimensions(model: Model) -> HalfSpaces:
    """The count that holds whichever entries of the rows turn out to be random."""
    bounded = np.isfinite(model.second.lower) | np.isfinite(model.second.upper)
    count = most_extreme_rays(_WHOLE_NUMBERS, model.m2, model.n2, int(bounded.sum()))
    return HalfSpaces(int(count), model.n1, "the most that a W of this shape can have")


def half_space_counts(rows: Inequalities) -> list[HalfSpaces]:
    """One count, or two of which neither need be the better. The recourse is continuous."""
    counter = _Counter(rows)
    tallies = [tally for block in random_blocks(rows) if (tally := counter.tally(block)).count]
    counts = [counter.total(tallies, [])]
    if lifted := [tally for tally in tallies if tally.lifts]:
        counts.append(counter.total([tally for tally in tallies if not tally.lifts], lifted))
    return counts


class _Counter:
    def __init__(self, rows: Inequalities) -> None:
        self._rows, self._lister = rows, Lister()
        numbers = rows.technology
        self._random: Flags = numbers.random
        self._starts = np.searchsorted(numbers.row, np.arange(rows.height + 1))
        self._tilting = set(rows.source[numbers.row[self._random]].tolist())

    def tally(self, block: Block) -> _Tally:
        if block.fixed and block.height <= MOST_INEQUALITIES and not self._lister.exhausted:
            try:
                return self._listed(block, self._lister.extreme_rays(block.matrix()))
            except Unlisted:
                pass
        shape = block.height, len(block.columns), block.least_rank()
        return _Tally(block, int(most_extreme_rays(_WHOLE_NUMBERS, *shape)))

    def _listed(self, block: Block, rays: Sequence[Sequence[int]]) -> _Tally:
        rows, others, directions = self._rows, 0, set()
        sources, signs = rows.source[block.rows].tolist(), rows.sign[block.rows].tolist()
        random = set(rows.source[block.random_ends].tolist())
        for ray in rays:
            # The two ends of a row hold the same numbers, so equal weights on them cancel.
            net: dict[int, int] = defaultdict(int)
            for source, sign, weight in zip(sources, signs, ray, strict=False):
                net[source] += weight if sign > 0 else -weight
            weighed = {source for source, weight in net.items() if weight}
            if weighed & self._tilting:
                others += 1
            elif weighed & random:
                directions.add(self._direction(block.rows, ray))
        return _Tally(block, others, frozenset(directions - {()}), listed=True)

    def _direction(self, inequalities: Indices, ray: Sequence[int]) -> _Direction:
        """λᵀT in lowest terms."""
        numbers = self._rows.technology
        normal: dict[int, Fraction] = defaultdict(Fraction)
        for row, weight in zip(inequalities.tolist(), ray, strict=False):
            for entry in range(self._starts[row], self._starts[row + 1]) if weight else ():
                normal[int(numbers.column[entry])] += weight * as_written(numbers.base[entry])
        scale = math.lcm(*(value.denominator for value in normal.values()))
        whole = {column: int(value * scale) for column, value in normal.items() if value}
        common = math.gcd(*whole.values())
        return tuple(sorted((column, value // common) for column, value in whole.items()))

    def total(self, by_rays: Sequence[_Tally], lifted: Sequence[_Tally]) -> HalfSpaces:
        ends = [end for tally in lifted for end in tally.block.random_ends]
        others = sum(tally.others for tally in by_rays)
        count = len(ends) + others + len(frozenset().union(*(t.directions for t in by_rays)))
        seen = [row for tally in by_rays for row in tally.block.rows]
        dimension = max(self._dimension(seen, ends) + len(ends), 1)
        if not others and not ends:
            dimension = min(dimension, max(count, 1))
        if dimension == 1 and count > 2:
            return HalfSpaces(2, 1, "the two ends of an interval")
        listed = sum(tally.listed for tally in by_rays)
        parts = (
            (listed, "with its rays listed", "with their rays listed"),
            (len(by_rays) - listed, "counted by its shape", "counted by their shapes"),
            (len(lifted), "with one random row", "with one random row each"),
        )
        reasons = [counted(n, f"block {one}", f"blocks {more}") for n, one, more in parts if n]
        return HalfSpaces(
            count, dimension, ", ".join(reasons) or "no random row bears on the decision"
        )

    def _dimension(self, seen: Sequence[int], lifted: Sequence[int]) -> int:
        """Enough linear functions of x to give Tx in the rows seen, and its random part in both."""
        numbers = self._rows.technology
        inside = np.isin(numbers.row, seen)
        tilted = np.unique(numbers.column[self._random & (inside | np.isin(numbers.row, lifted))])
        rest = inside & ~np.isin(numbers.column, tilted)
        spans = np.unique(numbers.column[rest]), np.unique(self._rows.source[numbers.row[rest]])
        return len(tilted) + min(map(len, spans))
