"""A matrix-free operator's stored columns are its own, and few products find local ones."""

import numpy as np
import pytest
from scipy import fft, ndimage, signal
from scipy.sparse.linalg import LinearOperator

from priorkit.plugin import resolve_operator, with_cheap_columns
from truths import sample_quietly

KERNEL = np.random.default_rng(0).normal(size=(3, 5))
MAPS = {
    "box, wrapped": (lambda x: ndimage.uniform_filter(x, 3, mode="wrap"), True),
    "by transform": (lambda x: signal.fftconvolve(x, KERNEL, "valid"), True),
    "varying, decimated": (lambda x: (ndimage.convolve(x, KERNEL) * np.tri(37, 42))[::2], True),
    "global": (fft.dctn, False),
    "global and wide": (lambda x: fft.dctn(x)[::3], False),
}


@pytest.mark.parametrize("name", MAPS)
def test_stored_columns_are_the_operators(name):
    (apply, is_local), products = MAPS[name], []
    matrix = np.array([apply(unit).ravel() for unit in np.eye(37 * 42).reshape(-1, 37, 42)]).T

    def forward(x):
        products.append(1)
        return apply(x.reshape(37, 42)).ravel()

    def adjoint(r):
        products.append(1)
        return matrix.T @ r

    free = LinearOperator(matrix.shape, forward, adjoint, dtype=float)
    stored = with_cheap_columns(resolve_operator(free, (37, 42)))
    np.testing.assert_allclose(stored.dense(), matrix, atol=1e-10)
    assert (len(products) < 37 * 42 / 4) == is_local
    assert len(products) < min(matrix.shape) + 100


def test_a_local_operator_with_too_many_entries_is_soon_given_up(monkeypatch):
    monkeypatch.setattr("priorkit._operators.stored_columns._MOST_ENTRIES", 128 * 128 * 100)
    products = []

    def blur(x):
        products.append(1)
        return ndimage.uniform_filter(x.reshape(128, 128), 15, mode="wrap").ravel()

    free = resolve_operator(LinearOperator((128**2, 128**2), blur, blur, dtype=float), (128, 128))
    assert with_cheap_columns(free) is free
    assert len(products) < 50


@pytest.mark.spread(0.5)
@pytest.mark.parametrize("likelihood", ["gaussian", "student-t", "huber", "ar1", "bernoulli"])
def test_no_iteration_visits_each_column_of_an_operator_too_large_to_store(likelihood, monkeypatch):
    monkeypatch.setattr("priorkit._operators.stored_columns._MOST_ENTRIES", 0)
    rng, products = np.random.default_rng(0), []
    matrix = rng.normal(size=(300, 2000))
    y = matrix[:, :3] @ [2, -2, 2] + rng.normal(size=300)

    def counted(side):
        return lambda vector: products.append(1) or side @ vector

    operator = LinearOperator(matrix.shape, counted(matrix), counted(matrix.T), dtype=float)
    model = {"prior": "l1-ball", "likelihood": likelihood, "intercept": True, "chains": 1}
    counts = []
    for draws in (1, 101):
        products.clear()
        data = y > 0 if likelihood == "bernoulli" else y
        result = sample_quietly(data, operator, **model, warmup=50, draws=draws, seed=0)
        counts.append(len(products))
    assert np.all(result.estimates["inclusion"][:3] > 0.9)
    assert (counts[1] - counts[0]) / 100 < 2000 / 10
