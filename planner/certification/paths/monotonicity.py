"""First-stage variables, such as capacities, of which more never takes a recourse away."""

import numpy as np
from scipy import sparse

from twostage.base.arrays import Floats
from twostage.models.model import Model
from twostage.models.program import Program
from twostage.models.rows import Inequalities


def safe_directions(model: Model, scenarios: Floats) -> Floats:
    """For each variable: 1 if raising it only loosens rows in these scenarios, −1 if lowering it
    does, and 0 if neither is sure."""
    technology = Inequalities(model).technology
    ends = np.array([scenarios.min(axis=0), scenarios.max(axis=0)])
    rising, falling = technology.loading.maximum(0), technology.loading.minimum(0)
    least = technology.base + rising @ ends[0] + falling @ ends[1]
    most = technology.base + rising @ ends[1] + falling @ ends[0]
    tightens, loosens = (
        np.bincount(technology.column, entries, model.n1) > 0 for entries in (least < 0, most > 0)
    )
    return np.where(tightens, np.where(loosens, 0.0, -1.0), 1.0)


def free_directions(first: Program, directions: Floats) -> Floats:
    """The same, without those that a row shared with other variables limits, as a budget does."""
    cells = sparse.coo_array(first.matrix)
    shared = np.bincount(cells.row, minlength=len(first.rows))[cells.row] > 1
    move = cells.data * directions[cells.col]
    end = np.where(move > 0, first.row_upper[cells.row], first.row_lower[cells.row])
    limited = np.bincount(cells.col, shared & (move != 0) & np.isfinite(end), len(directions))
    return np.where(limited > 0, 0.0, directions)


def covers(x: Floats, other: Floats, directions: Floats) -> bool:
    """Whether x is sure to serve every scenario that `other` serves."""
    return bool((((x - other) * directions > 0) | (x == other)).all())


def weakest(points: Floats, directions: Floats) -> Floats | None:
    """A decision that all of these cover, if there is one. It may break first-stage rows."""
    low, high = points.min(axis=0), points.max(axis=0)
    return None if (low < high)[directions == 0].any() else np.where(directions > 0, low, high)
