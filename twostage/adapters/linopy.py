"""Reading a linopy model."""

from collections.abc import Callable
from itertools import compress, product
from typing import Any

import numpy as np
from scipy import sparse

from twostage.adapters.deterministic import Reading, indexed, not_linear, unlimited
from twostage.adapters.tools import require
from twostage.base.arrays import Floats
from twostage.base.errors import InputError

# From a family's name and its array of labels to a name for each member, in the array's order.
Namer = Callable[[str, Any], list[str]]


def axis_texts(labels: Any, dimension: str) -> list[str]:
    index = labels.get_index(dimension)
    if hasattr(index, "to_pydatetime") or index.nlevels == 1:
        return list(index.astype(str))
    return [",".join(map(str, key)) for key in index]


def member_names(family: str, labels: Any) -> list[str]:
    axes = [axis_texts(labels, dimension) for dimension in labels.dims]
    return [indexed(family, index) for index in product(*axes)]


def read_linopy(model: Any, namer: Namer = member_names, last: str | None = None) -> Reading:
    """Read from the model's own arrays: its `matrices` are scaled for the solver. Within a family,
    the dimension `last` runs fastest."""
    if not isinstance(model, require("linopy").Model):
        raise InputError(f"a linopy Model is needed; got {type(model).__name__}.")
    _refuse_nonlinear(model, namer)
    columns: list[str] = []
    labels, bounds, integer, binary = [], [], [], []
    for family, variable in model.variables.items():
        own = _ordered(variable.labels, last)
        used = own.values.ravel() != -1
        columns += compress(namer(family, own), used)
        labels.append(own.values.ravel()[used])
        bounds.append([_flat(end, own)[used] for end in (variable.lower, variable.upper)])
        binary.append(np.full(used.sum(), variable.attrs["binary"], dtype=bool))
        integer.append(binary[-1] | variable.attrs["integer"])
    if not columns:
        raise InputError("the linopy model has no variables.")
    known = np.concatenate(labels)
    position = np.full(known.max() + 1, -1)
    position[known] = np.arange(len(known))

    def matrix(variables: Any, values: Floats) -> Any:
        row, term = np.nonzero(variables != -1)
        places = row, position[variables[row, term]]
        return sparse.coo_array((values[row, term], places), (len(variables), len(columns)))

    rows: list[str] = []
    parts, ends = [sparse.coo_array((0, len(columns)))], [np.empty((2, 0))]
    for family, constraint in model.constraints.items():
        own = _ordered(constraint.labels, last)
        variables, values = (_terms(array, own) for array in (constraint.vars, constraint.coeffs))
        # A row of absent terms, as `shift` leaves, is no row. One of zero coefficients is.
        used = (own.values.ravel() != -1) & (variables != -1).any(axis=1)
        rows += compress(namer(family, own), used)
        parts.append(matrix(variables[used], values[used]))
        sign, side = (_flat(array, own)[used] for array in (constraint.sign, constraint.rhs))
        ends.append(np.where([sign == "<=", sign == ">="], [[-np.inf], [np.inf]], side))

    objective = model.objective.expression
    if not (objective.vars.values != -1).any():
        raise InputError("the linopy model has no objective.")
    cost = matrix(objective.vars.values.reshape(1, -1), objective.coeffs.values.reshape(1, -1))
    return Reading(
        name="model",
        columns=columns,
        rows=rows,
        cost=cost.toarray()[0],
        constant=float(objective.const.sum()),
        maximise=model.objective.sense == "max",
        bounds=np.hstack(bounds).astype(float),
        domain=np.where(np.concatenate(binary), [[0.0], [1.0]], unlimited(len(columns))),
        integer=np.concatenate(integer),
        matrix=sparse.vstack(parts, format="coo"),
        ends=np.hstack(ends),
    )


def _ordered(labels: Any, last: str | None) -> Any:
    return labels.transpose(..., last) if last in labels.dims else labels


def _flat(array: Any, labels: Any) -> Any:
    return array.variable.set_dims(dict(labels.sizes)).values.ravel()


def _terms(array: Any, labels: Any) -> Any:
    count = array.sizes["_term"]
    laid_out = array.variable.set_dims({**labels.sizes, "_term": count})
    return laid_out.values.reshape(labels.size, count)


def _refuse_nonlinear(model: Any, namer: Namer) -> None:
    for family, variable in model.variables.items():
        if variable.attrs.get("semi_continuous"):
            raise not_linear(f"variable '{family}'", "it is semi-continuous")
        if variable.attrs.get("sos_type"):
            raise not_linear(f"variable '{family}'", "it is a special ordered set")
    for family, constraint in model.constraints.items():
        if constraint.is_indicator:
            raise not_linear(f"row '{family}'", "it is an indicator constraint")
    if model.is_quadratic:
        names = {
            label: name
            for family, variable in model.variables.items()
            for label, name in zip(
                variable.labels.values.ravel(), namer(family, variable.labels), strict=True
            )
        }
        factors = model.objective.expression.vars.transpose(..., "_factor").values.reshape(-1, 2)
        products = factors[(factors != -1).all(axis=1)]
        causes = [f"it multiplies '{names[a]}' by '{names[b]}'" for a, b in products[:1]]
        raise not_linear("the objective", "".join(causes) or "it is quadratic")
