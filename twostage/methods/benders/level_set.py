"""The step of the level method of Lemaréchal, Nemirovskii and Nesterov (1995).

A vertex of the master lies far from the best point even where that gains next to nothing. The
nearest point that promises a share of the gain is more often better, and takes fewer pivots.
"""

import numpy as np

from twostage.base.arrays import Flags, Floats


def shortest_step(rows: Floats, needs: Floats) -> tuple[Floats, Flags] | None:
    """The shortest z with rows·z ≥ needs, and the rows that bind; None if none is found.

    Lawson and Hanson (1974, chapter 23) reduce this to nonnegative least squares.
    """
    from scipy.optimize import nnls

    lengths = np.linalg.norm(rows, axis=1)
    lengths[lengths == 0] = 1
    distances = needs / lengths
    if (unit := distances.max(initial=0)) <= 0:
        return None
    system = np.vstack([(rows / lengths[:, None]).T, distances / unit])
    # The rows that are furthest from binding would swamp the others.
    system /= np.maximum(np.abs(system[-1]), 1)
    target = np.append(np.zeros(rows.shape[1]), 1.0)
    try:
        weights = nnls(system, target, maxiter=10 * len(target))[0]
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    residual = system @ weights - target
    if not residual[-1] < 0:
        return None
    return -unit * residual[:-1] / residual[-1], weights > 0
