"""Leaving out the recourse variables that no optimum needs."""

import numpy as np

from twostage.base.arrays import Floats
from twostage.models.scaling.scaled import ScaledModel
from twostage.recourse.reduction import restricted


def without_useless_columns(model: ScaledModel, scenarios: Floats) -> ScaledModel:
    """Drop each variable that starts at zero, helps no row, and never earns in these scenarios.

    A warm solve has no presolve, and takes time in proportion to its columns.
    """
    second, numbers, cost = model.second, model.recourse, model.cost
    raises = (numbers.base > 0) & np.isfinite(second.row_lower)[numbers.row]
    lowers = (numbers.base < 0) & np.isfinite(second.row_upper)[numbers.row]
    kept = second.lower != 0
    kept[numbers.column[raises | lowers | numbers.random]] = True
    least = cost.base + cost.loading.maximum(0) @ scenarios.min(axis=0)
    kept |= least + cost.loading.minimum(0) @ scenarios.max(axis=0) < 0
    if kept.all() or not kept.any():
        return model
    return restricted(model, np.ones(len(second.rows), dtype=bool), kept)
