"""Densities against SciPy and quadrature."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import priorkit as pk
from priorkit._registry.components import build
from truths import assert_mean

HYPERPRIORS = [
    ({"name": "gamma", "shape": 2.5, "rate": 3}, stats.gamma(2.5, scale=1 / 3)),
    ({"name": "inverse-gamma", "shape": 2.5, "scale": 3}, stats.invgamma(2.5, scale=3)),
    ({"name": "exponential", "mean": 2}, stats.expon(scale=2)),
    ({"name": "uniform", "low": 0.1, "high": 3}, stats.uniform(0.1, 2.9)),
    ({"name": "beta", "a": 2, "b": 5}, stats.beta(2, 5)),
    ({"name": "half-normal", "scale": 2}, stats.halfnorm(scale=2)),
    ({"name": "half-cauchy", "scale": 2}, stats.halfcauchy(scale=2)),
    ({"name": "weak-scale", "scale": 2, "power": 2}, stats.f(1, 1, scale=4)),
    ({"name": "weak-scale", "scale": 2, "power": -1}, stats.halfcauchy(scale=0.5)),
]


@pytest.mark.parametrize(("table", "truth"), HYPERPRIORS)
def test_hyperprior_density_and_draws(table, truth):
    hyperprior = build("hyperprior", table)
    for value in (-1, 0.05, 0.7, 4):
        assert hyperprior.log_density(value) == pytest.approx(truth.logpdf(value), abs=1e-7)
    rng = np.random.default_rng(0)
    assert stats.kstest([hyperprior.draw(rng) for _ in range(3000)], truth.cdf).pvalue > 1e-5


@pytest.mark.parametrize(("table", "truth"), HYPERPRIORS)
def test_without_data_a_parameter_follows_its_hyperprior(table, truth):
    result = pk.sample(None, shape=3, prior={"name": "laplace", "scale": table}, draws=4000, seed=0)
    levels = truth.cdf(result.draws["prior.scale"])
    assert_mean(np.stack([levels, levels**2], axis=2), [1 / 2, 1 / 3])


@pytest.mark.parametrize("x", [1e-8, 0.01, 0.5, 3.99, 4.01, 9, 60])
def test_horseshoe_density_and_gradient(x):
    prior, m = build("prior", {"name": "horseshoe", "scale": 2}), x**2 / 8
    scaled = np.exp(m) * special.exp1(m)
    assert prior.log_density([x]) == pytest.approx(np.log(scaled / (2 * np.sqrt(2 * np.pi**3))))
    assert prior.gradient([x])[0] == pytest.approx(x / 4 * (1 - 1 / (m * scaled)), rel=1e-9)


@pytest.mark.parametrize(
    "table",
    [
        {"name": "gaussian", "noise_variance": 2},
        {"name": "student-t", "df": 3, "noise_sd": 2},
        {"name": "student-t", "df": 1e7, "noise_sd": 2},
        {"name": "huber", "noise_sd": 2, "threshold": 0.7},
    ],
)
def test_likelihoods_are_normalised_and_simulate_themselves(table):
    likelihood = build("likelihood", table)

    def mass(stop):
        return integrate.quad(lambda y: np.exp(likelihood.log_density([y], [1.0])), 1, stop)[0]

    assert mass(np.inf) == pytest.approx(0.5)
    simulated = likelihood.simulate(np.ones((4, 5000)), np.random.default_rng(0))
    assert_mean(np.stack([simulated < 2, simulated < 4], 2), [0.5 + mass(2), 0.5 + mass(4)])


@pytest.mark.parametrize("shift", [-3, 0.0, 40])
@pytest.mark.parametrize(("precision", "scale"), [(2, 1), (1e-2, 0.02)])
def test_laplace_conditional_holds_far_into_the_tails(precision, scale, shift):
    prior, rng = build("prior", {"name": "laplace", "scale": scale}), np.random.default_rng(0)
    draws = np.array([prior.draw_coordinate([0.0], 0, precision, shift, rng) for _ in range(2000)])
    grid = np.linspace(draws.min() - 5 * draws.std(), draws.max() + 5 * draws.std(), 100_001)
    log_density = -precision * grid**2 / 2 + shift * grid - np.abs(grid) / scale
    cdf = np.cumsum(np.exp(log_density - log_density.max()))
    assert stats.kstest(np.interp(draws, grid, cdf / cdf[-1]), "uniform").pvalue > 1e-5


def test_snr_fixes_the_noise_variance():
    y = np.array([3.0, -4.0])
    result = pk.sample(y, prior="laplace", likelihood={"name": "gaussian", "snr_db": 20}, seed=0)
    assert result.settings["likelihood"] == {"name": "gaussian", "noise_variance": 0.125}
