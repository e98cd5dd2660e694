"""A first-stage decision by name: reading one, and recording what it was solved on."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError, InputWarning
from twostage.base.tolerances import ROUNDING
from twostage.models.model import Model
from twostage.models.program import snapped
from twostage.models.reuse import row_digests
from twostage.models.scaling.scaled import scaled
from twostage.scenarios.history.observed import History

# Another solver's decision was made on another scale. Its recourse is judged as strictly as ever.
_LENIENCE = 10
# A tolerance above this one is in the user's units.
_LOOSE = 1e-6


def named(model: Model, x: Floats) -> dict[str, float]:
    return dict(zip(model.first.columns, (x + 0.0).tolist(), strict=True))


def as_vector(model: Model, x: object, tol: float, place: str = "the decision") -> Floats:
    """The values in the model's order, refusing by name whatever keeps them out of X."""
    from twostage.base.names import Names

    if not isinstance(x, Mapping) or not x:
        raise InputError(f"{place} holds no decision: 'x' must map each variable to its value.")
    names = Names(model.first.columns)
    values = np.full(model.n1, np.nan)
    for name, value in x.items():
        column = names.find(str(name))
        if column is None:
            hint = names.suggest(str(name))
            raise InputError(f"{place}: '{name}' is not a first-stage variable.{hint}")
        if not np.isnan(values[column]):
            raise InputError(f"{place}: '{model.first.columns[column]}' is given twice.")
        numeric = isinstance(value, int | float | np.number) and not isinstance(value, bool)
        if not numeric or not abs(value) < 1e20:
            raise InputError(f"{place}: '{name}' must be a number below 1e20; got {value!r}.")
        values[column] = value
    if np.isnan(values).any():
        missing = model.first.columns[int(np.isnan(values).argmax())]
        raise InputError(f"{place}: there is no value for '{missing}'.")
    _require_inside(model, values, tol, place)
    # Behind a big-M, a switch at 1e-7 would open what the decision that it stands for keeps shut.
    first = model.first
    meant = snapped(values, first.lower, first.upper, first.integer)
    _require_inside(model, meant, tol, f"{place}, rounded to its integers and bounds,")
    return meant


def _require_inside(model: Model, x: Floats, tol: float, place: str) -> None:
    first, inner = model.first, scaled(model)
    share = _LENIENCE * min(tol, _LOOSE)
    if not inner.anchored.any():
        # The scale then comes from limits, which may be far above the decision.
        share *= min(float(np.abs(x / inner.x_units).max()), 1.0)
    column_tol = np.where(first.integer, tol, share * inner.x_units)
    row_tol = share * inner.first_row_units + ROUNDING * (abs(first.matrix) @ np.abs(x))
    if tol > _LOOSE:
        column_tol, row_tol = np.maximum(column_tol, tol), np.maximum(row_tol, tol)
    for what, names, level, lower, upper, slack in (
        ("", first.columns, x, first.lower, first.upper, column_tol),
        ("row ", first.rows, first.matrix @ x, first.row_lower, first.row_upper, row_tol),
    ):
        for k in np.flatnonzero((level < lower - slack) | (level > upper + slack)):
            raise InputError(
                f"{place} is outside X: {what}'{names[k]}' is {level[k]:.10g}, and must lie in "
                f"[{lower[k]:.10g}, {upper[k]:.10g}]."
            )
    for k in np.flatnonzero(first.integer & (np.abs(x - x.round()) > tol)):
        raise InputError(
            f"{place} is outside X: '{first.columns[k]}' is {x[k]:.10g}, and must be an integer."
        )


def provenance(model: Model, scenarios: Floats) -> dict[str, Any]:
    """What a stored decision keeps, so that a later check can tell if it is a fair one."""
    origin = {"model": model.name, "fingerprint": model.fingerprint}
    if model.distribution.observed is not None:
        origin["row_digests"] = row_digests(scenarios)
    return origin


def _warn_if_not_grown(model: Model, stored: Mapping[str, Any], place: str) -> None:
    growth, law = stored.get("growth"), model.distribution
    if not isinstance(growth, Mapping) or not isinstance(law, History):
        return
    if law.preparation.growth_to != growth.get("to"):
        warnings.warn(
            f"{place} was made for {growth.get('to')}, and these rows were not brought to that "
            "year. To check it for that year, give the same `growth=` and `growth_to=`.",
            InputWarning,
            stacklevel=4,
        )


def warn_if_changed(model: Model, stored: Mapping[str, Any], place: str) -> None:
    before = stored.get("fingerprint")
    if isinstance(before, str) and before != model.fingerprint:
        same_program = before.partition("-")[0] == model.fingerprint.partition("-")[0]
        if same_program and model.distribution.observed is not None and "row_digests" in stored:
            _warn_if_not_grown(model, stored, place)
            return
        what = "model's distribution" if same_program else "model"
        warnings.warn(
            f"the {what} has changed since {place} was made, so a guarantee that came with it "
            "does not carry over.",
            InputWarning,
            stacklevel=3,
        )
