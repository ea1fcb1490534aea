"""Named operators and bases against their definitions."""

import numpy as np
import pytest
import pywt
from scipy import fft, ndimage, signal, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import priorkit as pk
from priorkit._operators import convolution, matrices
from priorkit._operators.foreign import check_adjoint
from priorkit._registry.components import build
from priorkit.plugin import resolve_operator
from truths import assert_mean, sample_quietly


def noise(shape):
    return np.random.default_rng(shape).normal(size=shape)


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize("boundary", ["zero", "circular"])
@pytest.mark.parametrize(
    ("shape", "taps"), [((11,), (4,)), ((9,), (9,)), ((6, 7), (3, 2)), ((6, 5, 2), (5, 4))]
)
def test_convolution(shape, taps, boundary, stored, monkeypatch):
    if not stored:
        monkeypatch.setattr(convolution, "_LARGEST_SERIES_MATRIX", 0)
        monkeypatch.setattr(convolution, "_LARGEST_IMAGE_MATRIX", 0)
    kernel, x = noise(taps), noise(shape)
    table = {"name": "convolution", "kernel": kernel, "boundary": boundary}
    operator = resolve_operator(table, shape)
    kernel = kernel.reshape(taps + (1,) * (len(shape) - len(taps)))
    if boundary == "zero":
        expected = signal.convolve(x, kernel, mode="same")
    else:
        origin = [length % 2 - 1 for length in kernel.shape]
        expected = ndimage.convolve(x, kernel, mode="wrap", origin=origin)
    np.testing.assert_allclose(operator.forward(x), expected, atol=1e-12)
    check_adjoint(operator, 1e-12)
    dense = operator.dense()
    np.testing.assert_allclose(operator.column_squares(), (dense**2).sum(axis=0))
    np.testing.assert_allclose(operator.absolute().dense(), np.abs(dense), atol=1e-12)


def test_gradient():
    x = noise((4, 5))
    expected = [np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])]
    np.testing.assert_allclose(resolve_operator("gradient", x.shape).forward(x), expected)
    wrapped = resolve_operator({"name": "gradient", "boundary": "circular", "axes": 1}, x.shape)
    np.testing.assert_allclose(wrapped.forward(x), [np.roll(x, -1, 0) - x])


@pytest.mark.parametrize("shape", [(12,), (6, 5), (600, 500)])
def test_subsampled_dct(shape):
    x = noise(shape)
    operator = resolve_operator({"name": "subsampled-dct", "rows": [7, 0, 3]}, shape)
    np.testing.assert_allclose(operator.forward(x), fft.dctn(x, norm="ortho").ravel()[[7, 0, 3]])
    check_adjoint(operator, 1e-12)
    assert operator.orthonormal_rows


@pytest.mark.parametrize("name", ["wavelet", "block-dct"])
@pytest.mark.parametrize(
    ("shape", "channel_axis"),
    [((16,), None), ((37,), None), ((16, 16), None), ((11, 21), None), ((2, 9, 10), 0)],
)
def test_bases_are_orthonormal_trees(name, shape, channel_axis):
    depth = {"levels": 3} if name == "wavelet" else {}
    basis = build("basis", {"name": name, "channel_axis": channel_axis, **depth}).build(shape)
    dense = basis.dense()
    np.testing.assert_allclose(dense.T @ dense, np.eye(np.prod(shape)), atol=1e-10)
    check_adjoint(basis, 1e-10)
    children = np.flatnonzero(basis.parents >= 0)
    np.testing.assert_array_equal(children, np.flatnonzero(basis.levels > 1))
    np.testing.assert_array_equal(basis.levels[basis.parents[children]], basis.levels[children] - 1)
    assert np.all(np.diff(basis.subbands) >= 0)
    if shape == (16, 16):
        assert set(np.bincount(basis.parents[children])) == {0, 4}


