"""The low-rank sampler against the paper's definition: threshold a matrix, weigh by the data."""

import functools

import numpy as np
import pytest
from scipy import integrate, special, stats

from priorkit_ext.l1ball.low_rank.native import log_mean_exponential
from truths import STANDARD_ERRORS, assert_matches_weighted, assert_mean, sample_quietly

NOISE = {"name": "gaussian", "noise_sd": 1}
CHANGES = {"name": "low-rank-plus-sparse", "change_scale": 2, "zero_fraction": 0.8}


@functools.cache
def change_tables():
    grid, change = np.linspace(-40, 40, 4001), np.linspace(-50, 50, 1001)
    joint = 0.2 * stats.laplace.pdf(change, 0, 2) * stats.norm.pdf(grid[:, None] - change)
    mass, first, second = (integrate.simpson(joint * change**k, x=change) for k in range(3))
    density = 0.8 * stats.norm.pdf(grid) + mass
    return grid, (density, mass / density, first / density, second / density)


def change_given(residual):
    """Return the density of a residual, and the probability, mean and square of its change."""
    grid, tables = change_tables()
    return [np.interp(residual, grid, table) for table in tables]


def compare(y, result, backgrounds, extra_draws, extra_reference):
    density, probability, mean, _ = change_given(y - backgrounds)
    draws = result.draws
    found = [draws["change_count"], *np.moveaxis(draws["x"].reshape(4, -1, y.size), 2, 0)]
    truth = [probability.sum(axis=(1, 2)), *(backgrounds + mean).reshape(-1, y.size).T]
    assert_matches_weighted(
        np.stack(found + extra_draws, axis=2),
        np.stack(truth + extra_reference, axis=1),
        np.log(density).sum(axis=(1, 2)),
    )


@pytest.mark.parametrize(("transpose", "max_rank"), [(False, 2), (True, 1)])
def test_the_posterior_is_that_of_the_projection(transpose, max_rank):
    y = np.array([[1.5, 1, -1, 0.3], [1, 1.5, -1, 3], [0.2, -0.5, 0.1, 0.5]])
    y = y.T if transpose else y
    rng, size = np.random.default_rng(0), 100_000
    scale, threshold = rng.gamma(6, 1 / 6, size), rng.uniform(0.5, 3.5, size)
    left, latent, right = np.linalg.svd(rng.standard_normal((size, *y.shape)), full_matrices=False)
    values = scale[:, None] * np.maximum(latent - threshold[:, None], 0)
    values[:, max_rank:] = 0
    prior = CHANGES | {
        "background_scale": {"name": "gamma", "shape": 6, "rate": 6},
        "background_threshold": {"name": "uniform", "low": 0.5, "high": 3.5},
        "max_rank": max_rank,
    }
    result = sample_quietly(y, prior=prior, likelihood=NOISE, warmup=100, draws=3000, seed=0)
    draws, ranks = result.draws, np.count_nonzero(values, axis=1)
    compare(
        y,
        result,
        (left * values[:, None]) @ right,
        [draws["prior.background_scale"], draws["prior.background_threshold"]]
        + [draws["rank"] > k for k in range(max_rank)]
        + [draws["singular_values"][..., k] for k in range(max_rank)],
        [scale, threshold] + [ranks > k for k in range(max_rank)] + list(values.T[:max_rank]),
    )


def test_a_static_background_is_one_normal_image():
    y = np.array([[2.0, -1], [1.5, 4], [3, -0.5]])
    rng, size = np.random.default_rng(0), 100_000
    scale = rng.gamma(6, 1 / 4, size)
    images = rng.normal(0, scale[:, None, None], (size, 1, 2))
    prior = CHANGES | {
        "background": "static",
        "background_scale": {"name": "gamma", "shape": 6, "rate": 4},
    }
    result = sample_quietly(y, prior=prior, likelihood=NOISE, warmup=100, draws=3000, seed=0)
    compare(y, result, images + 0 * y, [result.draws["prior.background_scale"]], [scale])


