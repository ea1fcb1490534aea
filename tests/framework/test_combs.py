"""A matrix-free operator's stored columns are its own, and few products find local ones."""

import numpy as np
import pytest
from scipy import fft, ndimage, signal
from scipy.sparse.linalg import LinearOperator

from priorkit.plugin import resolve_operator, with_cheap_columns

KERNEL = np.random.default_rng(0).normal(size=(3, 5))
MAPS = {
    "box, wrapped": (lambda x: ndimage.uniform_filter(x, 3, mode="wrap"), True),
    "by transform": (lambda x: signal.fftconvolve(x, KERNEL, "valid"), True),
    "varying, decimated": (lambda x: (ndimage.convolve(x, KERNEL) * np.tri(37, 42))[::2], True),
    "global": (lambda x: fft.dctn(x)[::3], False),
}


@pytest.mark.parametrize("name", MAPS)
def test_stored_columns_are_the_operators(name):
    (apply, is_local), products = MAPS[name], []
    matrix = np.array([apply(unit).ravel() for unit in np.eye(37 * 42).reshape(-1, 37, 42)]).T

    def forward(x):
        products.append(1)
        return apply(x.reshape(37, 42)).ravel()

    free = LinearOperator(matrix.shape, forward, lambda r: matrix.T @ r, dtype=float)
    stored = with_cheap_columns(resolve_operator(free, (37, 42)))
    np.testing.assert_allclose(stored.dense(), matrix, atol=1e-10)
    assert (len(products) < 37 * 42 / 4) == is_local
