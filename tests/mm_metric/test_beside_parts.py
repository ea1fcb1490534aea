"""The samplers beside other parts and under positivity, against closed forms and reweighting."""

import numpy as np
import pytest
from scipy import fft, linalg

from priorkit._registry.components import build
from truths import assert_matches_weighted, assert_mean, sample_quietly

NOISE_SD = 0.05
NOISE = {"name": "gaussian", "noise_sd": NOISE_SD}
KERNEL = [0.2, 1.0, 0.3]


def blur(size):
    return 0.2 * np.eye(size, k=1) + np.eye(size) + 0.3 * np.eye(size, k=-1)


def roughness(size, scale):
    """Return the precision of smooth-lp on differences with p = 2."""
    differences = np.diff(np.eye(size), axis=0)
    return 2 * differences.T @ differences / scale**2


@pytest.mark.parametrize("basis", [None, "block-dct"])
@pytest.mark.parametrize("size", [8, pytest.param(48, marks=pytest.mark.deep)])
def test_a_cartoon_trades_with_a_texture(basis, size):
    # In the shorter, a whole block competes with the level.
    y, matrix = np.cos(np.arange(size)) + 3, np.hstack([blur(size)] * 2)
    cartoon = {"name": "smooth-lp", "analysis": "gradient", "p": 2, "scale": 1.5}
    result = sample_quietly(
        y,
        {"name": "convolution", "kernel": KERNEL},
        parts={
            "cartoon": {"prior": cartoon, "proposal": "3mh"},
            "texture": {
                "prior": {"name": "gaussian", "mean": 0.5, "sd": 1.0},
                "basis": basis,
                "proposal": "gibbs",
            },
        },
        likelihood=NOISE,
        chains=2,
        seed=0,
    )
    mean = np.full(size, 0.5)
    if basis:
        mean = fft.idct(mean.reshape(-1, 8), norm="ortho").ravel()
    precision = linalg.block_diag(roughness(size, 1.5), np.eye(size))
    covariance = np.linalg.inv(precision + matrix.T @ matrix / NOISE_SD**2)
    expected = covariance @ (y @ matrix / NOISE_SD**2 + np.append(np.zeros(size), mean))
    x = np.concatenate([result.draws["cartoon.x"], result.draws["texture.x"]], axis=-1)
    assert_mean(x, expected)
    assert_mean((x - expected) ** 2, covariance.diagonal())
    assert result.verdict.smallest_ess > 100


def test_a_cartoon_trades_with_a_sparse_texture():
    """With so little noise the cartoon is y less the texture, whose prior can be reweighted."""
    rng, y, sd = np.random.default_rng(0), np.array([0.3, 2.4, 0.1, 0.6, 1.9]), 1e-4
    texture = rng.laplace(size=(400_000, 5)) * (rng.random((400_000, 5)) > 0.6)
    log_weights = -np.hypot(np.diff(y - texture) / 0.7, 0.1).sum(axis=1)
    parts = {
        "cartoon": {"prior": {"name": "total-variation", "scale": 0.7}},
        "texture": {"prior": {"name": "l1-ball", "scale": 1, "zero_fraction": 0.6}},
    }
    noise = {"name": "gaussian", "noise_sd": sd}
    drawn = sample_quietly(y, parts=parts, likelihood=noise, draws=5000, seed=0).draws["texture.x"]
    assert_matches_weighted(drawn, texture, log_weights)
    assert_matches_weighted(1.0 * (drawn == 0), 1.0 * (texture == 0), log_weights)


@pytest.mark.parametrize(
    ("prior", "proposal"),
    [
        ({"name": "student-t", "df": 4, "scale": 0.7}, {"name": "3mh", "accept": "rows"}),
        ({"name": "democratic", "rate": 3}, "reflective-hmc"),
        pytest.param(
            {"name": "group-l1-ball", "groups": 2, "scale": 1, "zero_fraction": 0.4},
            "gibbs",
            marks=pytest.mark.deep,
        ),
    ],
    ids=str,
)
def test_a_sampler_follows_what_another_part_leaves(prior, proposal):
    rng, y = np.random.default_rng(0), np.array([1.5, -0.2, 0.9, 2.0])
    other = np.array([[1.0], [0.5], [1.0], [0.8]])
    component = build("prior", prior)
    x = np.array([component.draw((4,), rng) for _ in range(15_000)])
    result = sample_quietly(
        y,
        parts={
            "own": {"prior": prior, "proposal": proposal},
            "other": {"operator": other, "prior": {"name": "gaussian", "sd": 1}},
        },
        likelihood={"name": "gaussian", "noise_sd": 0.8},
        chains=2,
        draws=3000,
        seed=0,
    )
    precision = np.linalg.inv(0.8**2 * np.eye(4) + other @ other.T)
    log_weights = -0.5 * np.sum((y - x) @ precision * (y - x), axis=1)
    drawn = result.draws["own.x"]
    assert_matches_weighted(drawn, x, log_weights)
    assert_matches_weighted(drawn**2, x**2, log_weights)


def test_entries_stay_positive_under_total_variation():
    rng, y = np.random.default_rng(0), np.array([-0.5, 0.3, 1.0])
    x = np.abs(rng.normal(0, 1.5, (400_000, 3)))
    log_weights = np.sum(x**2 / 4.5 - 2 * (y - x @ blur(3).T) ** 2, axis=1)
    log_weights -= np.hypot(np.diff(x) / 0.6, 0.1).sum(axis=1)
    result = sample_quietly(
        y,
        {"name": "convolution", "kernel": KERNEL},
        prior={"name": "smooth-lp", "analysis": "gradient", "scale": 0.6},
        likelihood={"name": "gaussian", "noise_sd": 0.5},
        positive=True,
        proposal="3mh",
        draws=8000,
        seed=0,
    )
    assert_matches_weighted(result.draws["x"], x, log_weights)


@pytest.mark.parametrize(
    ("analysis", "shape", "count"),
    [({"name": "gradient", "axes": 2}, (4, 3, 2), 2), (np.diff(np.eye(6), 2, axis=0), (6,), 2)],
    ids=["channels", "second differences"],
)
def test_flat_directions_keep_the_density(analysis, shape, count):
    prior = build("prior", {"name": "smooth-lp", "analysis": analysis, "scale": 1.0})
    rng, flat = np.random.default_rng(0), prior.flat_directions(shape)
    x, shift = rng.normal(size=shape), np.reshape(rng.normal(size=count) @ flat, shape)
    assert np.linalg.matrix_rank(flat @ np.eye(x.size)) == count
    assert prior.log_density(x + shift) == pytest.approx(prior.log_density(x))
