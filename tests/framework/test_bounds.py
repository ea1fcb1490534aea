"""Priors restricted to positive values, and priors with bounds of their own."""

import attrs
import numpy as np
import pytest
from scipy import special

import priorkit as pk
from truths import assert_matches_weighted, assert_mean

H, Y = np.array([[1.0, 0.8], [0.5, 1.0], [1.0, 0.0]]), np.array([0.4, -0.3, 0.9])
NOISE = {"name": "gaussian", "noise_sd": 0.6}


def log_likelihood(x):
    return -np.sum((Y - x @ H.T) ** 2, axis=-1) / 0.72


@pytest.mark.parametrize("proposal", ["auto", "nuts", "mala", "random-walk"])
def test_a_positive_prior_with_an_inferred_scale_matches_importance_sampling(proposal):
    prior = {"name": "laplace", "scale": {"name": "gamma", "shape": 3, "rate": 4}}
    model = {"prior": prior, "likelihood": NOISE, "positive": True, "proposal": proposal}
    result = pk.sample(Y, H, **model, draws=5000, seed=0)
    rng = np.random.default_rng(0)
    scale = rng.gamma(3, 0.25, (300_000, 1))
    x = scale * rng.exponential(size=(300_000, 2))
    draws = np.dstack([result.draws["x"], result.draws["prior.scale"]])
    assert draws.min() > 0
    assert_matches_weighted(draws, np.c_[x, scale], log_likelihood(x))


@attrs.frozen
class Beta:
    """Of shapes a and 2, between the bounds; a gamma density if there is just one."""

    support_bounds: tuple
    a: float

    def log_density(self, x):
        above, below = x - self.support_bounds[0], self.support_bounds[1] - x
        if min(above.min(), below.min()) <= 0:
            return -np.inf
        return float(
            np.sum((self.a - 1) * np.log(above) + np.where(below < np.inf, np.log(below), -x))
        )

    def gradient(self, x):
        above, below = x - self.support_bounds[0], self.support_bounds[1] - x
        return (self.a - 1) / above - np.where(below < np.inf, 1 / below, 1)


@pytest.mark.parametrize(("bounds", "a"), [((0, np.inf), 0.7), ((-0.5, 0.4), 1), ((2, 3), 3)])
def test_declared_bounds_spare_nuts_its_divergences(bounds, a):
    result = pk.sample(Y, H, prior=Beta(bounds, a), likelihood=NOISE, chains=2, seed=0)
    assert result.settings["proposal"][0]["name"] == "nuts"
    assert result.verdict.converged
    width, steps = min(bounds[1] - bounds[0], 6), np.linspace(0, 1, 801)[1::2]
    grid = bounds[0] + width * steps**3  # dense at the pole
    shape = np.log(bounds[1] - grid) if bounds[1] < np.inf else -grid
    own = (a - 1) * np.log(grid - bounds[0]) + shape + 2 * np.log(steps)
    points = np.stack(np.meshgrid(grid, grid, indexing="ij"), axis=-1)
    mass = special.softmax(own + own[:, None] + log_likelihood(points))
    assert_mean(result.draws["x"], np.tensordot(mass, points, 2))


@attrs.frozen
class Lopsided:
    """Exponential tails, whose two scales start equal."""

    left: float = pk.parameter(support="positive", units="x")
    right: float = pk.parameter(support="positive", units="x")

    def log_density(self, x):
        tails = np.where(x < 0, -x / self.left, x / self.right)
        return -tails.sum() - x.size * np.log(self.left + self.right)


def test_a_prior_that_is_symmetric_only_at_its_start_cannot_be_positive():
    with pytest.raises(pk.InputError, match="normaliser would depend"):
        pk.sample([0.5, 1.0], prior=Lopsided(), positive=True)
