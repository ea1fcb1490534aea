"""Every proposal against closed forms and importance sampling."""

import numpy as np
import pytest
from scipy import sparse, stats

import priorkit as pk
from truths import assert_matches_weighted, assert_mean, sample_quietly

PROPOSALS = ["random-walk", "mala", "nuts", "gibbs", "block-gibbs"]
H = np.array([[1.0, 0.6], [0.4, 1.0], [-0.5, 0.2]])
Y = np.array([1.2, -0.3, 0.8])
REFERENCE_DRAWS = 400_000


def gaussian_posterior(matrix, y, mean, sd, noise_sd):
    covariance = np.linalg.inv(matrix.T @ matrix / noise_sd**2 + np.diag(1 / sd**2))
    return covariance @ (matrix.T @ y / noise_sd**2 + mean / sd**2), covariance


def assert_gaussian(x, mean, covariance):
    assert_mean(x, mean)
    rows, columns = np.triu_indices(len(mean))
    assert_mean((x - mean)[..., rows] * (x - mean)[..., columns], covariance[rows, columns])


@pytest.mark.parametrize("proposal", [*PROPOSALS, ["mala", "gibbs", "random-walk"]])
@pytest.mark.parametrize("matrix", [H, H.T], ids=["tall", "wide"])
def test_gaussian_closed_form(proposal, matrix):
    y, size = Y[: len(matrix)], matrix.shape[1]
    mean, sd = np.linspace(-1, 1, size), np.linspace(0.5, 2, size)
    result = pk.sample(
        y,
        matrix,
        prior={"name": "gaussian", "mean": mean, "sd": sd},
        likelihood={"name": "gaussian", "noise_sd": 0.7},
        proposal=proposal,
        draws=10_000,
        seed=0,
    )
    assert_gaussian(result.draws["x"], *gaussian_posterior(matrix, y, mean, sd, 0.7))


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("shape", [(9, 9), (7, 12), (2, 12)])
@pytest.mark.parametrize("likelihood", [{"name": "gaussian"}, {"name": "student-t", "df": 1e9}])
def test_block_gibbs_on_bands(store, shape, likelihood):
    matrix = np.eye(*shape) + 0.8 * np.eye(*shape, k=1) - 0.5 * np.eye(*shape, k=-1)
    y = np.cos(np.arange(shape[0]))
    result = pk.sample(
        y,
        store(matrix),
        prior={"name": "gaussian", "sd": 1.5},
        likelihood={**likelihood, "noise_sd": 0.4},
        proposal="block-gibbs",
        seed=0,
    )
    assert_gaussian(
        result.draws["x"], *gaussian_posterior(matrix, y, 0, np.full(shape[1], 1.5), 0.4)
    )


@pytest.mark.parametrize("proposal", PROPOSALS)
def test_flat_prior_and_jeffreys_noise_give_the_classical_answer(proposal):
    rng = np.random.default_rng(0)
    matrix = rng.normal(3, [1, 30], (20, 2))
    y = matrix @ [2, -0.1] + 50 + rng.normal(size=20)
    result = pk.sample(
        y,
        matrix,
        prior="flat",
        likelihood={"name": "gaussian", "noise_variance": "jeffreys"},
        intercept=True,
        standardize=True,
        proposal=proposal,
        draws=5000,
        seed=0,
    )
    design = np.column_stack([matrix, np.ones(20)])
    fitted, misfit = np.linalg.lstsq(design, y)[:2]
    variance = misfit[0] / (20 - 3 - 2)
    assert_mean(result.draws["likelihood.noise_variance"], variance)
    both = np.concatenate([result.draws["x"], result.draws["intercept"][..., None]], axis=2)
    assert_gaussian(both, fitted, variance * np.linalg.inv(design.T @ design))


def huber_log_density(residual, sd):
    size = np.abs(residual / sd)
    return -np.where(size < 1.345, size**2 / 2, 1.345 * size - 1.345**2 / 2) - np.log(sd)


UNIT_DRAWS = {
    "gaussian": ("sd", lambda rng, shape: rng.normal(size=shape)),
    "laplace": ("scale", lambda rng, shape: rng.laplace(size=shape)),
    "horseshoe": ("scale", lambda rng, shape: rng.normal(size=shape) * rng.standard_cauchy(shape)),
}
NOISES = {
    "gaussian": ({}, lambda residual, sd: stats.norm.logpdf(residual, scale=sd)),
    "student-t": ({"df": 3}, lambda residual, sd: stats.t.logpdf(residual, 3, scale=sd)),
    "huber": ({}, huber_log_density),
}


