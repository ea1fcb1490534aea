"""Variational Bayes and EM against the appendix's equations, written out one by one."""

import numpy as np
import pytest
from scipy import special

import priorkit as pk

RNG = np.random.default_rng(0)
H = RNG.standard_normal((30, 6))
Y = H @ np.array([3, 0.2, -2, 1, 0.1, 1.5]) + 0.3 * RNG.standard_normal(30)
PARENTS = np.array([-1, -1, 0, 0, 1, 1])
SHAPE, RATE, CONCENTRATION = 2.0, 40.0, 3.0


def gig_mean(a, b, p, power):
    root = np.sqrt(a * b)
    return (b / a) ** (power / 2) * special.kve(p + power, root) / special.kve(p, root)


def reference(tree, point_masses, alpha0):
    """Iterate (40) to (47), with the gamma tree in place of the Dirichlet."""
    levels = (PARENTS >= 0) * int(tree)
    x, alpha, tau = np.zeros(6), np.ones(6), np.ones(1 + tree)
    mass, inverse = np.ones(6), np.ones(6)
    for _ in range(600):
        variances = 1 / (alpha0 * (tau[levels] * alpha + (H**2).sum(axis=0)))
        for i in range(6):
            x[i] = alpha0 * variances[i] * H[:, i] @ (Y - H @ x + H[:, i] * x[i])
        energy = (x**2 + variances) * alpha0
        alpha, v = (gig_mean(energy * tau[levels], inverse, -0.5, power) for power in (1, -1))
        tau = (SHAPE + np.bincount(levels) / 2) / (RATE + np.bincount(levels, energy * alpha) / 2)
        k = CONCENTRATION
        p = k * np.where(levels, mass[PARENTS], 1) - 1
        if point_masses:
            mass = (p + np.sqrt(p**2 + 2 * k * v)) / (2 * k)
            inverse = 1 / mass
        else:
            mass, inverse = (gig_mean(2 * k, v, p, power) for power in (1, -1))
    return x, variances


def solve(method, y=Y, tree=True, **keywords):
    prior = {"name": "hierarchical-id", "tree": PARENTS if tree else False}
    prior |= {"concentration": CONCENTRATION, "shrinkage_shape": SHAPE, "shrinkage_rate": RATE}
    estimator = {"name": method, "tolerance": 1e-11, "max_iterations": 5000}
    return pk.solve(y, H, prior=prior, estimators=[estimator], **keywords).estimates


@pytest.mark.parametrize("tree", [False, True])
@pytest.mark.parametrize("method", ["variational-bayes", "em"])
def test_the_fixed_point_is_the_appendix_s(method, tree):
    found = solve(method, tree=tree, likelihood={"name": "gaussian", "noise_variance": 4})
    x, variances = reference(tree, method == "em", 1 / 4)
    np.testing.assert_allclose(found[method], x, atol=1e-5)
    if method != "em":
        np.testing.assert_allclose(found[f"{method}.sd"], np.sqrt(variances), rtol=1e-4)


def test_an_inferred_noise_variance_is_the_mean_squared_residual():
    prior = {"name": "hierarchical-id"}
    likelihood = {"name": "gaussian", "noise_variance": "jeffreys"}
    estimator = {"name": "variational-bayes", "tolerance": 1e-6, "label": "vb"}
    found = pk.solve(Y, H, prior=prior, likelihood=likelihood, estimators=[estimator]).estimates
    energy = np.sum((Y - H @ found["vb"]) ** 2) + (H**2).sum(axis=0) @ found["vb.sd"] ** 2
    assert found["vb.noise_sd"] ** 2 == pytest.approx(energy / len(Y), rel=1e-3)


def test_an_intercept_takes_up_a_shift():
    low, high = (
        pk.solve(Y + shift, H, prior="hierarchical-id", estimators="em", intercept=True).estimates
        for shift in (0, 50)
    )
    np.testing.assert_allclose(high["em"], low["em"], atol=1e-4)
    assert high["em.intercept"] == pytest.approx(np.mean(Y + 50 - H @ high["em"]))


def test_stopping_early_is_reported():
    with pytest.warns(pk.ConvergenceWarning, match="max_iterations"):
        pk.solve(Y, H, prior="hierarchical-id", estimators={"name": "em", "max_iterations": 2})


def test_another_prior_is_refused():
    with pytest.raises(pk.InputError, match="hierarchical-id"):
        pk.solve(Y, H, prior="laplace", estimators="variational-bayes")
