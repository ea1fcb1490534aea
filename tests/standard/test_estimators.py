import numpy as np
import pytest

import priorkit as pk

RNG = np.random.default_rng(0)
H = RNG.normal(size=(12, 3))
Y = H @ [1, 0, -2] + RNG.normal(size=12)


@pytest.mark.parametrize("prior", ["laplace", "l1-ball"])
def test_streamed_estimates_equal_those_of_the_draws(prior):
    wide = {"name": "interval", "probability": 0.99, "label": "wide"}
    result = pk.sample(
        Y, H, prior=prior, estimators=["mmse", "sd", "interval", wide], thin=3, seed=0
    )
    x = result.draws["x"].reshape(-1, 3)
    np.testing.assert_allclose(result.estimates["mmse"], x.mean(axis=0))
    np.testing.assert_allclose(result.estimates["sd"], x.std(axis=0, ddof=1))
    np.testing.assert_allclose(result.estimates["interval"], np.quantile(x, [0.05, 0.95], axis=0))
    np.testing.assert_allclose(result.estimates["wide"], np.quantile(x, [0.005, 0.995], axis=0))


def test_mmap_integrates_out_conjugate_parameters():
    result = pk.sample(
        Y,
        H,
        prior={"name": "laplace", "scale": {"name": "inverse-gamma", "shape": 2, "scale": 3}},
        likelihood={"name": "gaussian", "noise_variance": "jeffreys"},
        estimators=["mmap"],
        seed=0,
    )
    x = result.draws["x"].reshape(-1, 3)
    marginal = -12 * np.log(np.linalg.norm(Y - x @ H.T, axis=1))
    marginal -= (3 + 2) * np.log(3 + np.abs(x).sum(axis=1))
    np.testing.assert_array_equal(result.estimates["mmap"], x[marginal.argmax()])


def test_mmap_of_a_sparse_prior_ignores_the_units_of_y():
    y = Y + H @ [8, 0, 0]
    small, large = (
        pk.sample(y * unit, H, prior="l1-ball", estimators="mmap", seed=0).estimates["mmap"] / unit
        for unit in (2.0**-30, 2.0**30)
    )
    np.testing.assert_array_equal(small != 0, large != 0)
    assert small[0] != 0