@pytest.mark.parametrize("wavelet", ["haar", "db2", "db3", "sym8"])
@pytest.mark.filterwarnings("ignore:Level value")
def test_wavelet_coefficients_are_those_of_pywavelets(wavelet):
    x, table = noise((16, 24, 19)), {"name": "wavelet", "wavelet": wavelet, "levels": 3}
    series = build("basis", table).build((16,)).adjoint(x[:, 0, 0])
    expected = np.concatenate(pywt.wavedec(x[:, 0, 0], wavelet, "periodization", 3))
    np.testing.assert_allclose(series, expected)
    cube = build("basis", {**table, "channel_axis": -1}).build(x.shape)
    scaling, *levels = pywt.wavedecn(x, wavelet, "periodization", 3, axes=(0, 1))
    bands = [scaling, *(level[key] for level in levels for key in ("ad", "da", "dd"))]
    expected = np.concatenate([band.reshape(-1, 19) for band in bands])
    np.testing.assert_allclose(cube.adjoint(x), expected)
    np.testing.assert_allclose(cube.forward(expected), x, atol=1e-9)


def test_a_prior_in_a_basis_gives_draws_of_the_signal():
    y, sd = noise(6), np.array([3, 2, 1, 0.5, 0.2, 0.1])
    table = {"name": "wavelet", "wavelet": "haar", "levels": 2}
    result = pk.sample(
        y,
        prior={"name": "gaussian", "sd": sd},
        likelihood={"name": "gaussian", "noise_sd": 1},
        basis=table,
        chains=2,
        warmup=100,
        seed=0,
    )
    synthesis = build("basis", table).build((6,)).dense()
    assert_mean(result.draws["x"], synthesis @ (sd**2 / (1 + sd**2) * (synthesis.T @ y)))


@pytest.mark.parametrize("prior", ["gaussian", "l1-ball"])
@pytest.mark.parametrize("likelihood", ["gaussian", "student-t"])
@pytest.mark.parametrize("form", [sparse.csr_array, aslinearoperator])
def test_every_form_of_a_matrix_gives_the_same_chain(form, likelihood, prior, monkeypatch):
    monkeypatch.setattr(matrices, "_LARGEST_TO_STORE", 0)
    dense, other = (
        sample_quietly(
            [1, 2, np.nan, 8, 9, 7.5],
            operator,
            prior=prior,
            likelihood=likelihood,
            proposal="gibbs",
            intercept=True,
            standardize=True,
            missing="unobserved",
            init=0.5,
            chains=1,
            warmup=0,
            # With H'H at hand, the noise level then has a move of its own, with other variates.
            draws=1 if (likelihood, prior) == ("gaussian", "l1-ball") else 2,
            seed=0,
        )
        for operator in (noise((6, 4)), form(noise((6, 4))))
    )
    np.testing.assert_allclose(other.draws["x"], dense.draws["x"], rtol=1e-6)
    np.testing.assert_allclose(other.fit, dense.fit, rtol=1e-6)


@pytest.mark.parametrize("style", ["whole", "listed", "missing"])
def test_unobserved_entries_follow_the_prior(style):
    y = np.array([[2, np.nan], [np.nan, -4]])
    mask = {"name": "mask", "mask": ~np.isnan(y)}
    arguments = {
        "whole": {"y": y, "operator": mask},
        "listed": {"y": [2, -4], "operator": mask},
        "missing": {"y": y, "missing": "unobserved"},
    }[style]
    unit = {"name": "gaussian", "noise_sd": 1}
    result = pk.sample(**arguments, prior={"name": "gaussian", "sd": 1}, likelihood=unit, seed=0)
    assert_mean(result.draws["x"], [1, 0, 0, -2])
    assert_mean(result.draws["x"] ** 2, [1.5, 1, 1, 4.5])
    np.testing.assert_array_equal(result.y, y)


def test_a_wrong_adjoint_is_refused():
    matrix = noise((5, 5))
    wrong = LinearOperator((5, 5), matvec=lambda x: matrix @ x, rmatvec=lambda r: matrix @ r)
    with pytest.raises(pk.InputError, match="adjoint test"):
        pk.sample(np.ones(5), wrong, prior="laplace")
    with pytest.raises(pk.InputError, match="rmatvec"):
        pk.sample(np.ones(5), LinearOperator((5, 5), matvec=wrong.matvec), prior="laplace")


@pytest.mark.parametrize("count", [*range(10), 50, 80, 150])
def test_a_dense_product_skips_any_number_of_zeros(count):
    matrix = noise((37, 150))
    x = noise((150,)) * (np.arange(150) < count)
    operator = resolve_operator(matrix, (150,))
    for vector in (x, x[::-1]):
        np.testing.assert_allclose(operator.forward(vector), matrix @ vector, atol=1e-12)
