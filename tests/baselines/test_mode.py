"""The estimator map against other solvers."""

import numpy as np
import pytest
from scipy import optimize
from sklearn.linear_model import Lasso

import priorkit as pk
from priorkit_mm_metric import TotalVariation

rng = np.random.default_rng(0)
H = rng.normal(size=(60, 12))
Y = 3 + H[:, :3] @ [2, -1, 0.5] + 0.5 * rng.normal(size=60)
EXACT = {"name": "map", "tolerance": 1e-7}


@pytest.mark.parametrize("positive", [False, True])
def test_under_laplace_it_is_the_lasso_at_the_inferred_parameters(positive):
    model = {"prior": "laplace", "intercept": True, "positive": positive}
    found = pk.solve(Y, H, estimators=EXACT, **model).estimates
    variance, scale = found["map.likelihood.noise_variance"], found["map.prior.scale"]
    lasso = Lasso(float(variance / scale) / len(Y), positive=positive, tol=1e-12).fit(H, Y)
    np.testing.assert_allclose(found["map"], lasso.coef_, atol=1e-4)
    assert found["map.intercept"] == pytest.approx(lasso.intercept_, abs=1e-4)


def test_the_parameters_are_those_of_a_long_run():
    found = pk.solve(Y, H, prior="laplace", intercept=True, estimators="map").estimates
    draws = pk.sample(Y, H, prior="laplace", intercept=True, seed=0).draws
    for name in ("prior.scale", "likelihood.noise_variance"):
        assert abs(found[f"map.{name}"] - draws[name].mean()) < draws[name].std()


def test_under_total_variation_it_is_the_minimum_that_bfgs_finds():
    y, prior = rng.normal(np.tri(6), 0.2), TotalVariation(scale=0.3)
    noise = {"name": "gaussian", "noise_sd": 0.2}
    found = pk.solve(y, prior=prior, likelihood=noise, estimators=EXACT).estimates["map"]

    def loss(x):
        image = x.reshape(6, 6)
        squares = np.diff(image, axis=0, append=image[-1:]) ** 2
        squares += np.diff(image, axis=1, append=image[:, -1:]) ** 2
        return np.sum((x - y.ravel()) ** 2) / 0.08 + np.sum(np.sqrt(squares / 0.3**2 + 0.1**2))

    np.testing.assert_allclose(found.ravel(), optimize.minimize(loss, y.ravel()).x, atol=1e-4)
