"""How far a scenario is from having a recourse, by one LP or MILP."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from twostage.base.arrays import Flags, Floats
from twostage.base.errors import InputError, SolverError
from twostage.base.signatures import checked
from twostage.base.tolerances import LARGEST_BOUND, OPEN_ROW
from twostage.models.decisions import as_vector
from twostage.models.model import Model
from twostage.models.rows import Inequalities
from twostage.models.scaling.outliers import big_m_advice
from twostage.recourse.tolerance import on_scale
from twostage.solver.integers import whole_outcome
from twostage.solver.problem import (
    Options,
    Outcome,
    Problem,
    Status,
    require_solvable,
)
from twostage.solver.session import Session, Tuning


def without_open_rows(need: Floats) -> Floats:
    """An open big-M row upsets HiGHS. It is left out, and the recourse is tested against it."""
    return np.where(need < -OPEN_ROW, -np.inf, need)


class Shortfall:
    """min t ≥ floor such that W(ξ)y + t·relaxed ≥ need.

    With every row relaxed, a scenario has a recourse when this is at most the tolerance. With
    the random rows relaxed and no floor, it is the paper's H.
    """

    def __init__(
        self,
        rows: Inequalities,
        options: Options,
        relaxed: Flags | Floats | None = None,
        floor: float = 0.0,
    ) -> None:
        self._model, self._floored = rows.model, math.isfinite(floor)
        second = rows.model.second
        self._fixed, self._n2 = rows.model.fixed_recourse, rows.model.n2
        relief = np.ones(rows.height) if relaxed is None else relaxed.astype(float)
        helped = np.flatnonzero(relief)
        row = np.concatenate([rows.recourse.row, helped])
        column = np.concatenate([rows.recourse.column, np.full(len(helped), self._n2)])
        order = np.argsort(row, kind="stable")
        self._places = np.argsort(order)[: len(rows.recourse.row)]
        self._coefficients = np.concatenate([rows.recourse.base, relief[helped]])[order]
        starts = np.searchsorted(row[order], np.arange(rows.height + 1))
        shape = (rows.height, self._n2 + 1)
        self._no_limit = np.full(rows.height, np.inf)
        problem = Problem(
            cost=np.append(np.zeros(self._n2), 1.0),
            matrix=sparse.csr_array((self._coefficients, column[order], starts), shape=shape),
            row_lower=np.zeros(rows.height),
            row_upper=self._no_limit,
            lower=np.append(second.lower, floor),
            upper=np.append(second.upper, np.inf),
            integer=np.append(second.integer, False),
        )
        self._session = Session(problem, options, Tuning.VERDICTS)
        self._basis: Any = None
        self._integer, self._whole = bool(problem.integer.any()), Outcome(Status.INFEASIBLE)

    def at(self, need: Floats, recourse: Floats | None = None) -> float:
        """The shortfall, given W's numbers in the scenario. None keeps the last ones."""
        require_solvable(need[need != -np.inf], LARGEST_BOUND)
        if recourse is None or self._fixed:
            self._session.prefer_primal(False)
            self._session.set_row_bounds(need, self._no_limit)
        else:
            # New coefficients spoil dual feasibility, and the primal method is then faster.
            self._session.prefer_primal(True)
            self._coefficients[self._places] = recourse
            self._session.reload(self._coefficients, need, self._basis)
        status = self._session.solve()
        if status is Status.UNBOUNDED and self._floored:
            raise SolverError(f"HiGHS failed on a scenario.{big_m_advice(self._model)}")
        if status is not Status.OPTIMAL:
            return math.inf if status is Status.INFEASIBLE else -math.inf
        if self._integer:
            self._whole = whole_outcome(self._session)
            return self._whole.objective
        if recourse is not None and not self._fixed:
            self._basis = self._session.basis()
        return self._session.objective

    def recourse(self) -> Floats:
        return (self._whole.values if self._integer else self._session.values())[: self._n2]

    def multipliers(self) -> Floats:
        """Weights on the rows that prove the last shortfall, for continuous recourse."""
        return np.maximum(self._session.row_duals(), 0.0)


def feasibility_values(
    rows: Inequalities, x: Floats, scenarios: Floats, options: Options
) -> Floats:
    """H(x, ξ) for each scenario: +∞ if the deterministic rows cannot be met, −∞ if unbounded."""
    model, options = on_scale(rows.model, options, scenarios)
    if model is not rows.model:
        found = feasibility_values(Inequalities(model), x / model.x_units, scenarios, options)
        return found * model.gamma_unit
    shortfall = Shortfall(rows, options, relaxed=rows.random, floor=-np.inf)
    needs = rows.needs(x)
    values = [
        shortfall.at(needs.at(one[None])[0], rows.recourse.at(one[None])[0]) for one in scenarios
    ]
    return np.array(values)


@checked
def feasibility_function(model: Model, x: Mapping[str, float], scenarios: ArrayLike) -> Floats:
    """The paper's H(x, ξ): how far the random rows must give for a recourse to exist.

    Each value costs an LP. To count the scenarios without a recourse, `check` is far faster.

    Parameters
    ----------
    model : Model
        The two-stage model. Its unmet variables, if it names any, are held at zero.
    x : mapping
        The decision, from each first-stage variable's name to its value.
    scenarios : array_like
        One scenario a row, with a column for each of `model.components`. A data frame's columns
        are matched by name, if they have names.

    Returns
    -------
    numpy.ndarray
        H for each scenario, in the rows' own units. A recourse exists exactly where H ≤ 0.

    Examples
    --------
    >>> import saaplan
    >>> model = saaplan.build_model(
    ...     c=[1], q=[2], T=[[1]], W=[[1]], h=[0], y_bounds=(0, 3), random={"r0": [8, 15]}
    ... )
    >>> saaplan.feasibility_function(model, {"x0": 10}, [[8], [15]]).tolist()
    [-5.0, 2.0]
    """
    labels = list(getattr(scenarios, "columns", ()))
    named = labels != list(range(len(labels)))
    if named and sorted(map(str, labels)) != sorted(model.components):
        raise InputError("the columns of `scenarios=` must be named as `model.components` are.")
    try:
        table = np.atleast_2d(np.asarray(scenarios, dtype=float))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"`scenarios=` must be a table of numbers: {error}") from error
    if table.shape[1:] != (model.distribution.dim,) or not np.isfinite(table).all():
        raise InputError(f"each scenario must be a row of {model.distribution.dim} finite numbers.")
    if named:
        table = table[:, [labels.index(name) for name in model.components]]
    model, options = model.strict, Options()
    if np.abs(on_scale(model, options, table)[0].shift.at(table)).max(initial=0) >= LARGEST_BOUND:
        raise InputError("`scenarios=` holds a number that is far too large for this model.")
    return feasibility_values(Inequalities(model), as_vector(model, x, options.tol), table, options)
