"""The exact sampler against importance sampling from a plain copy of the prior."""

import attrs
import numpy as np
import pytest
from scipy import sparse, special, stats

import priorkit as pk
from priorkit._operators.matrices import DenseOperator
from priorkit.plugin import Operator
from truths import assert_matches_weighted, assert_mean, sample_quietly

FOREST = np.array([-1, -1, 0, 0, 1, 2, 3, 3, 4])
DEPTHS = np.array([0, 0, 1, 1, 1, 2, 2, 2, 2])
SHRINKAGE = {"shrinkage_shape": 4.0, "shrinkage_rate": 6.0}
MATRIX = np.linalg.qr(np.random.default_rng(1).standard_normal((9, 4)) + 0.5)[0].T
SKEWED = MATRIX + 0.6 * MATRIX[::-1]
Y = np.array([1.9, -0.4, 0.2, 1.1])
NOISE_SD = {"name": "gamma", "shape": 12, "rate": 20}
SPIKES = {"spike_sd": 2.0, "spike_fraction": 0.2}


@attrs.frozen(eq=False)
class MatrixFree:
    """A matrix that hides its columns."""

    matrix: np.ndarray

    def build(self, data_shape, shape):
        class Hidden(Operator):
            column_cost = 1e6
            orthonormal_rows = np.allclose(self.matrix @ self.matrix.T, np.eye(len(self.matrix)))
            native = DenseOperator(self.matrix, self.matrix.shape[1:], data_shape).native

        return Hidden(self.matrix.shape[1:], data_shape)


def prior_draws(tree, concentration, noise_sds, rng):
    """Return x and the level scales. Masses underflow to 0 by themselves: there is no floor."""
    count, unit = len(noise_sds), concentration == "unit-mass"
    depths = DEPTHS if tree else np.zeros(9, int)
    masses = np.ones((count, 9))
    for depth in range(depths.max() + 1):
        nodes = np.flatnonzero(depths == depth)
        parents = FOREST[nodes] if depth else np.full(len(nodes), -1)
        shapes = masses[:, parents] if depth else np.ones((count, len(nodes)))
        if unit:
            drawn = rng.gamma(shapes / (parents == parents[:, None]).sum(axis=1))
            masses[:, nodes] = drawn / drawn.sum(axis=1, keepdims=True) if tree else drawn
        else:
            masses[:, nodes] = rng.gamma(concentration * shapes) / concentration
    scales = noise_sds[:, None] / np.sqrt(rng.gamma(4, 1 / 6, (count, depths.max() + 1)))
    return rng.laplace(size=masses.shape) * scales[:, depths] * np.sqrt(masses), scales


def features(x, scales, noise_sds):
    # The last threshold tells tiny masses, yet lies above the entries that the floor sets to 0.
    parts = [np.tanh(x), np.abs(x) < 0.1, np.abs(x[..., -1:]) < 1e-15, np.log(scales)]
    return np.concatenate([*parts, noise_sds[..., None]], axis=-1)