def test_the_changes_of_a_large_matrix_are_exact():
    # So high a threshold leaves no background, and the entries and draws are independent.
    row = np.array([0, 0.03, -0.7, 1.26, -2.03, 2.9, -4.4, 9.99, -10.0, 15])
    y, count = np.tile(row, (60, 1)), 60 * 2000
    prior = CHANGES | {"background_scale": 1, "background_threshold": 1000}
    result = sample_quietly(y, prior=prior, likelihood=NOISE, warmup=50, draws=500, seed=0)
    _, probability, mean, square = change_given(row)
    assert_mean(result.draws["x"].mean(axis=2), mean)
    error = np.sqrt(probability * (1 - probability) / count) + 1e-9
    found = result.estimates["changes.probability"].mean(axis=0)
    assert np.all(np.abs(found - probability) < STANDARD_ERRORS * error)
    assert_mean((result.draws["x"] ** 2).mean(axis=2), square)
    x = result.draws["x"].reshape(-1, *y.shape)
    assert np.allclose(result.estimates["changes"], x.mean(axis=0))
    assert np.allclose(result.estimates["changes.variance"], x.var(axis=0, ddof=1))


def test_births_and_deaths_keep_the_prior_where_the_data_say_nothing():
    # A long side of 400 takes the asymptotic Bessel function, which small matrices never reach.
    shape, threshold = (6, 400), 21.0
    rng = np.random.default_rng(0)
    wisharts = stats.wishart.rvs(400, np.eye(6), 20_000, rng)
    ranks = np.minimum(np.sum(np.linalg.eigvalsh(wisharts) > threshold**2, axis=1), 3)
    prior = CHANGES | {"background_scale": 1, "background_threshold": threshold, "max_rank": 3}
    result = sample_quietly(
        rng.normal(size=shape), prior=prior, likelihood=NOISE, warmup=100, draws=4000, seed=0
    )
    assert_mean(result.draws["rank"], ranks.mean(), ranks.std() / np.sqrt(ranks.size))


@pytest.mark.parametrize("dimension", [2, 3, 40, 299, 303, 2000])
@pytest.mark.parametrize("concentration", [0.5, 30, 149, 151, 3000])
def test_the_mean_over_the_sphere(dimension, concentration):
    angles = (np.arange(20_000) + 0.5) * np.pi / 20_000
    area = (dimension - 2) * np.log(np.sin(angles))
    truth = special.logsumexp(area + concentration * np.cos(angles)) - special.logsumexp(area)
    assert log_mean_exponential(dimension, concentration) == pytest.approx(truth, abs=1e-5)


def test_weights_give_each_entry_its_own_noise():
    y = np.array([[1.5, 1, -1, 0.3], [1, 1.5, -1, 3], [0.2, -0.5, 0.1, 0.5]])
    rng, size = np.random.default_rng(0), 200_000
    weights = rng.permutation(np.geomspace(0.1, 1.5, y.size)).reshape(y.shape)
    left, latent, right = np.linalg.svd(rng.standard_normal((size, *y.shape)), full_matrices=False)
    values = np.maximum(latent - 1.5, 0) * [1, 1, 0]
    changes = rng.laplace(0, 2, (size, *y.shape)) * (rng.random((size, *y.shape)) > 0.8)
    x = (left * values[:, None]) @ right + changes
    prior = CHANGES | {"background_scale": 1, "background_threshold": 1.5, "max_rank": 2}
    run = {"warmup": 100, "draws": 4000, "seed": 0}
    draws = sample_quietly(y, prior=prior, likelihood=NOISE, weights=weights, **run).draws
    found = draws["x"].reshape(4, -1, y.size)
    assert_matches_weighted(
        np.concatenate([found, found**2, draws["rank"][..., None]], axis=2),
        np.column_stack([x.reshape(size, -1), x.reshape(size, -1) ** 2, (values > 0).sum(axis=1)]),
        -0.5 * (weights * (y - x) ** 2).sum(axis=(1, 2)),
    )
