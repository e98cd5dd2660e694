import numpy as np
import pytest

from twostage.recourse.filters.normal_equations import NormalEquations


@pytest.mark.parametrize("density", [0.0, 0.1, 0.3, 1.0])
def test_prices_are_those_of_a_dense_solve(density):
    rng = np.random.default_rng(0)
    row, column = np.nonzero(rng.random((7, 12)) < density)
    coefficients, weights = rng.normal(size=(len(row), 3)), rng.random((12, 3))
    row_weights, residual = rng.random((7, 3)) + 0.1, rng.normal(size=(7, 3))
    prices = NormalEquations(row, column, (7, 12)).solve(
        coefficients * weights[column], coefficients, row_weights, residual
    )
    for k in range(3):
        matrix = np.zeros((7, 12))
        matrix[row, column] = coefficients[:, k]
        normal = (matrix * weights[:, k]) @ matrix.T + np.diag(row_weights[:, k])
        assert prices[:, k] == pytest.approx(np.linalg.solve(normal, residual[:, k]))
