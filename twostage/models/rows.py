"""The second stage's rows, in the two forms that the solvers use."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twostage.base.arrays import Floats, Indices, Sparse
from twostage.models.model import Affine, Model


def stacked(numbers: Affine, scenarios: Floats, shape: tuple[int, int], diagonal: bool) -> Sparse:
    """One copy of a matrix for each scenario, down the diagonal or one under another."""
    count, (height, width) = len(scenarios), shape
    columns = numbers.column + (width if diagonal else 0) * np.arange(count)[:, None]
    lengths = np.tile(np.bincount(numbers.row, minlength=height), count)
    return sparse.csr_array(
        (numbers.at(scenarios).ravel(), columns.ravel(), np.concatenate([[0], np.cumsum(lengths)])),
        shape=(count * height, count * width if diagonal else width),
    )


def row_sums(row: Indices, height: int, weights: Floats | None = None) -> Sparse:
    """The matrix that adds numbers up by their row."""
    data = np.ones(len(row)) if weights is None else weights
    return sparse.csr_array((data, (row, np.arange(len(row)))), shape=(height, len(row)))


@dataclass(frozen=True, eq=False)
class Blocks:
    """lower ≤ technology·x + recourse·y ≤ upper, with a copy of y for each scenario."""

    technology: Sparse
    recourse: Sparse
    lower: Floats
    upper: Floats


def blocks(model: Model, scenarios: Floats, gamma: float = 0.0) -> Blocks:
    height = len(model.second.rows)
    shift = model.shift.at(scenarios)
    padding = gamma * model.padding
    return Blocks(
        stacked(model.technology, scenarios, (height, model.n1), diagonal=False),
        stacked(model.recourse, scenarios, (height, model.n2), diagonal=True),
        (shift + (model.second.row_lower + padding)).ravel(),
        (shift + (model.second.row_upper - padding)).ravel(),
    )


def moved_by(shift: Affine, technology: Affine, x: Floats) -> Affine:
    """h(ξ) − T(ξ)x at a fixed decision."""
    times_x = row_sums(technology.row, len(shift.base), x[technology.column])
    loading = sparse.csr_array(shift.loading - times_x @ technology.loading)
    return Affine(shift.row, shift.column, shift.base - times_x @ technology.base, loading)


class Inequalities:
    """The paper's form T(ξ)x + W(ξ)y ≥ h(ξ): one row for each finite end of a model's row."""

    def __init__(self, model: Model) -> None:
        self.model = model
        ends = np.column_stack([model.second.row_lower, model.second.row_upper])
        self.source, side = np.nonzero(np.isfinite(ends))
        self.sign: Floats = 1.0 - 2.0 * side
        self.height = len(self.source)
        # Zero in the other rows, so also the weights with which H relaxes the random ones.
        self.random: Floats = model.padding[self.source]
        self.technology = self._signed(model.technology)
        self.recourse = self._signed(model.recourse)
        shift = self._signed(model.shift)
        level = shift.base + self.sign * ends[self.source, side]
        self.level = Affine(shift.row, shift.column, level, shift.loading)

    def _signed(self, numbers: Affine) -> Affine:
        height = len(self.model.second.rows)
        copies = sparse.csr_array(row_sums(numbers.row, height)[self.source])
        copies.sort_indices()
        row = np.repeat(np.arange(self.height), np.diff(copies.indptr))
        pick, sign = copies.indices, self.sign[row]
        loading = sparse.csr_array(sparse.diags_array(sign) @ numbers.loading[pick])
        return Affine(row, numbers.column[pick], sign * numbers.base[pick], loading)

    def recourse_at(self, scenarios: Floats) -> Sparse:
        return stacked(self.recourse, scenarios, (self.height, self.model.n2), diagonal=True)

    def technology_at(self, scenarios: Floats) -> Sparse:
        return stacked(self.technology, scenarios, (self.height, self.model.n1), diagonal=False)

    def needs(self, x: Floats) -> Affine:
        """What the recourse must supply: h(ξ) − T(ξ)x."""
        return moved_by(self.level, self.technology, x)
