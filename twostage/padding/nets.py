"""η(γ): the least probability of a cell, when each component's support is covered by cells."""

import math
from fractions import Fraction

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.base.limits import Limit
from twostage.base.tolerances import SAFE_SHARE, SOLVE_ROUNDING
from twostage.models.model import Model
from twostage.scenarios.laws.marginals import Marginal

_ENTRIES = Limit(10**6, "cells")


def bounded_marginals(model: Model) -> dict[int, Marginal]:
    """The laws of the components that feasibility depends on, by their positions."""
    marginals = model.distribution.marginals()
    if marginals is None:
        raise InputError("the marginal laws are not known, as with rows of data or a sampler.")
    chosen = {int(q): marginals[q] for q in model.constraining_components}
    for q, marginal in chosen.items():
        if not marginal.bounded:
            raise InputError(
                f"the support of '{model.components[q]}' is unbounded, so no padding covers it. "
                "Truncate it, or use certify."
            )
    return chosen


def least_cell_probability(marginals: dict[int, Marginal], gamma: float, lipschitz: float) -> float:
    """A lower bound on η(γ), for a cover of each support by at most ⌈DL/γ⌉ cells of width γ/L."""
    if lipschitz == 0:
        return 1.0
    least = min((_least(each, gamma, lipschitz) for each in marginals.values()), default=1.0)
    if not least > 0:
        raise InputError("some cell of width γ/L has no provable probability. Give `eta=`.")
    return least if least == 1 else least * SAFE_SHARE


def _least(marginal: Marginal, gamma: float, lipschitz: float) -> float:
    span, width = marginal.high - marginal.low, gamma / lipschitz
    written = [Fraction(repr(float(value))) for value in (span, lipschitz, gamma)]
    count = math.ceil(written[0] * written[1] / written[2])
    if count <= 1:
        return 1.0
    if marginal.atoms is None:
        _ENTRIES.enforce(count, "the cover of a support", "Raise `gamma=`, or give `eta=`.")
        starts = np.linspace(marginal.low, marginal.high - width, count)
    else:
        # A hair of extra width keeps an atom on a cell's edge from being lost to rounding.
        width *= 1 + SOLVE_ROUNDING
        starts = _greedy_starts(marginal.atoms, width)
    stops = starts + width
    starts[-1], stops[-1] = marginal.high - width, marginal.high
    return float(marginal.mass(starts, stops).min())


def _greedy_starts(atoms: Floats, width: float) -> Floats:
    """Each cell starts at the first atom left uncovered, which takes the fewest cells."""
    starts, position = [], 0
    while position < len(atoms):
        starts.append(atoms[position])
        position = int(np.searchsorted(atoms, atoms[position] + width, side="right"))
    return np.array(starts)
