"""Samplers of the democratic posterior against quadrature and importance sampling."""

import numpy as np
import pytest
from scipy import fft, integrate, stats

import priorkit as pk
from priorkit_democratic import democratic
from priorkit_democratic._prior import Democratic
from truths import assert_matches_weighted, assert_mean, sample_quietly

RUN = {"chains": 2, "seed": 0, "cores": 1}


def gamma(shape, rate):
    return {"name": "gamma", "shape": shape, "rate": rate}


def noise(variance):
    return {"name": "gaussian", "noise_variance": variance}


@pytest.mark.parametrize(
    ("precision", "shift", "rate", "edge"),
    [
        (0, 0, 2, 1),  # a zero column
        (1e-14, 1e-8, 2, 1),
        (1, 0.5, 2, 0),
        (1, -3, 5, 0.1),
        (4, 6, 3, 1),
        (0.3, 0.1, 40, 3),
        (1, 500, 900, 1),  # pinned to the edge, hundreds of deviations from both means
        (1e6, -2e6, 1e3, 1),
    ],
)
def test_the_conditional_matches_quadrature(precision, shift, rate, edge):
    def log_density(t):
        return t * (shift - precision * t / 2) - rate * np.maximum(np.abs(t), edge)

    grid = np.linspace(-15, 15, 300_001)
    bulk = grid[log_density(grid) > log_density(grid).max() - 25]
    grid = np.linspace(bulk[0] - 1e-4, bulk[-1] + 1e-4, 20_001)
    density = np.exp(log_density(grid) - log_density(grid).max())
    cdf = integrate.cumulative_trapezoid(density, grid, initial=0)
    term, rng = Democratic().native(), np.random.default_rng(0)
    term.bind("prior", (3,), [rate])
    x = np.array([edge / 2, 99, -edge])
    draws = [term.call_draw_coordinate(x, 1, precision, shift, rng) for _ in range(8000)]
    assert stats.kstest(draws, lambda t: np.interp(t, grid, cdf / cdf[-1])).pvalue > 1e-5


@pytest.mark.parametrize("proposal", ["gibbs", "p-mala", "reflective-hmc"])
def test_the_prior_alone_has_its_moments(proposal):
    prior = {"name": "democratic", "rate": 3}
    result = sample_quietly(None, shape=5, prior=prior, proposal=proposal, draws=20_000, **RUN)
    x = result.draws["x"]
    assert_mean(x**2, democratic(5, 3).var())
    assert_mean(np.abs(x).max(axis=2), 5 / 3)


def features(x, matrix, y, *scalars):
    fit = x @ matrix.T
    extras = [np.abs(x).max(-1), ((fit - y) ** 2).sum(-1), *scalars]
    return np.concatenate([x, np.log(np.stack(extras, -1))], -1)


@pytest.mark.parametrize(
    ("shape", "rate_shape", "proposal"),
    [
        ((2, 6), 3, "reflective-hmc"),
        ((4, 6), 3, "reflective-hmc"),
        ((1, 3), 3, "reflective-hmc"),
        ((5, 3), 3, "reflective-hmc"),
        ((3, 5), 900, "reflective-hmc"),  # too sharp for the rate to follow the box
        ((4, 6), 3, "gibbs"),
    ],
)
def test_the_whole_hierarchy_matches_importance_sampling(shape, rate_shape, proposal):
    rng = np.random.default_rng(1)
    matrix = rng.standard_normal(shape) / 2
    matrix[:, -1] = 0
    if shape[0] > 3:
        matrix[0] = matrix[1]
    size, count = shape[1], 400_000
    y = matrix @ rng.uniform(-1.5, 1.5, size)
    rates = rng.gamma(rate_shape, size / rate_shape, count)
    x = democratic(size).rvs(count, rng) / rates[:, None]
    variances = 1 / rng.gamma(3, 1 / 0.6, count)
    log_weights = stats.norm.logpdf(y, x @ matrix.T, np.sqrt(variances)[:, None]).sum(axis=1)
    draws = pk.sample(
        y,
        matrix,
        prior={"name": "democratic", "rate": gamma(rate_shape, rate_shape / size)},
        likelihood=noise({"name": "inverse-gamma", "shape": 3, "scale": 0.6}),
        proposal=proposal,
        draws=8000,
        **RUN,
    ).draws
    scalars = draws["prior.rate"], draws["likelihood.noise_variance"]
    assert_matches_weighted(
        features(draws["x"], matrix, y, *scalars),
        features(x, matrix, y, rates, variances),
        log_weights,
    )


