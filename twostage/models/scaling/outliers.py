"""Pointing at a big-M, for the message of a solve that failed."""

import numpy as np

from twostage.models.model import Model
from twostage.models.scaling.scaled import scaled

# Scaling spreads a big-M over its cycle of rows, so even 1e9 leaves a span of only this much.
_WIDEST_SPAN = 1e4


def big_m_advice(model: Model) -> str:
    """A sentence, after a blank, on the coefficient that no scaling removes; or else nothing."""
    inner = scaled(model)
    w, t = inner.recourse, inner.technology
    row, column = np.append(w.row, t.row), np.append(w.column, model.n2 + t.column)
    sizes = np.append(inner.typical.sizes(w), inner.typical.sizes(t))
    row, column, sizes = row[sizes > 0], column[sizes > 0], sizes[sizes > 0]
    written = sizes * inner.row_units[row] / np.append(inner.y_units, inner.x_units)[column]
    if not len(sizes) or sizes.max() <= _WIDEST_SPAN * sizes.min():
        return ""
    distance = np.log(written) - np.median(np.log(written))
    worst = int(np.abs(distance).argmax())
    if abs(distance[worst]) < np.log(_WIDEST_SPAN):
        return ""
    name = (model.second.columns + model.first.columns)[column[worst]]
    place = f"{written[worst]:.3g} of '{name}' in row '{model.second.rows[row[worst]]}'"
    if distance[worst] > 0:
        return f" The coefficient {place} is a big-M that no scaling removes. Shrink it."
    return f" The coefficient {place} is too small for any scaling. If it means zero, write 0."
