"""Naming the variables that hold what is not served."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twostage.base.errors import InputError
from twostage.base.names import Names
from twostage.models.model import Model, Unmet


def with_unmet(model: Model, unmet: str | Sequence[str] | None) -> Model:
    """The model with the variables of each 'PATTERN' or 'PATTERN=WEIGHT' marked as unmet demand."""
    patterns = (unmet,) if isinstance(unmet, str) else tuple(unmet or ())
    if not patterns:
        return model
    names, weights = Names(model.second.columns), np.zeros(model.n2)
    for text in patterns:
        pattern, weight = _weighted(text)
        if not (found := names.matching(pattern)):
            raise InputError(
                f"`unmet=`: no second-stage variable fits '{pattern}'.{names.suggest(pattern)}"
            )
        weights[found] = weight
    columns = np.flatnonzero(weights)
    steps = np.arange(len(columns))
    return replace(model, unmet=Unmet(patterns, columns, weights[columns], steps))


def _weighted(text: str) -> tuple[str, float]:
    pattern, sign, written = text.rpartition("=")
    if not sign:
        return text, 1.0
    try:
        weight = float(written)
    except ValueError:
        weight = math.nan
    if not 0 < weight < math.inf:
        raise InputError(f"`unmet=`: the weight in '{text}' must be a positive number.")
    return pattern, weight
