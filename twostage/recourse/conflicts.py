"""Why scenarios have no recourse: the rows that cannot all hold, and how much must be missed."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Indices
from twostage.base.tolerances import DUAL_TOL
from twostage.models.graphs import connected_parts
from twostage.models.model import Model
from twostage.models.rows import Inequalities, moved_by, stacked
from twostage.models.scaling.scaled import ScaledModel
from twostage.recourse.feasibility import without_open_rows
from twostage.recourse.tolerance import on_scale
from twostage.solver.integers import whole_outcome
from twostage.solver.problem import Options, Problem, Status
from twostage.solver.session import Session, Tuning

MOST_EXPLAINED = 100
# Rows whose units are further apart than this are not added up as they stand.
_WIDEST_PRICES = 2.0**6


@dataclass(frozen=True)
class Conflict:
    """A row, the share of the explained failures that it is part of, and their shortfalls.

    A shortfall is the least by which the demands of a conflict must be missed in all, in their own
    units, while every other row holds. Shares and means are weighted by probability.
    """

    row: str
    share: float
    mean_shortfall: float
    worst_shortfall: float


def find_conflicts(
    model: Model, x: Floats, failed: Floats, mass: Floats, options: Options
) -> list[Conflict]:
    """The rows in conflict in these scenarios, which have these weights; the likeliest first."""
    if not len(failed):
        return []
    if len(failed) > MOST_EXPLAINED:
        # A file's order is not random, so its first failures would not be typical.
        drawn = np.random.default_rng(0).choice(len(failed), MOST_EXPLAINED, p=mass / mass.sum())
        failed, mass = failed[drawn], np.ones(MOST_EXPLAINED)
    inner, options = on_scale(model.strict, options, failed)
    x = x / inner.x_units
    relaxations = [_Relaxation(inner, x, rows, options) for rows in _rows_to_miss(inner, failed)]
    shortfalls, pressure = np.zeros((2, len(failed), len(model.second.rows)))
    for k, scenario in enumerate(failed):
        for relaxation in relaxations:
            if (found := relaxation.explain(scenario)) is not None:
                shortfalls[k], pressure[k] = found
                break
    involved = shortfalls > 0
    # Among rows that are involved equally often, those that ask for the most come first.
    order = np.lexsort((-(mass @ pressure), -(involved * mass[:, None]).sum(axis=0)))
    order = order[involved.sum(axis=0)[order] > 0]
    involved, shortfalls = involved[:, order], shortfalls[:, order]
    shares = (involved * mass[:, None]).sum(axis=0)
    columns = shares / mass.sum(), mass @ shortfalls / shares, shortfalls.max(axis=0)
    return [
        Conflict(model.second.rows[row], min(float(share), 1.0), float(mean), float(worst))
        for row, share, mean, worst in zip(order, *columns, strict=True)
    ]


def _rows_to_miss(model: Model, scenarios: Floats) -> list[Flags]:
    """The demands, which are the rows with a random right-hand side that doing nothing would miss.
    Where missing those does not help, all the random rows; and then all rows."""
    rows, height = Inequalities(model), len(model.second.rows)
    asking = rows.level.random & (rows.level.at(scenarios) > 0).any(axis=0)
    demands = np.bincount(rows.source, asking, height) > 0
    return [each for each in (demands, model.random_rows, np.ones(height, bool)) if each.any()]


class _Relaxation:
    """The least sum of the chosen rows' misses, in the user's units, while the other rows hold.

    Those of the others that have a single variable go to the solver as its bounds.
    """

    def __init__(self, model: ScaledModel, x: Floats, chosen: Flags, options: Options) -> None:
        self._model, self._options = model, options
        self._shift = moved_by(model.shift, model.technology, x)
        second, numbers = model.second, model.recourse
        below, above = (
            np.flatnonzero(chosen & np.isfinite(end))
            for end in (second.row_lower, second.row_upper)
        )
        self._missed = np.append(below, above)
        self._signs = np.repeat([1.0, -1.0], [len(below), len(above)])
        alone = (~chosen & (np.bincount(numbers.row, minlength=len(chosen)) == 1))[numbers.row]
        alone &= ~numbers.random & (numbers.base != 0) & ~second.integer[numbers.column]
        self._limits = numbers.row[alone], numbers.column[alone], numbers.base[alone]
        self._kept = np.setdiff1d(np.arange(len(chosen)), numbers.row[alone])
        self._session: Session | None = None

    def explain(self, scenario: Floats) -> tuple[Floats, Floats] | None:
        """For each row, the shortfall of its conflict, and how much it asks for there. None if the
        other rows cannot hold."""
        model, second, shift = self._model, self._model.second, self._shift.at(scenario[None])[0]
        lower = without_open_rows(second.row_lower + shift)
        upper = -without_open_rows(-(second.row_upper + shift))
        row, column, coefficient = self._limits
        floors, ceilings = np.sort([lower[row] / coefficient, upper[row] / coefficient], axis=0)
        least, most = second.lower.copy(), second.upper.copy()
        np.maximum.at(least, column, floors)
        np.minimum.at(most, column, ceilings)
        if (least > most + self._options.solver_tol).any():
            return None
        if self._session is None or not model.fixed_recourse:
            self._session = Session(self._problem(scenario), self._options, Tuning.VERDICTS)
        session = self._session
        session.set_bounds(np.minimum(least, most), most)
        session.set_row_bounds(lower[self._kept], upper[self._kept])
        if session.solve() is not Status.OPTIMAL:
            return None
        misses = whole_outcome(session).values[model.n2 :]
        misses[misses <= self._options.solver_tol] = 0
        if second.integer.any():
            # There are no duals, so each row that is missed is a conflict of its own.
            prices = np.bincount(self._missed, self._signs * (misses > 0), len(shift)).astype(float)
            conflict = np.arange(len(shift))
        else:
            prices, reduced = np.zeros(len(shift)), session.column_duals()[column]
            binds = np.where(reduced > 0, floors == least[column], ceilings == most[column])
            prices[row], prices[self._kept] = binds * reduced / coefficient, session.row_duals()
            prices[np.abs(prices) <= DUAL_TOL] = 0
            conflict = self._linked(prices != 0)
        amounts = misses * model.row_units[self._missed]
        asked = np.nan_to_num(np.where(prices > 0, lower, upper), posinf=0, neginf=0)
        sums = np.bincount(conflict[self._missed], amounts, len(shift)).astype(float)
        return sums[conflict], prices * asked

    def _problem(self, scenario: Floats) -> Problem:
        """With the scenario's coefficients. Its rows' ends and its bounds are set later."""
        model, second, count = self._model, self._model.second, len(self._missed)
        height, units = len(second.rows), model.row_units[self._missed]
        recourse = stacked(model.recourse, scenario[None], (height, model.n2), diagonal=False)
        misses = sparse.csr_array((self._signs, (self._missed, np.arange(count))), (height, count))
        prices = np.clip(units / np.median(units), 1 / _WIDEST_PRICES, _WIDEST_PRICES)
        return Problem(
            np.append(np.zeros(model.n2), prices),
            sparse.hstack([recourse, misses], format="csr")[self._kept],
            np.zeros(len(self._kept)),
            np.zeros(len(self._kept)),
            np.zeros(model.n2 + count),
            np.full(model.n2 + count, np.inf),
            np.append(second.integer, np.zeros(count, dtype=bool)),
        )

    def _linked(self, priced: Flags) -> Indices:
        """A number for each row, which is the same for priced rows that share a variable."""
        numbers, height = self._model.recourse, len(priced)
        kept = priced[numbers.row]
        nodes = height + self._model.n2
        return connected_parts(nodes, numbers.row[kept], height + numbers.column[kept])[:height]