@pytest.mark.parametrize(
    ("prior", "noise", "proposal"),
    [
        (prior, noise, proposal)
        for prior in UNIT_DRAWS
        for noise in NOISES
        for proposal in PROPOSALS
        if not (noise == "huber" and proposal == "block-gibbs")
        # The horseshoe's pole traps Langevin steps for longer than this test runs.
        and (prior, proposal) != ("horseshoe", "mala")
    ],
)
@pytest.mark.spread(0.4)
def test_inferred_scales_match_importance_sampling(prior, noise, proposal):
    key, unit_draw = UNIT_DRAWS[prior]
    settings, log_density = NOISES[noise]
    result = sample_quietly(
        Y,
        H,
        prior={"name": prior, key: {"name": "inverse-gamma", "shape": 5, "scale": 4}},
        likelihood={"name": noise, "noise_sd": {"name": "gamma", "shape": 6, "rate": 8}} | settings,
        # At the horseshoe's pole, unbounded trajectories would take most of the suite's time.
        proposal={"name": "nuts", "max_depth": 5} if proposal == "nuts" else proposal,
        draws=5000,
        seed=0,
    )
    rng = np.random.default_rng(1)
    scale, sd = 4 / rng.gamma(5, size=REFERENCE_DRAWS), rng.gamma(6, 1 / 8, REFERENCE_DRAWS)
    x = scale[:, None] * unit_draw(rng, (REFERENCE_DRAWS, 2))

    def features(x, scale, sd):
        return np.concatenate([np.tanh(x), np.tanh(x) ** 2, np.log(np.stack([scale, sd], -1))], -1)

    draws = result.draws
    assert_matches_weighted(
        features(draws["x"], draws[f"prior.{key}"], draws["likelihood.noise_sd"]),
        features(x, scale, sd),
        log_density(Y - x @ H.T, sd[:, None]).sum(axis=1),
    )


def test_inferred_degrees_of_freedom_location_and_intercept():
    y = np.array([0.1, 0.5, -0.4, 4.0])
    matrix = np.array([[1.0], [0.0], [2.0], [1.0]])
    result = pk.sample(
        y,
        matrix,
        prior={"name": "gaussian", "sd": 0.5, "mean": {"name": "normal", "mean": 1, "sd": 1}},
        likelihood={
            "name": "student-t",
            "noise_sd": 1,
            "df": {"name": "uniform", "low": 1, "high": 9},
        },
        intercept=True,
        draws=5000,
        seed=0,
    )
    rng = np.random.default_rng(1)
    mean, df = rng.normal(1, 1, REFERENCE_DRAWS), rng.uniform(1, 9, REFERENCE_DRAWS)
    x, intercept = rng.normal(mean, 0.5), rng.uniform(-12, 12, REFERENCE_DRAWS)
    residual = y - x[:, None] * matrix.T - intercept[:, None]
    draws = result.draws
    assert_matches_weighted(
        np.stack(
            [draws["x"][..., 0], draws["intercept"], draws["prior.mean"], draws["likelihood.df"]], 2
        ),
        np.stack([x, intercept, mean, df], 1),
        stats.t.logpdf(residual, df[:, None]).sum(axis=1),
    )


@pytest.mark.parametrize("mass", ["diagonal", "dense"])
def test_nuts_learns_its_step_and_mass(mass):
    # Under a Laplace prior the first guess of the mass knows nothing of the wide prior.
    result = pk.sample(
        np.zeros(4),
        np.diag([1e-4, 1e-2, 1, 1e2]),
        prior={"name": "laplace", "scale": 1e6},
        likelihood={"name": "gaussian", "noise_sd": 1},
        proposal={"name": "nuts", "mass": mass},
        seed=0,
    )
    assert result.stats["tree_depth"].mean() < 4
    assert result.stats["acceptance_rate"].mean() == pytest.approx(0.85, abs=0.07)
    assert result.stats["diverging"].sum() == 0
    assert np.ptp(result.stats["step_size"], axis=1).max() == 0
