"""How the solvers read a model: penalties, intercepts, scalings, bases and other priors."""

import attrs
import numpy as np
import pytest
from scipy import fft, optimize, sparse

import priorkit as pk
from truths import sample_quietly

RNG = np.random.default_rng(0)
MATRIX = RNG.standard_normal((20, 8))
Y = MATRIX @ RNG.uniform(-1, 1, 8) + 0.3 * RNG.standard_normal(20)
NOISE = {"name": "gaussian", "noise_variance": 0.5}
DEMOCRATIC = {"prior": {"name": "democratic", "rate": 12}, "likelihood": NOISE}
ALL = ["fitra", "pfa", "ridge", "least-squares"]


@attrs.frozen
class PositiveExponential:
    """A third party's prior, in plain Python and with no norm."""

    rate: float = pk.parameter(support="positive", units="1/x")

    def log_density(self, x):
        return x.size * np.log(self.rate) - self.rate * x.sum() if x.min() >= 0 else -np.inf

    def prox(self, x, step):
        return np.maximum(x - step * self.rate, 0)


def test_the_model_sets_the_penalty():
    found = pk.solve(Y, MATRIX, estimators=ALL, **DEMOCRATIC).estimates
    assert found["fitra.penalty"] == found["pfa.penalty"] == pytest.approx(6)
    np.testing.assert_allclose(found["fitra"], found["pfa"], atol=1e-6)
    assert found["ridge.penalty"] == pytest.approx(0.5 / (9 * 10 / 3 / 12**2), rel=0.1)


def test_a_chain_sets_the_penalty_by_its_posterior_means():
    run = {"chains": 1, "warmup": 100, "draws": 100, "seed": 0}
    result = sample_quietly(Y, MATRIX, prior="democratic", estimators=ALL, **run)
    means = [result.draws[name].mean() for name in ("prior.rate", "likelihood.noise_variance")]
    for name in ("fitra", "pfa"):
        assert result.estimates[f"{name}.penalty"] == pytest.approx(np.prod(means))


@pytest.mark.parametrize("name", ALL[:3])
def test_solve_says_what_to_give(name):
    with pytest.raises(pk.InputError, match=r"needs prior\.rate, .*target_snr_db"):
        pk.solve(Y, MATRIX, prior="democratic", likelihood=NOISE, estimators=name)


@pytest.mark.parametrize(
    ("prior", "estimator", "message"),
    [
        ("laplace", {"name": "pfa", "penalty": 1}, "largest magnitude"),
        ("horseshoe", {"name": "fitra", "penalty": 1}, "proximal map"),
        ({"name": "horseshoe", "scale": 1}, "ridge", "finite variance"),
        (PositiveExponential(), {"name": "fitra", "penalty": 1}, r"needs prior\.rate"),
        ("democratic", {"name": "pfa", "penalty": 1, "target_papr": 2}, "only one"),
    ],
)
def test_what_cannot_work_is_refused(prior, estimator, message):
    with pytest.raises(pk.InputError, match=message):
        pk.solve(Y, MATRIX, prior=prior, likelihood=NOISE, estimators=[estimator])


def test_fitra_serves_a_plain_python_prior():
    found = pk.solve(Y, MATRIX, prior=PositiveExponential(3), likelihood=NOISE, estimators="fitra")
    # The linear term is a shift of the data, which leaves non-negative least squares.
    shifted = Y - np.linalg.pinv(MATRIX).T @ np.full(8, 0.5 * 3)
    np.testing.assert_allclose(
        found.estimates["fitra"], optimize.nnls(MATRIX, shifted)[0], atol=1e-7
    )


def test_fitra_in_a_basis_thresholds_the_coefficients():
    y = np.random.default_rng(1).standard_normal(16)
    prior, basis = {"name": "laplace", "scale": 1}, {"name": "block-dct"}
    found = pk.solve(
        y, prior=prior, likelihood=NOISE, basis=basis, estimators=["fitra", "least-squares"]
    )
    coefficients = fft.dct(y.reshape(2, 8), norm="ortho")
    shrunk = np.sign(coefficients) * np.maximum(np.abs(coefficients) - 0.5, 0)
    np.testing.assert_allclose(found.estimates["fitra"], fft.idct(shrunk, norm="ortho").ravel())
    np.testing.assert_allclose(found.estimates["least-squares"], y)


def test_ridge_and_fitra_give_the_mean_under_a_normal_prior():
    mean, sd = np.linspace(-1, 1, 8), np.linspace(0.1, 2, 8)
    prior = {"name": "gaussian", "mean": mean, "sd": sd}
    found = pk.solve(Y, MATRIX, prior=prior, likelihood=NOISE, estimators=["ridge", "fitra"])
    precision = MATRIX.T @ MATRIX / 0.5 + np.diag(sd**-2)
    truth = np.linalg.solve(precision, MATRIX.T @ Y / 0.5 + mean / sd**2)
    np.testing.assert_allclose(found.estimates["ridge"], truth)
    np.testing.assert_allclose(found.estimates["fitra"], truth, atol=1e-7)


def test_an_intercept_and_standardizing_equal_doing_both_by_hand():
    raw, y = MATRIX * np.logspace(-2, 2, 8) + 5, Y + 100
    found = pk.solve(y, raw, intercept=True, standardize=True, estimators=ALL, **DEMOCRATIC)
    by_hand = (raw - raw.mean(axis=0)) / raw.std(axis=0)
    plain = pk.solve(y - y.mean(), by_hand, estimators=ALL, **DEMOCRATIC)
    for name in ALL:
        x = plain.estimates[name] / raw.std(axis=0)
        np.testing.assert_allclose(found.estimates[name], x, rtol=1e-5)
        intercept = y.mean() - raw.mean(axis=0) @ x
        assert found.estimates[f"{name}.intercept"] == pytest.approx(intercept, rel=1e-5)


def test_least_squares_is_the_pseudo_inverse():
    matrix = MATRIX[:, :3] @ MATRIX[:3]
    found = pk.solve(Y, matrix, prior="democratic", estimators="least-squares")
    np.testing.assert_allclose(found.estimates["least-squares"], np.linalg.pinv(matrix) @ Y)


def test_a_large_sparse_operator_is_solved_without_a_dense_matrix():
    size = 20_000
    matrix = sparse.diags_array([1.0, 0.4], offsets=[0, 1], shape=(size, size))
    y = np.random.default_rng(2).standard_normal(size)
    estimators = ["least-squares", {"name": "ridge", "penalty": 2}]
    found = pk.solve(y, matrix, prior="democratic", estimators=estimators).estimates
    np.testing.assert_allclose(matrix @ found["least-squares"], y, atol=1e-7)
    ridge = found["ridge"]
    np.testing.assert_allclose(matrix.T @ (y - matrix @ ridge), 2 * ridge, atol=1e-7)
