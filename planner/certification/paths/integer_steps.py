"""Whole steps in the integer variables, which a budget spread over all scenarios cannot afford."""

import itertools

import numpy as np

from planner.certification.paths.master import Cuts
from twostage.base.arrays import Floats
from twostage.models.program import Program

_MOST_SWAPPED = 20
_MOST_STEPS = 50


def stepped(x: Floats, first: Program, cuts: Cuts, allowed: float) -> Floats:
    """Move one or two integers by 1 while that saves most per scenario lost, within `allowed`."""
    costs, lost = cuts.costs, cuts.lost
    singles = [sign * unit for unit in np.eye(len(x))[first.integer] for sign in (-1, 1)]
    pairs = itertools.combinations(singles, 2) if len(singles) <= 2 * _MOST_SWAPPED else ()
    moves = np.array([*singles, *(one + other for one, other in pairs)])

    for _ in range(_MOST_STEPS):
        points, cost, before = x + moves, costs.cost(x), lost(x)
        levels = (first.matrix @ points.T).T
        inside = ((points >= first.lower) & (points <= first.upper)).all(axis=1) & (
            (levels >= first.row_lower - 1e-9) & (levels <= first.row_upper + 1e-9)
        ).all(axis=1)
        gains = [
            (saving / (max(after - before, 0) + 1), index)
            for index in np.flatnonzero(inside)
            if (after := lost(points[index])) <= allowed
            and (saving := cost - costs.cost(points[index])) > 1e-9 * abs(cost)
        ]
        if not gains:
            break
        x = points[max(gains)[1]]
    return x
