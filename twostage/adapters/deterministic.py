"""What is read from one deterministic model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Sparse
from twostage.base.errors import InputError


@dataclass(frozen=True, eq=False)
class Reading:
    """A linear program under the user's names.

    `bounds` and `domain` have a lower and an upper row. A variable lies within both; they are
    kept apart because a random bound is affine, and the tighter of it and the domain is not.
    `aliases` holds the tool's own name for a variable, where that differs, and `origins` the
    lines of the user's code that made it, where the tool keeps no families.
    """

    name: str
    columns: Sequence[str]
    rows: Sequence[str]
    cost: Floats
    constant: float
    maximise: bool
    bounds: Floats
    domain: Floats
    integer: Flags
    matrix: Sparse
    ends: Floats
    aliases: Mapping[str, str] = field(default_factory=dict)
    origins: Mapping[str, int] = field(default_factory=dict)


def unlimited(count: int) -> Floats:
    """The domain of `count` variables that have none."""
    return np.repeat([[-np.inf], [np.inf]], count, axis=1)


def pairs(ends: Iterable[tuple[float | None, float | None]]) -> Floats:
    """A row of lower ends and a row of upper ends, with None for no end."""
    filled = [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in ends]
    return np.array(filled, dtype=float).reshape(-1, 2).T


def matrix_of(rows: Sequence[Sequence[tuple[int, float]]], width: int) -> Sparse:
    """A sparse matrix from each row's (column, coefficient) terms."""
    terms = np.array([term for row in rows for term in row], dtype=float).reshape(-1, 2)
    row = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    return sparse.coo_array((terms[:, 1], (row, terms[:, 0].astype(np.intp))), (len(rows), width))


def indexed(name: str, index: Iterable[object]) -> str:
    """`build[north]`, or the bare name if there is no index."""
    parts = ",".join(map(str, index))
    return f"{name}[{parts}]" if parts else name


def not_linear(place: str, cause: str) -> InputError:
    return InputError(
        f"{place} is not linear: {cause}. saaplan takes linear and mixed-integer linear models, "
        "so write it with linear rows and, if need be, binary variables."
    )
