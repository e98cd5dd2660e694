"""What to call one scenario of a dated history."""

import numpy as np

from twostage.models.model import Model
from twostage.scenarios.history.observed import History

# The least and the most hours from one scenario to the next.
_UNITS = {
    "hour": (1, 1),
    "day": (23, 25),
    "week": (167, 169),
    "month": (672, 745),
    "year": (8700, 8800),
}


def scenario_unit(model: Model, otherwise: str = "scenario") -> str:
    law = model.distribution
    if not isinstance(law, History) or law.times is None:
        return otherwise
    gaps = np.diff(np.sort(law.times)) / np.timedelta64(1, "h")
    block = (law.preparation.block or 0) * (law.preparation.step_hours or 0)
    hours = block or (float(np.median(gaps)) if len(gaps) else 0.0)
    return next((unit for unit, (low, high) in _UNITS.items() if low <= hours <= high), otherwise)
