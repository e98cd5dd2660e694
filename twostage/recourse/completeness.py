"""Proofs of relatively complete recourse, under which no sample is needed for feasibility."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twostage.base.arrays import Floats, Sparse
from twostage.base.errors import SolverError
from twostage.base.report import counted
from twostage.base.tolerances import LEAST_TOL, ROUNDING
from twostage.models.model import Affine, Model
from twostage.models.rows import Inequalities, stacked
from twostage.models.scaling.scaled import scaled
from twostage.recourse.check import RecourseCheck
from twostage.recourse.reduction import independent_parts, reduced
from twostage.solver.problem import Options, Problem, Status
from twostage.solver.session import Session

_MOST_UNKNOWNS, _MOST_CASES = 20_000, 32


def complete_recourse(model: Model) -> str | None:
    """A clause that says why no scenario can leave a solved decision without a recourse.

    None means that this is not proved, not that it is false. Rows of data do not give the support,
    so with them the proof must hold for any value of ξ.
    """
    if model.probed:
        return None  # The map from ξ to the rows was only tried at some points.
    if model.distribution.leading(0) is not None:
        return None  # A pilot showed what is random in a stream, and may have missed a rare entry.
    left = reduced(scaled(model))
    if (left.second.lower > left.second.upper).any():
        return None
    parts = independent_parts(left)
    if not parts:
        return "its recourse variables can make up for any decision in any scenario"
    constant = [part for part in parts if not part.random_rows.any()]
    varying = [part for part in parts if part.random_rows.any()]
    if not all(part.fixed_recourse and _always_met(part) for part in varying):
        return None
    if rows := sum(len(part.second.rows) for part in constant if not _always_met(part)):
        return (
            f"nothing is random in the {counted(rows, 'row')} that could fail, so a decision that "
            "has a recourse in one scenario has one in all"
        )
    return "every decision has a recourse on the whole support"


@dataclass(frozen=True, eq=False)
class _Demands:
    """W·y + slopes·z ≥ level must hold for each z = (x, ξ) with sides·z ≥ ends."""

    recourse: Sparse
    slopes: Sparse
    level: Floats
    sides: Sparse
    ends: Floats


def _always_met(part: Model) -> bool:
    rows, (low, high) = Inequalities(part), _support(part)
    if part.n2 and (cases := _few_cases(part)) is not None:
        return not RecourseCheck(rows, np.zeros(part.n1), Options(LEAST_TOL)).failures(cases).any()
    technology = _worst_technology(rows.technology, part.first.lower, part.first.upper, low, high)
    if technology is None:
        return False
    t, used = rows.technology, rows.level.components
    worst = sparse.csr_array((technology, (t.row, t.column)), shape=(rows.height, part.n1))
    slopes = sparse.hstack([worst, -rows.level.loading[:, used]], format="csr")
    lower, upper = np.append(part.first.lower, low[used]), np.append(part.first.upper, high[used])
    if not part.n2 and (_least(slopes, lower, upper) >= rows.level.base).all():
        return True
    first, second = part.first, part.second
    if second.integer.any():
        return False
    own, own_ends = _one_sided(sparse.eye_array(part.n2), second.lower, second.upper)
    box, box_ends = _one_sided(sparse.eye_array(len(lower)), lower, upper)
    wide = sparse.hstack([first.matrix, sparse.csr_array((len(first.rows), len(used)))])
    sides, ends = _one_sided(wide, first.row_lower, first.row_upper)
    origin = np.zeros((1, part.distribution.dim))
    return _has_affine_rule(
        _Demands(
            sparse.vstack([stacked(rows.recourse, origin, (rows.height, part.n2), False), own]),
            sparse.vstack([slopes, sparse.csr_array((len(own_ends), len(lower)))]),
            np.append(rows.level.base, own_ends),
            sparse.vstack([box, sides]),
            np.append(box_ends, ends),
        )
    )


def _few_cases(part: Model) -> Floats | None:
    """Every mix of the values that matter to a part without x, if there are few."""
    law = part.distribution
    marginals = law.marginals() if law.observed is None else None
    if marginals is None or len(part.technology.row):
        return None
    used = part.constraining_components
    atoms = [each for q in used if (each := marginals[q].atoms) is not None]
    if len(atoms) < len(used) or math.prod(map(len, atoms)) > _MOST_CASES:
        return None
    mixes = np.array(list(itertools.product(*atoms)))
    cases = np.zeros((len(mixes), law.dim))
    cases[:, used] = mixes
    return cases


def _support(model: Model) -> tuple[Floats, Floats]:
    law = model.distribution
    marginals = law.marginals() if law.observed is None else None
    if marginals is None:
        return np.full(law.dim, -np.inf), np.full(law.dim, np.inf)
    return np.array([each.low for each in marginals]), np.array([each.high for each in marginals])


def _least(matrix: Sparse, lower: Floats, upper: Floats) -> Floats:
    """The least value of each row of matrix·v over a box."""
    entries = sparse.coo_array(matrix)
    row, column, value = (
        each[entries.data != 0] for each in (entries.row, entries.col, entries.data)
    )
    terms = value * np.where(value > 0, lower[column], upper[column])
    return np.bincount(row, terms, matrix.shape[0]).astype(float)


def _worst_technology(
    numbers: Affine, x_lower: Floats, x_upper: Floats, low: Floats, high: Floats
) -> Floats | None:
    """Each coefficient at its least helpful value, which takes a known sign for its variable."""
    least = numbers.base + _least(numbers.loading, low, high)
    greatest = numbers.base - _least(-numbers.loading, low, high)
    worst = np.where(x_upper[numbers.column] <= 0, greatest, np.nan)
    worst = np.where((x_lower[numbers.column] >= 0) | ~numbers.random, least, worst)
    return worst if np.isfinite(worst).all() else None


def _one_sided(matrix: Sparse, lower: Floats, upper: Floats) -> tuple[Sparse, Floats]:
    ends = np.append(lower, -upper)
    finite = np.flatnonzero(np.isfinite(ends))
    return sparse.vstack([matrix, -matrix], format="csr")[finite], ends[finite]


def _has_affine_rule(demands: _Demands) -> bool:
    """One LP for y = y₀ + Y·z, with multipliers Λ ≥ 0 that prove each row over the polyhedron:

    W·Y + slopes = Λ·sides, and W·y₀ + Λ·ends ≥ level.
    """
    (height, width), (count, dim) = demands.recourse.shape, demands.sides.shape
    free, multipliers = width * (dim + 1), height * count
    if free + multipliers > _MOST_UNKNOWNS:
        return False
    each_row = sparse.eye_array(height)
    matrix = sparse.block_array(
        [
            [
                None,
                sparse.kron(demands.recourse, sparse.eye_array(dim), "csr"),
                -sparse.kron(each_row, demands.sides.T, "csr"),
            ],
            [demands.recourse, None, sparse.kron(each_row, demands.ends[None], "csr")],
        ],
        format="csr",
    )
    matched = -demands.slopes.toarray().ravel()
    row_lower = np.append(matched, demands.level)
    row_upper = np.append(matched, np.full(height, np.inf))
    lower, nothing = np.repeat([-np.inf, 0], [free, multipliers]), np.zeros(free + multipliers)
    try:
        problem = Problem(
            nothing, matrix, row_lower, row_upper, lower, nothing + np.inf, nothing > 0
        )
        session = Session(problem, Options(LEAST_TOL), presolve=True)
        if session.solve() is not Status.OPTIMAL:
            return False
    except SolverError:
        return False
    # The solver's tolerance, times a big-M or an unbounded x, would be no proof.
    values = np.maximum(session.values(), lower)
    levels, rounding = matrix @ values, ROUNDING * (abs(matrix) @ np.abs(values))
    return bool((np.maximum(row_lower - levels, levels - row_upper) <= rounding).all())
