"""Total variation against its formula, and hmc under it against importance sampling."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator

import priorkit as pk
from priorkit_mm_metric import TotalVariation
from truths import assert_matches_weighted, sample_quietly


def penalty(x, scale, smoothing=0.1, bending=0.0):
    """x has the axes (draw, row, column, channel)."""
    down = np.diff(x, axis=1, append=x[:, -1:])
    across = np.diff(x, axis=2, append=x[:, :, -1:])
    laplacian = np.diff(down, axis=1, prepend=0) + np.diff(across, axis=2, prepend=0)
    squares = (down**2 + across**2 + (bending * laplacian) ** 2).sum(axis=3)
    return np.sqrt(squares / scale**2 + smoothing**2).sum(axis=(1, 2))


@pytest.mark.parametrize("bending", [None, 1.5])
@pytest.mark.parametrize("channels", [1, 3])
def test_the_density_and_its_gradient(channels, bending):
    x = np.random.default_rng(0).normal(size=(2, 5, 7, channels))
    prior = TotalVariation(scale=0.7, bending=bending)
    first, second = x if channels > 1 else x[..., 0]
    expected = -np.diff(penalty(x, 0.7, bending=bending or 0))[0]
    assert prior.log_density(second) - prior.log_density(first) == pytest.approx(expected)
    near = penalty(x[:1] + 1e-6 * np.multiply.outer([-1, 1], x[1]), 0.7, bending=bending or 0)
    assert np.vdot(prior.gradient(first), second) == pytest.approx(-np.diff(near)[0] / 2e-6, 1e-5)


@pytest.mark.parametrize("mass", ["diagonal", pytest.param("spectral", marks=pytest.mark.deep)])
def test_hmc_with_an_inferred_scale(mass):
    rng, y = np.random.default_rng(0), np.array([[0.0, 0.3, 2.0], [0.2, 1.5, 2.2]])
    result = pk.sample(
        y,
        prior={"name": "total-variation", "scale": {"name": "uniform", "low": 0.3, "high": 2}},
        likelihood={"name": "gaussian", "noise_sd": 0.4},
        proposal={"name": "hmc", "mass": mass},
        draws=1500,
        seed=0,
    )
    x, scale = rng.normal(y, 0.4, (200_000, 2, 3)), rng.uniform(0.3, 2, 200_000)
    log_weights = -penalty(x[..., None] / scale[:, None, None, None], 1) - 5 * np.log(scale)
    assert_matches_weighted(result.draws["x"], x, log_weights)
    assert_matches_weighted(result.draws["x"] ** 2, x**2, log_weights)
    assert_matches_weighted(result.draws["prior.scale"], scale, log_weights)


@pytest.mark.parametrize("prior", ["total-variation", "hierarchical-id", "laplace", "l1-ball"])
def test_an_iteration_takes_no_product_for_each_column(prior):
    products = []

    def blur(x):
        products.append(1)
        return ndimage.uniform_filter(x.reshape(32, 32), 3, mode="wrap").ravel()

    y = np.random.default_rng(0).normal(
        blur(np.eye(32) if prior == "l1-ball" else np.tri(32)), 0.02
    )
    operator, counts = LinearOperator((1024, 1024), blur, blur, dtype=float), []
    for draws in (5, 15):
        products.clear()
        sample_quietly(
            y, operator, prior=prior, shape=(32, 32), chains=1, warmup=5, draws=draws, seed=0
        )
        counts.append(len(products))
    assert (counts[1] - counts[0]) / 10 < 1024 / 2
    assert prior != "l1-ball" or counts[0] < 1024 / 2  # nor does finding the columns


def test_an_empty_background_under_positive_does_not_pass_for_noise():
    rng, x = np.random.default_rng(0), np.zeros((14, 14))
    x[4:9, 5:10] = 1
    matrix = rng.random((300, x.size)) < 0.05
    y = rng.normal(matrix @ x.ravel(), 0.05)
    model = {"prior": "total-variation", "shape": x.shape, "positive": True}
    with pytest.warns(pk.PriorkitWarning):
        result = pk.sample(y, matrix, **model, chains=1, warmup=150, draws=50, seed=0)
    assert result.draws["likelihood.noise_variance"].mean() ** 0.5 == pytest.approx(0.05, rel=0.3)
