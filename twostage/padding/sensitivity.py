"""How the rows' slack moves with ξ: where H is monotone, and how steep it can be."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from twostage.base.arrays import Floats, Indices, Sparse
from twostage.base.errors import InputError
from twostage.base.tolerances import LIPSCHITZ_MARGIN
from twostage.methods.extensive import joined
from twostage.models.model import Model
from twostage.models.rows import Inequalities, blocks
from twostage.recourse.tolerance import on_scale
from twostage.solver.problem import Options, Status
from twostage.solver.session import Session


class Ranges:
    """Bounds on (x, y) over X and the deterministic rows, tightened by an LP on request."""

    def __init__(self, model: Model, options: Options, x: Floats | None = None) -> None:
        self._model, self._options = model, options
        self._session: Session | None = None
        self.lower = np.concatenate([model.first.lower if x is None else x, model.second.lower])
        self.upper = np.concatenate([model.first.upper if x is None else x, model.second.upper])

    def tighten(self, column: int) -> None:
        inner, options = on_scale(self._model, self._options)
        session = self._session = self._session or _deterministic_part(inner, options)
        unit = 1.0 if inner is self._model else np.append(inner.x_units, inner.y_units)[column]
        for sign, ends in ((1.0, self.lower), (-1.0, self.upper)):
            cost = np.zeros(len(self.lower))
            cost[column] = sign
            session.set_cost(cost)
            if session.solve() is Status.OPTIMAL:
                ends[column] = sign * max(sign * ends[column], unit * session.objective)


def _deterministic_part(model: Model, options: Options) -> Session:
    block = blocks(model, np.zeros((1, model.distribution.dim)))
    lower = np.where(model.random_rows, -np.inf, block.lower)
    upper = np.where(model.random_rows, np.inf, block.upper)
    problem = joined(model, [replace(block, lower=lower, upper=upper)], np.empty(0))
    return Session(problem.relaxed(), options)


def _multiplied_columns(model: Model) -> Indices:
    """Positions in (x, y) of the variables that have a random coefficient."""
    technology, recourse = model.technology, model.recourse
    return np.union1d(
        technology.column[technology.random], model.n1 + recourse.column[recourse.random]
    )


def _slopes(rows: Inequalities, ranges: Ranges) -> tuple[Sparse, Sparse]:
    """The least and greatest derivative of each row's slack in each component."""
    model = rows.model
    row, component, ends = [], [], []
    for numbers, offset in ((rows.technology, 0), (rows.recourse, model.n1), (rows.level, None)):
        entries = sparse.coo_array(numbers.loading)
        entries.eliminate_zeros()
        if offset is None:
            factors = -np.ones((2, entries.nnz))
        else:
            columns = offset + numbers.column[entries.row]
            factors = np.array([ranges.lower[columns], ranges.upper[columns]])
        row.append(numbers.row[entries.row])
        component.append(entries.col)
        ends.append(np.sort(entries.data * factors, axis=0))
    places, shape = (np.hstack(row), np.hstack(component)), (rows.height, model.distribution.dim)
    least, greatest = (sparse.csr_array((end, places), shape=shape) for end in np.hstack(ends))
    return least, greatest


def worst_directions(rows: Inequalities, options: Options, x: Floats | None = None) -> Floats:
    """+1 for a component in which H never falls, −1 if it never rises, and 0 if neither is proved.

    This holds for every decision in X, or for `x` alone if it is given.
    """
    ranges = Ranges(rows.model, options, x)
    for column in _multiplied_columns(rows.model):
        if ranges.lower[column] < 0 < ranges.upper[column]:
            ranges.tighten(column)
    least, greatest = _slopes(rows, ranges)
    can_hurt, can_help = (least < 0).sum(axis=0) > 0, (greatest > 0).sum(axis=0) > 0
    return np.where(~can_help, 1.0, np.where(~can_hurt, -1.0, 0.0))


def lipschitz_constant(rows: Inequalities, options: Options) -> float:
    """L for H in the maximum norm: one scenario's recourse, tried in another, loses no more.

    That covers the paper's three cases, as only variables with a random coefficient need bounds.
    """
    model = rows.model
    ranges = Ranges(model, options)
    for column in _multiplied_columns(model):
        ranges.tighten(column)
        if np.isinf([ranges.lower[column], ranges.upper[column]]).any():
            name = (*model.first.columns, *model.second.columns)[column]
            raise InputError(
                f"no Lipschitz constant can be proved, as '{name}' has a random coefficient and no "
                "bound. Bound it, or vouch for a constant with `lipschitz=`."
            )
    least, greatest = _slopes(rows, ranges)
    steepest = float(abs(least).maximum(abs(greatest)).sum(axis=1).max(initial=0))
    return steepest if steepest.is_integer() else steepest * (1 + LIPSCHITZ_MARGIN)
