"""A continuous second stage with fixed recourse, written as equations and a box.

Modelling tools write each limit of a variable as a row. Here such a row is a bound again, and each
other row gets a variable for its value, so that all that a scenario changes is the box.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Indices, Sparse
from twostage.base.tolerances import DUAL_MARGIN, SOLVE_ROUNDING
from twostage.models.model import Affine
from twostage.models.rows import Inequalities
from twostage.recourse.near_misses import only_round_off


class BoundedForm:
    """matrix·y − s = 0, with (y, s) in a box.

    A box is held as *floors*: the lower bounds of (y, s), and then the upper bounds negated. Arrays
    hold one scenario a column. A variable that is in one row only, such as a generator's output, is
    left out, and widens the range of its row.
    """

    def __init__(
        self, rows: Inequalities, needs: Affine, refuted: Floats, always_harmless: float
    ) -> None:
        """A ray must show that rows loosened by `refuted`, one number each, cannot hold."""
        model, numbers = rows.model, rows.model.recourse
        height, width = len(model.second.rows), model.n2
        whole = sparse.csr_array((numbers.base, (numbers.row, numbers.column)), (height, width))
        whole.eliminate_zeros()
        is_bound = np.diff(whole.indptr) == 1
        coupling = sparse.csc_array(whole[~is_bound])
        count = width + coupling.shape[0]

        # Each inequality is a floor of one variable: of its own y, or of its row's value.
        variable, coefficient = width + np.cumsum(~is_bound) - 1, np.ones(height)
        variable[is_bound], coefficient[is_bound] = whole[is_bound].indices, whole[is_bound].data
        signed = rows.sign * coefficient[rows.source]
        place, factor = variable[rows.source] + count * (signed < 0), 1 / np.abs(signed)
        free = np.full(coupling.shape[0], -np.inf)
        self._steady = np.concatenate([model.second.lower, free, -model.second.upper, free])
        varies = np.asarray(abs(needs.loading).sum(axis=1)) > 0
        np.maximum.at(self._steady, place[~varies], (factor * needs.base)[~varies])
        self._layers = [
            (place[k], factor[k, None], needs.base[k, None], needs.loading[k])
            for k in _without_repeats(np.flatnonzero(varies), place)
        ]

        shared = np.diff(coupling.indptr) > 1
        self._folding = _folding(coupling, shared)
        moves = np.bincount(place[varies], minlength=2 * count)
        # The floors that differ between scenarios.
        self.varying: Indices = np.flatnonzero(self._folding @ moves)
        loosening = np.zeros(2 * count)
        np.maximum.at(loosening, place, factor * refuted)
        self._loosening: Floats = self._folding @ loosening
        self.matrix: Sparse = sparse.csr_array(coupling[:, shared])
        own = sparse.eye_array(coupling.shape[0])
        self.equations: Sparse = sparse.hstack([self.matrix, -own], format="csr")
        self._transposed, self._sizes = sparse.csr_array(self.equations.T), abs(self.matrix)
        self._column_sizes = abs(self._transposed)
        self.always_harmless = always_harmless

    def floors(self, scenarios: Floats) -> tuple[Floats, Flags]:
        """The scenarios' boxes, and which of them are not empty."""
        columns = np.ascontiguousarray(scenarios.T)
        floors = np.repeat(self._steady[:, None], len(scenarios), axis=1)
        for place, factor, base, loading in self._layers:
            floors[place] = np.maximum(floors[place], factor * (loading @ columns + base))
        return self._folding @ floors, np.asarray(np.less_equal(*ends(floors)).all(axis=0))

    def holds(self, y: Floats, floors: Floats) -> Flags:
        """Whether y, once moved within its bounds, meets the rows but for round-off."""
        (lower, upper), width = ends(floors), len(y)
        y = np.clip(y, lower[:width], upper[:width])
        levels = self.matrix @ y
        missed = np.maximum(lower[width:] - levels, levels - upper[width:])
        return only_round_off(missed, self._sizes @ np.abs(y), self.always_harmless)

    def refutes(self, prices: Floats, floors: Floats) -> Flags:
        """Whether the equations, added up at these prices, stay above zero in the whole box."""
        slopes = self._transposed @ prices
        # Times a bound that is infinite, the round-off of a slope of zero would spoil any proof.
        slopes[np.abs(slopes) <= SOLVE_ROUNDING * (self._column_sizes @ np.abs(prices))] = 0
        weights = np.maximum(np.vstack([slopes, -slopes]), 0)
        terms = weights * np.where(weights > 0, floors, 0)
        least = terms.sum(axis=0) - DUAL_MARGIN * np.abs(terms).sum(axis=0)
        return np.asarray(least > self._loosening @ weights)


def ends(floors: Floats) -> tuple[Floats, Floats]:
    """The lower and the upper bounds."""
    return floors[: len(floors) // 2], -floors[len(floors) // 2 :]


def _without_repeats(chosen: Indices, place: Indices) -> Iterator[Indices]:
    """Groups of the chosen inequalities, within which no two have the same place."""
    while len(chosen):
        first = np.unique(place[chosen], return_index=True)[1]
        yield chosen[first]
        chosen = np.delete(chosen, first)


def _folding(coupling: Sparse, shared: Flags) -> Sparse:
    """The map from all floors to those of the shared variables and of the widened rows."""
    rest = coupling @ sparse.diags_array((~shared).astype(float))
    kept, same = (
        sparse.eye_array(len(shared), format="csr")[shared],
        sparse.eye_array(rest.shape[0]),
    )
    # A row's floor drops by the most that its own variables can add to it.
    rising, falling = rest.maximum(0), (-rest).maximum(0)
    blocks = [
        [kept, None, None, None],
        [falling, same, rising, None],
        [None, None, kept, None],
        [rising, None, falling, same],
    ]
    folding = sparse.block_array(blocks, format="csr")
    folding.eliminate_zeros()
    return folding
