"""The model as every solver and filter sees it."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats
from twostage.base.tolerances import HARMLESS_SHARE
from twostage.models.model import Affine, Model
from twostage.models.program import Program
from twostage.models.scaling.factors import units_of
from twostage.models.scaling.typical import Typical, typical_of, typical_of_rows


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScaledModel(Model):
    """A model in units of its own. A value here, times its unit, is the user's; ξ is unchanged.

    `leeway` says how many tolerances each second-stage row may be missed by, and `harmless`
    what share of its own terms a conflict of rows may be missed by.
    """

    x_units: Floats
    y_units: Floats
    first_row_units: Floats
    row_units: Floats
    cost_unit: float
    gamma_unit: float
    anchored: Flags
    typical: Typical
    leeway: Floats
    harmless: float = HARMLESS_SHARE

    @cached_property
    def padding(self) -> Floats:
        return np.asarray(self.random_rows * (self.gamma_unit / self.row_units))


_KNOWN: WeakKeyDictionary[Model, ScaledModel] = WeakKeyDictionary()


def scaled(model: Model, scenarios: Floats | None = None) -> ScaledModel:
    """The scale is the model's own; `scenarios` count only where the law is an unknown sampler."""
    if isinstance(model, ScaledModel):
        return model
    if model not in _KNOWN:
        typical = typical_of(model)
        if typical is None:
            known = scenarios is not None and len(scenarios)
            rows = scenarios if known else np.zeros((1, model.distribution.dim))
            return _in_units(model, typical_of_rows(model, np.asarray(rows)))
        _KNOWN[model] = _in_units(model, typical)
    return _KNOWN[model]


def has_own_scale(model: Model) -> bool:
    """Whether the scale is the same whichever scenarios are at hand."""
    law = model.distribution
    return isinstance(model, ScaledModel) or law.observed is not None or law.marginals() is not None


def _in_units(model: Model, typical: Typical) -> ScaledModel:
    units, early = units_of(model, typical), len(model.first.rows)
    first_rows, rows = units.rows[:early], units.rows[early:]
    x, y = units.columns[: model.n1], units.columns[model.n1 :]
    padded = np.sort(rows[model.random_rows])
    technology, recourse = model.technology, model.recourse
    changed: dict[str, Any] = {
        "first": _program(model.first, first_rows, x, units.cost),
        "second": _program(model.second, rows, y, units.cost),
        "technology": _times(technology, x[technology.column] / rows[technology.row]),
        "recourse": _times(recourse, y[recourse.column] / rows[recourse.row]),
        "cost": _times(model.cost, y / units.cost),
        "shift": _times(model.shift, 1 / rows),
        "unmet": None,
    }
    return ScaledModel(
        **{field.name: getattr(model, field.name) for field in fields(model)} | changed,
        x_units=x,
        y_units=y,
        first_row_units=first_rows,
        row_units=rows,
        cost_unit=units.cost,
        gamma_unit=float(padded[len(padded) // 2]) if len(padded) else 1.0,
        anchored=units.anchored[early:],
        typical=typical,
        leeway=np.ones(len(rows)),
    )


def _program(program: Program, rows: Floats, columns: Floats, cost: float) -> Program:
    matrix = sparse.csr_array(program.matrix, dtype=float, copy=True)
    matrix.data *= columns[matrix.indices] / np.repeat(rows, np.diff(matrix.indptr))
    return replace(
        program,
        cost=program.cost * columns / cost,
        lower=program.lower / columns,
        upper=program.upper / columns,
        matrix=matrix,
        rhs=program.rhs / rows,
        row_lower=program.row_lower / rows,
        row_upper=program.row_upper / rows,
    )


def _times(numbers: Affine, factors: Floats) -> Affine:
    # Stored zeros stay, as they mark a number as random.
    loading = sparse.csr_array(numbers.loading, dtype=float, copy=True)
    loading.data *= np.repeat(factors, np.diff(loading.indptr))
    return replace(numbers, base=numbers.base * factors, loading=loading)
