"""The extreme rays of a fixed recourse matrix, the extreme points of P̄, and η̃(γ)."""

import math
from fractions import Fraction

import numpy as np
from scipy import sparse

from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.base.tolerances import DISTINCT_ROWS, SAFE_SHARE, SOLVE_ROUNDING
from twostage.models.rows import Inequalities
from twostage.padding.nets import bounded_marginals
from twostage.scenarios.laws.distributions import Discrete
from twostage.scenarios.laws.marginals import Marginal

MOST_INEQUALITIES = 400
MOST_RAYS = 2000
_MOST_STEPS = 3 * 10**6
_GRID = 1024
_MOST_ATOMS = 1000
_Ray = tuple[int, list[int]]  # its support as a bit mask, and its entries


class Unlisted(InputError):
    """The extreme rays are too many to list, or too uncertain."""


class Lister:
    """Lists extreme rays until its one allowance of work is spent.

    The double description method runs in whole numbers, as a ray lost to rounding would make a
    guarantee wrong.
    """

    def __init__(self) -> None:
        self._steps = _MOST_STEPS
        self._known: dict[tuple[tuple[int, ...], bytes], list[list[int]]] = {}

    @property
    def exhausted(self) -> bool:
        return self._steps < 0

    def extreme_rays(self, matrix: Floats) -> list[list[int]]:
        """Those of {λ ≥ 0: λᵀ·matrix = 0}."""
        key, size = (matrix.shape, matrix.tobytes()), len(matrix)
        if key not in self._known:
            rays = [(1 << i, [int(i == j) for j in range(size)]) for i in range(size)]
            for cuts, column in enumerate(sorted(matrix.T, key=np.count_nonzero), 1):
                rays = self._intersect(rays, _whole_numbers(column), cuts)
            self._known[key] = [entries for _, entries in rays]
        self._steps -= len(self._known[key]) * size
        return self._known[key]

    def _intersect(self, rays: list[_Ray], plane: dict[int, int], cuts: int) -> list[_Ray]:
        """The extreme rays of a cone cut by a plane, from the adjacent pairs that straddle it."""
        sides = [(ray, _side(ray[1], plane)) for ray in rays]
        kept = [ray for ray, side in sides if side == 0]
        above = [(ray, side) for ray, side in sides if side > 0]
        below = [(ray, -side) for ray, side in sides if side < 0]
        masks = [mask for mask, _ in rays]
        for (high_mask, high), rise in above:
            for (low_mask, low), fall in below:
                union = high_mask | low_mask
                # After so many cuts, an extreme ray has at most one more nonzero entry.
                small = union.bit_count() <= cuts + 1
                self._steps -= len(masks) if small else 1
                if self.exhausted or len(kept) > MOST_RAYS:
                    raise Unlisted("the dual cone has too many extreme rays to list.")
                if small and not any(
                    m | union == union and m not in (high_mask, low_mask) for m in masks
                ):
                    entries = [fall * a + rise * b for a, b in zip(high, low, strict=True)]
                    common = math.gcd(*entries)
                    kept.append((union, [entry // common for entry in entries]))
        return kept


def extreme_points(rows: Inequalities) -> Floats:
    """The vertices of {α ≥ 0: Wᵀα = 0, α sums to 1 on the random rows}, one a row.

    Multipliers of y's bounds are left out of the result.
    """
    model = rows.model
    if model.m2 > MOST_INEQUALITIES:
        raise Unlisted(f"rays are listed only up to m2 = {MOST_INEQUALITIES}.")
    unit, second = np.eye(model.n2), model.second
    recourse = rows.recourse_at(np.zeros((1, model.distribution.dim))).toarray()
    matrix = np.vstack(
        [recourse, unit[np.isfinite(second.lower)], -unit[np.isfinite(second.upper)]]
    )
    random = np.flatnonzero(rows.random)
    points = [
        [entry / total for entry in entries[: rows.height]]
        for entries in Lister().extreme_rays(matrix)
        if (total := sum(entries[i] for i in random))
    ]
    return np.array(points).reshape(len(points), rows.height)


def as_written(value: float) -> Fraction:
    """Its decimal, less the last bits that a change of units leaves, as in 3 × 1e-9."""
    short = f"{value:.12g}"
    rounded = math.isclose(float(short), value, rel_tol=1e-15)
    return Fraction(short if rounded else repr(float(value)))


def _whole_numbers(column: Floats) -> dict[int, int]:
    exact = {int(i): as_written(column[i]) for i in np.flatnonzero(column)}
    scale = math.lcm(*(value.denominator for value in exact.values()))
    return {i: int(value * scale) for i, value in exact.items()}


def _side(entries: list[int], plane: dict[int, int]) -> int:
    terms = [weight * entries[i] for i, weight in plane.items()]
    # 3 × 0.333333333333 is not 1 here, but it is to the solver, which then has a ray that we lack.
    if 0 < abs(sum(terms)) * DISTINCT_ROWS < sum(map(abs, terms)):
        raise Unlisted("rows of W are so nearly dependent that their rays are uncertain.")
    return sum(terms)


def least_tail_probability(rows: Inequalities, points: Floats, gamma: float) -> float:
    """A lower bound on η̃(γ), the least chance that α·h(ξ) comes within γ of its supremum."""
    marginals = bounded_marginals(rows.model)
    slopes = (sparse.csr_array(rows.level.loading).T @ points.T).T
    tails = (_tail(rows, marginals, slope, gamma) for slope in np.unique(slopes, axis=0))
    least = min(tails, default=1.0)
    if not least > 0:
        raise InputError("η̃ is too small to bound from below. Raise `gamma=`.")
    return 1.0 if least >= 1 else least * SAFE_SHARE


def _tail(rows: Inequalities, marginals: dict[int, Marginal], slope: Floats, gamma: float) -> float:
    """Independent blocks each fall short of their own supremum; add the shortfalls up.

    A continuous shortfall is rounded up to a grid, which can only lower the probability.
    """
    atoms, weights = np.zeros(1), np.ones(1)
    smooth, start = np.ones(1), 0
    for block in rows.model.distribution.blocks():
        part, first = slope[start : start + block.dim], start
        start += block.dim
        moving = np.flatnonzero(part)
        if len(moving) and isinstance(block, Discrete):
            levels = block.values @ part
            shortfalls, chances = _merged(levels.max() - levels, block.probabilities, gamma)
            sums, products = np.add.outer(atoms, shortfalls), np.outer(weights, chances)
            atoms, weights = _merged(sums.ravel(), products.ravel(), gamma)
        elif len(moving) > 1:
            raise InputError("the right-hand sides depend on each other.")
        elif len(moving):
            masses = _shortfall_masses(marginals[first + moving[0]], part[moving[0]], gamma)
            smooth = np.convolve(smooth, masses)[: _GRID + 1]
    room = np.clip(np.floor((gamma - atoms) / gamma * _GRID).astype(int), 0, len(smooth) - 1)
    return float(weights @ np.cumsum(smooth)[room])


def _merged(shortfalls: Floats, chances: Floats, gamma: float) -> tuple[Floats, Floats]:
    near = shortfalls <= gamma * (1 + SOLVE_ROUNDING)
    atoms, position = np.unique(shortfalls[near], return_inverse=True)
    if len(atoms) > _MOST_ATOMS:
        coarse = np.ceil(shortfalls[near] / gamma * _MOST_ATOMS) * gamma / _MOST_ATOMS
        atoms, position = np.unique(coarse, return_inverse=True)
    return atoms, np.bincount(position, chances[near]).astype(float)


def _shortfall_masses(marginal: Marginal, slope: float, gamma: float) -> Floats:
    reach = np.linspace(0, gamma, _GRID + 1) / abs(slope)
    end = np.full(_GRID + 1, marginal.high if slope > 0 else marginal.low)
    within = marginal.mass(end - reach, end) if slope > 0 else marginal.mass(end, end + reach)
    return np.diff(np.maximum.accumulate(within), prepend=0.0)