@pytest.mark.parametrize(
    ("tree", "concentration", "matrix", "wrap", "likelihood", "positive"),
    [
        (True, 1.0, SKEWED, np.asarray, "gaussian", False),
        (True, "unit-mass", SKEWED, np.asarray, "gaussian", False),
        (False, "unit-mass", SKEWED, sparse.csc_array, "gaussian", False),
        (False, 0.05, SKEWED, np.asarray, "spiky", False),
        (True, 2.0, MATRIX, MatrixFree, "gaussian", False),
        (False, 0.3, MATRIX, MatrixFree, "spiky", False),
        (True, "unit-mass", MATRIX, MatrixFree, "spiky", False),
        (True, 1.0, SKEWED, MatrixFree, "gaussian", False),
        (True, 1.0, SKEWED, MatrixFree, "spiky", False),
        (False, 0.5, SKEWED, np.asarray, "gaussian", True),
        (True, "unit-mass", SKEWED, np.asarray, "spiky", True),
        (True, 2.0, MATRIX, MatrixFree, "gaussian", True),
        (True, 1.0, SKEWED, MatrixFree, "gaussian", True),
    ],
)
@pytest.mark.spread(0.5)
def test_posterior(tree, concentration, matrix, wrap, likelihood, positive):
    spikes = SPIKES if likelihood == "spiky" else {}
    prior = {"tree": FOREST if tree else False, "concentration": concentration, **SHRINKAGE}
    draws = sample_quietly(
        Y,
        wrap(matrix),
        prior={"name": "hierarchical-id", **prior},
        likelihood={"name": likelihood, "noise_sd": NOISE_SD, **spikes},
        positive=positive,
        estimators=[],
        chains=2,
        draws=4000,
        thin=10 if tree and concentration == "unit-mass" else 4,  # its masses mix slowest
        seed=0,
        cores=1,
    ).draws
    rng = np.random.default_rng(0)
    noise_sds = rng.gamma(12, 1 / 20, 150_000)
    x, scales = prior_draws(tree, concentration, noise_sds, rng)
    x = np.abs(x) if positive else x
    residuals, sds = Y - x @ matrix.T, noise_sds[:, None]
    densities = stats.norm.pdf(residuals, 0, sds)
    if spikes:
        densities = 0.8 * densities + 0.2 * stats.norm.pdf(residuals, 0, np.hypot(sds, 2))
    found = features(draws["x"], draws["prior.level_scale"], draws["likelihood.noise_sd"])
    truth = features(x, scales, noise_sds)
    # Only the truth may excuse a feature. Where it is constant, so must the sampler's be.
    busy = truth.std(axis=0) > 0
    assert np.all(found[..., ~busy] == truth[0, ~busy])
    log_weights = np.log(densities.prod(axis=1) + 1e-300)
    assert_matches_weighted(found[..., busy], truth[:, busy], log_weights)


def test_many_copies_of_a_problem_have_its_posterior():
    # Subtrees are proposed in batches, and 70 copies have more leaves than one holds.
    copies, noise_sd, rng = 70, 0.6, np.random.default_rng(0)
    tree = np.where(FOREST < 0, -1, FOREST + 9 * np.arange(copies)[:, None]).ravel()
    pinned = {"shrinkage_shape": 1e9, "shrinkage_rate": 4e9}  # every scale is twice the noise
    draws = sample_quietly(
        np.tile(Y, copies),
        MatrixFree(np.kron(np.eye(copies), MATRIX)),
        prior={"name": "hierarchical-id", "tree": tree, "concentration": 1.0, **pinned},
        likelihood={"name": "gaussian", "noise_sd": noise_sd},
        estimators=[],
        chains=1,
        warmup=200,
        draws=1500,
        seed=0,
    ).draws["x"]
    x, scales = prior_draws(True, 1.0, np.ones(400_000), rng)
    x *= 2 * noise_sd / scales[:, DEPTHS]

    def summaries(values):
        return np.concatenate([np.tanh(values), np.abs(values) < 0.1], axis=-1)

    found = summaries(draws.reshape(1, -1, copies, 9)).mean(axis=2)
    log_weights = stats.norm.logpdf(Y - x @ MATRIX.T, 0, noise_sd).sum(axis=1)
    assert_matches_weighted(found, summaries(x), log_weights)


def test_denoising_in_a_basis_agrees_with_the_matrix_of_that_basis():
    y = np.array([0.3, 0.1, 2.5, 2.9, -1.0, 0.2, 0.1, 0.4])
    model = {
        "prior": {"name": "hierarchical-id", **SHRINKAGE},
        "likelihood": {"name": "gaussian", "noise_sd": 0.5},
        "basis": {"name": "wavelet", "wavelet": "haar", "levels": 2},
    }
    fast, dense = (
        sample_quietly(y, operator, **model, chains=1, warmup=99, seed=seed, cores=1).draws["x"]
        for seed, operator in enumerate([None, np.eye(8)])
    )
    assert_mean(fast - dense, np.zeros(8))


def test_the_prior_alone_has_the_stated_moments():
    prior = {"name": "hierarchical-id", "tree": False, "concentration": 3, **SHRINKAGE}
    x = pk.sample(None, shape=4, prior=prior, chains=2, warmup=0, seed=0, cores=1).draws["x"]
    # E sqrt(mass) times E 1 / sqrt(shrinkage), with a noise level of 1.
    expected = special.poch(3, 0.5) / np.sqrt(3) * special.poch(4, -0.5) * np.sqrt(6)
    assert_mean(np.abs(x), np.full(4, expected))
