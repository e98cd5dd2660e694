"""Why scenarios have no recourse: the rows that cannot all hold."""

from dataclasses import dataclass

import numpy as np

from twostage.base.arrays import Floats
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.recourse.feasibility import Shortfall
from twostage.recourse.tolerance import on_scale
from twostage.solver.problem import Options

MOST_EXPLAINED = 100


@dataclass(frozen=True)
class Conflict:
    """A row, the share of the explained failures that it is part of, and their shortfalls.

    Shares and means are weighted by probability. A shortfall is how far every row of the conflict
    must give for a recourse to exist.
    """

    row: str
    share: float
    mean_shortfall: float
    worst_shortfall: float


def find_conflicts(
    model: Model, x: Floats, failed: Floats, mass: Floats, options: Options
) -> list[Conflict]:
    """The rows in conflict in these scenarios, which have these weights; the likeliest first."""
    if len(failed) > MOST_EXPLAINED:
        # A file's order is not random, so its first failures would not be typical.
        drawn = np.random.default_rng(0).choice(len(failed), MOST_EXPLAINED, p=mass / mass.sum())
        failed, mass = failed[drawn], np.ones(MOST_EXPLAINED)
    inner, options = on_scale(model.strict, options, failed)
    rows, height = Inequalities(inner), len(model.second.rows)
    shortfall, needs = Shortfall(rows, options), rows.needs(x / inner.x_units).at(failed)
    amounts, weights = np.zeros(len(failed)), np.zeros((len(failed), height))
    pressure = np.zeros(height)
    for k, (need, recourse) in enumerate(zip(needs, rows.recourse.at(failed), strict=True)):
        amounts[k] = shortfall.at(need, recourse)
        if np.isinf(amounts[k]):
            continue
        if model.second.integer.any():
            # Without duals, blame the rows that the best attempt misses by the most.
            missed = need - rows.recourse_at(failed[[k]]) @ shortfall.recourse()
            blame = (missed >= amounts[k] - options.tol / 2).astype(float)
        else:
            blame = shortfall.multipliers()
        weights[k] = np.bincount(rows.source, blame, height)
        if weights[k].any():
            # Back in the user's units: the one amount by which all these rows would have to give.
            amounts[k] *= weights[k].sum() / (weights[k] @ (1 / inner.row_units))
        pressure += np.bincount(rows.source, blame * need, height) * mass[k]
    involved = weights > 1e-9
    # Among rows that are involved equally often, those that ask for the most come first.
    order = np.lexsort((-pressure, -(involved * mass[:, None]).sum(axis=0)))
    return [
        Conflict(
            model.second.rows[row],
            float(np.average(involved[:, row], weights=mass)),
            float(np.average(amounts[involved[:, row]], weights=mass[involved[:, row]])),
            float(amounts[involved[:, row]].max()),
        )
        for row in order
        if involved[:, row].any()
    ]
