"""The democratic prior on moduli, against a cone program and importance sampling."""

import clarabel
import numpy as np
import pytest
from scipy import sparse

import priorkit as pk
from priorkit_democratic import papr, snr_db
from truths import assert_matches_weighted


def least_peak(matrix, y):
    """Minimise t subject to H x = y and |x_j| <= t, over (t, real parts, imaginary parts)."""
    rows, size = matrix.shape
    fit = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
    unit = np.eye(2 * size + 1)
    discs = -unit[np.column_stack([np.zeros(size, int), *np.arange(1, len(unit)).reshape(2, -1)])]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix(unit.shape),
        unit[0],
        sparse.csc_matrix(np.vstack([np.pad(fit, ((0, 0), (1, 0))), *discs])),
        np.concatenate([y.real, y.imag, np.zeros(3 * size)]),
        [clarabel.ZeroConeT(2 * rows), *[clarabel.SecondOrderConeT(3)] * size],
        settings,
    )
    return np.array([1, 1j]) @ np.reshape(solver.solve().x[1:], (2, size))


def test_fitra_lowers_the_peak_of_ofdm_as_a_cone_program_does():
    rng = np.random.default_rng(0)
    mask = rng.permutation(64) >= 8
    matrix, y = np.fft.fft(np.eye(64), norm="ortho")[mask], rng.choice([1, 1j, -1, -1j], 56)
    solver = {"name": "fitra", "target_snr_db": 80}
    operator = {"name": "fourier", "mask": mask}
    found = pk.solve(y, operator, prior="democratic", complex=True, estimators=solver).estimates
    best = least_peak(matrix, y)
    assert snr_db(y, matrix @ found["fitra"]) == pytest.approx(80, abs=0.01)
    assert np.abs(found["fitra"]).max() == pytest.approx(np.abs(best).max(), rel=1e-3)
    assert found["fitra.papr"] == pytest.approx(papr(best), rel=5e-3)


def test_the_posterior_is_that_of_weighted_draws_from_the_prior():
    rng = np.random.default_rng(1)
    matrix, y = np.array([[1, 0.5j, -0.7], [0.3 + 0.4j, 1, 0.2j]]), np.array([1 + 0.5j, -0.8j])
    prior, noise = {"name": "democratic", "rate": 5.0}, {"name": "gaussian", "noise_sd": 0.6}
    result = pk.sample(y, matrix, prior=prior, likelihood=noise, complex=True, draws=4000, seed=0)
    assert result.settings["proposal"][0]["name"] == "reflective-hmc"
    # The density is exp(-rate radius) wherever all entries lie in the disc of that radius.
    x = rng.uniform(-1, 1, (400_000, 6)).view(complex)
    x = x[np.abs(x).max(axis=1) < 1]
    x *= rng.gamma(7, 1 / 5, (len(x), 1))

    def features(x):
        return np.concatenate([x.real, x.imag, np.abs(x), np.abs(x).max(-1, keepdims=True)], -1)

    log_weights = -np.sum(np.abs(y - x @ matrix.T) ** 2, axis=1) / (2 * 0.6**2)
    assert_matches_weighted(features(result.draws["x"]), features(x), log_weights)