@pytest.mark.parametrize("rate", [4.0, gamma(2, 0.5)])
def test_nearly_noiseless_data_match_quadrature_over_the_null_space(rate):
    rng = np.random.default_rng(2)
    matrix, y = rng.standard_normal((3, 5)), rng.standard_normal(3)
    null = np.linalg.svd(matrix)[2][3:]
    axis = np.sinh(np.linspace(-4.5, 4.5, 601))
    points = np.stack(np.meshgrid(axis, axis), -1).reshape(-1, 2)
    x = np.linalg.pinv(matrix) @ y + points @ null
    peak = np.abs(x).max(axis=1)
    weights = np.exp(-4 * peak) if rate == 4 else (0.5 + peak) ** -7.0
    weights *= np.sqrt(1 + points**2).prod(axis=1)
    prior = {"name": "democratic", "rate": rate}
    result = pk.sample(y, matrix, prior=prior, likelihood=noise(1e-12), draws=20_000, **RUN)
    assert result.settings["proposal"][0]["name"] == "reflective-hmc"
    drawn = result.draws["x"]
    assert_mean(drawn, weights @ x / weights.sum())
    assert_mean(np.log(np.abs(drawn).max(axis=2)), weights @ np.log(peak) / weights.sum())
    assert_mean((drawn @ matrix.T - y) ** 2 / 1e-12, np.ones(3))


@pytest.mark.parametrize("inferred", [False, True])
def test_the_exact_identities_of_a_large_posterior_hold(inferred):
    # Along the field x, integration by parts gives E[x . gradient of -log density] = N.
    rng = np.random.default_rng(3)
    matrix, y = rng.standard_normal((50, 90)) / 9, rng.standard_normal(50)
    prior = {"name": "democratic", "rate": gamma(1, 0.01) if inferred else 40}
    draws = pk.sample(y, matrix, prior=prior, likelihood=noise(0.02), draws=3000, **RUN).draws
    x, fit = draws["x"], draws["x"] @ matrix.T
    pull = draws.get("prior.rate", 40) * np.abs(x).max(axis=2)
    assert_mean(pull + np.sum(fit * (fit - y), axis=2) / 0.02, 90)
    # The same along the null space alone, where only the largest entry feels a force.
    null = x - fit @ np.linalg.pinv(matrix).T
    top = np.abs(x).argmax(axis=2)[..., None]
    assert_mean(pull * np.take_along_axis(null / x, top, axis=2)[..., 0], 40)


def test_an_intercept_is_served_as_gibbs_serves_it():
    rng = np.random.default_rng(4)
    matrix, y = rng.standard_normal((4, 5)) + 1, rng.standard_normal(4) + 10
    model = {"prior": {"name": "democratic", "rate": 5}, "likelihood": noise(0.5), **RUN}
    ours, theirs = (
        pk.sample(y, matrix, proposal=name, intercept=True, draws=draws, **model).draws
        for name, draws in [("reflective-hmc", 4000), ("gibbs", 40_000)]
    )
    batches = theirs["x"].reshape(40, -1, 5).mean(axis=1)
    assert_mean(ours["x"], batches.mean(axis=0), stats.sem(batches))


def paper_problem():
    matrix = fft.dct(np.eye(15), norm="ortho", axis=0)[3:]
    return np.random.default_rng(5).standard_normal(12), matrix


def test_mmap_maximises_the_marginal_posterior_even_among_draws_not_stored():
    rng = np.random.default_rng(6)
    y, matrix = rng.standard_normal(12), rng.standard_normal((12, 70)) / 8
    model = {
        "prior": {"name": "democratic", "rate": gamma(2, 0.1)},
        "likelihood": noise({"name": "inverse-gamma", "shape": 2, "scale": 0.1}),
        "estimators": ["mmap"],
        "proposal": "gibbs",
        **RUN,
    }
    result = sample_quietly(y, matrix, **model)
    x = result.draws["x"].reshape(-1, 70)
    misfit = np.sum((x @ matrix.T - y) ** 2, axis=1)
    score = -(2 + 12 / 2) * np.log(0.1 + misfit / 2) - (2 + 70) * np.log(0.1 + np.abs(x).max(1))
    np.testing.assert_array_equal(result.estimates["mmap"], x[score.argmax()])
    with pytest.warns(pk.PriorkitWarning, match="none is stored"):
        thinned = sample_quietly(y, matrix, memory_mb=0.01, **model)
    assert thinned.settings["stored_every"] == 0
    np.testing.assert_array_equal(thinned.estimates["mmap"], x[score.argmax()])


@pytest.mark.parametrize(
    "model",
    [
        {"prior": "democratic", "likelihood": noise("jeffreys")},
        {"prior": {"name": "democratic", "rate": "jeffreys"}, "likelihood": noise(0.01)},
    ],
)
def test_improper_posteriors_run_with_a_warning(model):
    with pytest.warns(pk.ConvergenceWarning) as caught:
        pk.sample(*paper_problem(), warmup=200, draws=200, **model, **RUN)
    assert any("posterior is improper" in str(warning.message) for warning in caught)


def test_the_units_of_y_only_change_those_of_the_answer():
    y, matrix = paper_problem()
    model = {"prior": "democratic", "likelihood": {"name": "gaussian", "snr_db": 30}, **RUN}
    plain, scaled = (pk.sample(y * unit, matrix, **model).draws["x"] / unit for unit in (1, 1e-20))
    assert_mean(scaled - plain, np.zeros(15))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"prior": "laplace"}, "max_norm"),
        ({"prior": "democratic", "likelihood": "student-t"}, "Gaussian noise"),
    ],
)
def test_reflective_hmc_refuses_what_it_cannot_serve(model, message):
    with pytest.raises(pk.InputError, match=message):
        pk.sample(*paper_problem(), proposal="reflective-hmc", **model)
