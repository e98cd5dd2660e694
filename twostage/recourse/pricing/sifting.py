"""Leaving out the variables that no scenario has wanted, and proving each optimum without them."""

import numpy as np

from twostage.base.arrays import Floats
from twostage.base.tolerances import DUAL_TOL
from twostage.recourse.pricing.family import Family
from twostage.recourse.pricing.warm_starts import WarmLP
from twostage.solver.problem import Options
from twostage.solver.session import Tuning

_PILOT = 40
_FEWEST_COLUMNS, _MOST_SHARE = 200, 0.6


def optimal_values(family: Family, options: Options, tuning: Tuning) -> Floats:
    """Each scenario's least cost, or NaN where the solver finds none."""
    problem, values = family.problem, np.empty(len(family.constants))
    columns = problem.matrix.T.tocsr()
    # The others can rest at zero.
    wanted = problem.lower != 0
    wanted[family.bounds.places] = True
    whole = narrow = WarmLP(family, np.ones(len(wanted), dtype=bool), options, tuning)
    sifting, misses, patience = len(wanted) >= _FEWEST_COLUMNS, 0, _PILOT
    for k in range(len(values)):
        cost = problem.cost if family.costs is None else family.costs[k]
        if narrow is not whole and not np.isnan(value := narrow.value(k)):
            gaining = (columns @ narrow.session.row_duals() - cost > DUAL_TOL) & ~narrow.chosen
            if not gaining.any():
                values[k] = value
                continue
            wanted |= gaining
        values[k] = whole.value(k)
        if sifting and not np.isnan(values[k]):
            wanted |= whole.session.column_duals() <= DUAL_TOL
            misses += 1
            # A new choice forgets its bases, so it is made ever more rarely.
            if misses >= patience and wanted.any():
                sifting = bool(wanted.mean() <= _MOST_SHARE)
                narrow = WarmLP(family, wanted.copy(), options, tuning) if sifting else whole
                misses, patience = 0, _PILOT // 4 + k // 50
    return values + family.constants
