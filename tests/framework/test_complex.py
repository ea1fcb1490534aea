"""Complex data and unknowns, from the arguments to files, against the normal equations."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import io, sparse
from scipy.sparse.linalg import aslinearoperator

import priorkit as pk
from priorkit._plots.plot import plot
from truths import assert_mean, assert_same_run, sample_quietly

rng = np.random.default_rng(0)


def normal(*shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


H, Y = normal(5, 6), normal(5)
MASK = np.array([True, True, False, True, True, True])
DFT = np.fft.fft(np.eye(6), norm="ortho")
CENTRED = np.fft.fftshift(DFT)
GAINS = np.diag(normal(6))
NOISE = {"name": "gaussian", "noise_sd": 0.5}
MODEL = {"prior": {"name": "gaussian", "sd": 2.0}, "likelihood": NOISE}
FOURIER = {"name": "fourier", "mask": MASK}
OPERATORS = {
    "array": (H, H),
    "list": (H.tolist(), H),
    "sparse": (sparse.csr_array(H), H),
    "linear operator": (aslinearoperator(H), H),
    "fourier": (FOURIER, DFT[MASK]),
    "centred": (FOURIER | {"centred": True}, CENTRED[MASK]),
    "product": ({"name": "product", "of": [FOURIER, GAINS]}, DFT[MASK] @ GAINS),
}


def posterior_mean(matrix, y, is_complex, weights=1.0):
    weighted = matrix.conj().T * weights / 0.25
    precision, pull = weighted @ matrix + np.eye(matrix.shape[1]) / 4, weighted @ y
    return np.linalg.solve(*((precision, pull) if is_complex else (precision.real, pull.real)))


def ridge(y, operator, **keywords):
    return pk.solve(y, operator, estimators="map", **MODEL | keywords).estimates["map"]


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("name", OPERATORS)
def test_each_kind_of_operator(name, is_complex, stored, monkeypatch):
    if not stored:
        monkeypatch.setattr("priorkit._operators.matrices._LARGEST_TO_STORE", 0)
    given, matrix = OPERATORS[name]
    expected = posterior_mean(matrix, Y, is_complex)
    np.testing.assert_allclose(ridge(Y, given, complex=is_complex), expected, atol=2e-3)


def test_a_real_operator_on_a_complex_x():
    expected = posterior_mean(H.real, Y, True)
    np.testing.assert_allclose(ridge(Y, H.real, complex=True), expected, atol=2e-3)


def test_a_whole_spectrum_is_read_where_the_mask_is_true():
    whole = np.full(6, np.nan + 0j)
    whole[MASK] = Y
    np.testing.assert_array_equal(*(ridge(y, FOURIER, complex=True) for y in (whole, Y)))


def test_weights_gaps_and_an_offset():
    weights, offset, y = np.arange(1.0, 6), normal(5), Y.copy()
    y[1] = np.nan
    found = ridge(y, H, complex=True, weights=weights, offset=offset, missing="unobserved")
    expected = posterior_mean(H, Y - offset, True, weights * np.isfinite(y))
    np.testing.assert_allclose(found, expected, atol=2e-3)


def test_draws_of_a_complex_x():
    result = pk.sample(Y, H, complex=True, seed=0, **MODEL)
    x, mean = result.draws["x"], posterior_mean(H, Y, True)
    assert x.shape == (4, 1000, 6)
    assert_mean(x.view(float), mean.view(float))
    variances = np.linalg.inv(H.conj().T @ H / 0.25 + np.eye(6) / 4).diagonal().real
    assert_mean(np.abs(x - mean) ** 2, 2 * variances)
    np.testing.assert_array_equal(result.y, Y)
    np.testing.assert_allclose(result.fit[0], H @ mean, atol=0.2)
    assert result.summary().loc["x[2].imag", "mean"] == result.estimates["mmse"][2].imag


@pytest.mark.parametrize("prior", ["l1-ball", "laplace", "total-variation", "hierarchical-id"])
def test_a_real_x_sees_the_same_as_under_stacked_parts(prior):
    stacked = np.stack([H.real, H.imag], axis=1).reshape(10, 6)
    run = {"prior": prior, "seed": 0, "chains": 1, "warmup": 20, "draws": 20}
    ours, theirs = sample_quietly(Y, H, **run), sample_quietly(Y.view(float), stacked, **run)
    np.testing.assert_allclose(ours.draws["x"], theirs.draws["x"], atol=1e-8)


SHORT = {"seed": 0, "chains": 2, "warmup": 20, "draws": 20, "likelihood": NOISE}
RUNS = {
    "real x": {"y": Y, "operator": H, "prior": "laplace", "estimators": "predictive"},
    "table": {
        "y": pd.Series(Y, list("abcde")),
        "operator": pd.DataFrame(H, list("abcde"), list("uvwxyz")),
        "prior": "democratic",
        "complex": True,
        "init": normal(6),
    },
    "batch": {"y": normal(3, 5), "operator": H, "batch_axis": 0, "complex": True, **MODEL},
    "image": {"y": normal(4, 6), "operator": "fourier", "complex": True, **MODEL},
    "parts": {
        "y": Y,
        "parts": {
            "a": {"operator": H, "prior": "laplace"},
            "b": {"operator": H[:, :2] ** 2, "prior": "flat"},
        },
    },
}


@pytest.mark.parametrize("name", RUNS)
def test_a_result_is_stored_resumed_and_drawn(name, tmp_path):
    result = sample_quietly(**SHORT | RUNS[name], checkpoint=tmp_path / "run.ckpt")
    result.save(tmp_path / "run.nc")
    result.save(tmp_path / "run.json")
    loaded = pk.load(tmp_path / "run.nc")
    assert_same_run(result, loaded)
    np.testing.assert_array_equal(loaded.y, RUNS[name]["y"])
    pd.testing.assert_frame_equal(result.summary(), loaded.summary())
    assert plot(loaded, Figure()).axes
    assert "table" in loaded._repr_html_()
    with pytest.warns(pk.ConvergenceWarning):
        assert_same_run(result, pk.resume(tmp_path / "run.ckpt"))


@pytest.mark.parametrize("suffix", ["npy", "mat", "mtx"])
def test_files(suffix, tmp_path):
    writers = {"npy": np.save, "mat": lambda p, a: io.savemat(p, {"a": a}), "mtx": io.mmwrite}
    for name, array in (("y", Y[:, None]), ("h", H)):
        writers[suffix](tmp_path / f"{name}.{suffix}", array)
    (tmp_path / "spec.toml").write_text(
        f'y = "y.{suffix}"\noperator = "h.{suffix}"\ncomplex = true'
    )
    found = ridge(**pk.read_spec(tmp_path / "spec.toml"))
    np.testing.assert_allclose(found, posterior_mean(H, Y, True), atol=2e-3)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"operator": H.real}, "set complex=True"),
        ({"y": Y.real}, "y is real"),
        ({"y": [1j, complex(0, np.inf), 0, 0, 0]}, "at index 1"),
        ({"complex": True}, "democratic, gaussian"),
        ({"complex": True, "prior": "gaussian", "positive": True}, "needs a real x"),
        ({"intercept": True}, "needs real data"),
        ({"likelihood": "poisson"}, "needs real data"),
        ({"likelihood": "ar1"}, "needs real data"),
        ({"operator": {"name": "stack", "of": [H]}}, "only real operators"),
        ({"operator": {"name": "fourier", "mask": MASK[:4]}}, "3 true entries"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(pk.InputError, match=message):
        pk.sample(**{"y": Y, "operator": H, "prior": "laplace"} | keywords)


def test_a_prior_that_could_be_complex_asks():
    with pytest.warns(pk.PriorkitWarning, match="taken to be real"):
        ridge(Y, H)
