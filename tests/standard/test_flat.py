"""The flat prior is refused exactly where the data leave a direction of x free."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator

import priorkit as pk
from priorkit._operators import foreign
from truths import sample_quietly

RNG = np.random.default_rng(0)
H, Y = RNG.normal(size=(30, 8)), RNG.normal(size=30)
SHORT = {"prior": "flat", "warmup": 5, "draws": 5, "seed": 0}


@pytest.fixture(autouse=True)
def _keep_small_operators_matrix_free(monkeypatch):
    monkeypatch.setattr(foreign, "stored_if_small", lambda operator: operator)


def matrix_free(matrix):
    return LinearOperator(matrix.shape, matrix.dot, matrix.T.dot, dtype=float)


@pytest.mark.parametrize("wrap", [np.asarray, matrix_free])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("wavelet", ["haar", "db2", "sym4"])
def test_a_basis_vector_that_is_seen_only_through_rounding_is_free(wrap, intercept, wavelet):
    model = {"basis": {"name": "wavelet", "wavelet": wavelet, "levels": 3}, "intercept": intercept}
    blind_to_constants = H - H.mean(axis=1, keepdims=True)
    with pytest.raises(pk.InputError, match="only 7 of the 8 directions"):
        pk.sample(Y, wrap(blind_to_constants), **model, **SHORT)
    assert np.abs(sample_quietly(Y, wrap(H), **model, **SHORT).draws["x"]).max() < 10


@pytest.mark.parametrize("wrap", [np.asarray, matrix_free])
@pytest.mark.parametrize("level", [1, 0.1, 0.7, 1e4 + 0.1, 1e9 / 7])
def test_a_constant_column_beside_an_intercept_is_free(wrap, level):
    with pytest.raises(pk.InputError, match="only 8 of the 9 directions"):
        pk.sample(Y, wrap(np.c_[H, np.full(30, level)]), intercept=True, **SHORT)


@pytest.mark.parametrize("wrap", [np.asarray, csr_array, matrix_free])
def test_a_long_column_is_constant_only_if_its_entries_are_equal(wrap):
    rng = np.random.default_rng(1)
    y, varying = rng.normal(size=(2, 100_000))
    for level in 10 ** rng.uniform(-3, 6, 8):
        constant = np.full(y.size, level)
        with pytest.raises(pk.InputError, match="only 1 of the 2 directions"):
            pk.sample(y, wrap(np.c_[varying, constant]), intercept=True, **SHORT)
    nearly_constant = wrap(1e8 + varying[:, None])
    result = sample_quietly(y + 2 * varying, nearly_constant, intercept=True, **SHORT)
    assert result.draws["x"].mean() == pytest.approx(2, abs=5 / np.sqrt(y.size))


def test_a_column_in_tiny_units_is_not_free():
    units = np.r_[1e-20, np.ones(7)]
    x = sample_quietly(Y, H * units, standardize=False, **SHORT).draws["x"]
    assert np.abs(x * units).max() < 10
