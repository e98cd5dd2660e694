"""Solving (W·diag(weights)·Wᵀ + diag(row_weights))·prices = residual for a batch of scenarios."""

import numpy as np
from scipy import sparse

from twostage.base.arrays import Flags, Floats, Indices, Sparse
from twostage.models.rows import row_sums


class NormalEquations:
    """Rows that share no variable form a diagonal block, which is eliminated before the dense
    solve. In a network that leaves only one of its sides."""

    def __init__(self, row: Indices, column: Indices, shape: tuple[int, int]) -> None:
        height, width = shape
        by_column = row_sums(column, width)
        left, right = sparse.coo_array(by_column.T @ by_column).coords
        links = sparse.csr_array((np.ones(len(left)), (row[left], row[right])), (height, height))
        apart = _apart(links)
        self._apart, self._rest = np.flatnonzero(apart), np.flatnonzero(~apart)
        place = np.argsort(np.concatenate([self._apart, self._rest]))
        # Kept are the dense rows in full, and then the diagonal block.
        dense = ~apart[row[left]]
        kept = dense | (row[left] == row[right])
        self._left, self._right = left[kept], right[kept]
        first, second = place[row[self._left]], place[row[self._right]]
        self._dense_entries = len(self._rest) * height
        entry = np.where(
            dense[kept], (first - len(self._apart)) * height + second, self._dense_entries + first
        )
        self._by_entry = row_sums(entry, self._dense_entries + len(self._apart))
        self.size = self._by_entry.shape[0] + len(self._left)

    def solve(
        self, weighted: Floats, coefficients: Floats, row_weights: Floats, residual: Floats
    ) -> Floats:
        """One scenario a column. `weighted` holds W's numbers, each times its variable's weight."""
        apart, rest, (height, count) = self._apart, self._rest, residual.shape
        entries = self._by_entry @ (weighted[self._left] * coefficients[self._right])
        diagonal = (entries[self._dense_entries :] + row_weights[apart]).T
        dense = np.ascontiguousarray(entries[: self._dense_entries].T).reshape(
            count, len(rest), height
        )
        across, within = dense[:, :, : len(apart)], dense[:, :, len(apart) :]
        reduced = across / diagonal[:, None, :]
        matrix = within - reduced @ across.transpose(0, 2, 1)
        matrix[:, np.arange(len(rest)), np.arange(len(rest))] += row_weights[rest].T
        early = residual[apart].T[:, :, None]
        late = np.linalg.solve(matrix, residual[rest].T[:, :, None] - reduced @ early)
        prices = np.empty((height, count))
        prices[rest] = late[:, :, 0].T
        prices[apart] = ((early - across.transpose(0, 2, 1) @ late)[:, :, 0] / diagonal).T
        return prices


def _apart(links: Sparse) -> Flags:
    """Many rows of which no two are linked, taken greedily from those with the fewest links."""
    chosen, barred = np.zeros((2, links.shape[0]), dtype=bool)
    for row in np.argsort(np.diff(links.indptr), kind="stable"):
        if not barred[row]:
            chosen[row] = True
            barred[links.indices[links.indptr[row] : links.indptr[row + 1]]] = True
    return np.asarray(chosen)
