"""The feasibility tolerance, and the scale on which it is measured."""

from dataclasses import replace

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.errors import InputError
from twostage.base.tolerances import (
    DEFAULT_TOL,
    GREATEST_TOL,
    LEAST_TOL,
    LOOSE_TOL_REACH,
    MOST_HARMLESS_SHARE,
)
from twostage.models.model import Model
from twostage.models.scaling.scaled import ScaledModel, scaled
from twostage.solver.problem import Options


def tolerance(model: Model, given: float | None = None) -> float:
    """The one given, or else the default. Every verb asks this first, so it vets the model."""
    if not isinstance(model, Model):
        raise InputError(f"expected what load_model or build_model gives; got {model!r:.40}.")
    return DEFAULT_TOL if given is None else given


def on_scale(
    model: Model, options: Options, scenarios: Floats | None = None
) -> tuple[ScaledModel, Options]:
    """The model and the tolerance as solvers and filters take them. A second call changes nothing.

    The default is a share of each row's scale. Any other tolerance is in the rows' own units, as
    far as that keeps a looser one looser, a tighter one tighter, and both meaningful.
    """
    if isinstance(model, ScaledModel):
        return model, options
    inner, tol = scaled(model, scenarios), options.tol
    if tol == DEFAULT_TOL or not len(inner.row_units):
        return inner, options
    limits = (LEAST_TOL, tol) if tol < DEFAULT_TOL else (DEFAULT_TOL, LOOSE_TOL_REACH * tol)
    each = np.clip(tol / inner.row_units, *limits)
    least = min(float(each.min()), GREATEST_TOL)
    harmless = float(np.clip(LOOSE_TOL_REACH * tol, inner.harmless, MOST_HARMLESS_SHARE))
    return replace(inner, leeway=each / least, harmless=harmless), replace(options, tol=least)


def tolerance_text(tol: float) -> str:
    """What a result assumes about the tolerance."""
    measure = (
        "of its scale" if tol == DEFAULT_TOL else "in its own units, within limits set by its scale"
    )
    return (
        f"A recourse may miss a row by up to {tol:g} {measure}, and only where that is a "
        "negligible share of what the rows ask for."
    )
