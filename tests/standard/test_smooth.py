"""The prior `smooth` against closed forms and quadrature."""

import itertools

import numpy as np
import pytest
from scipy import linalg, stats

import priorkit as pk
from priorkit_standard import Smooth
from truths import assert_matches_weighted, assert_mean, sample_quietly

RNG = np.random.default_rng(0)
N = 12
Y = np.sin(np.arange(N) / 2) + 0.3 * RNG.normal(size=N)
DENSE = RNG.normal(size=(N, 9))
RUN = {"warmup": 300, "draws": 3000, "chains": 2, "cores": 1, "seed": 0}
SPREAD = {"name": "gamma", "shape": 3, "rate": 8}


def differences(size, order):
    return np.diff(np.eye(size), order, axis=0)


def assert_normal(draws, matrix, noise_precision, y, penalty):
    covariance = np.linalg.inv(matrix.T @ noise_precision @ matrix + penalty.T @ penalty)
    mean = covariance @ matrix.T @ noise_precision @ y
    draws = draws.reshape(*draws.shape[:2], -1)
    white = (draws - mean) @ np.linalg.cholesky(np.linalg.inv(covariance))
    assert_mean(white, 0)
    assert_mean(white**2, 1)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_gaps_and_weights(order):
    weights, seen = np.linspace(0.5, 4, N), ~np.isin(np.arange(N), [0, 4, 5])
    result = pk.sample(
        np.where(seen, Y, np.nan),
        prior=Smooth(0.2, order),
        likelihood={"name": "gaussian", "noise_sd": 0.5},
        weights=weights,
        missing="unobserved",
        **RUN,
    )
    assert result.settings["proposal"] == [{"name": "gibbs"}]
    precision = np.diag(seen * weights) / 0.25
    assert_normal(result.draws["x"], np.eye(N), precision, Y, differences(N, order) / 0.2)


@pytest.mark.parametrize("matrix", [DENSE, DENSE.T @ DENSE @ DENSE.T, np.tri(N)])
def test_dense_operators(matrix):
    y, noise = Y[: len(matrix)], {"name": "gaussian", "noise_sd": 0.5}
    result = pk.sample(y, matrix, prior=Smooth(0.2), likelihood=noise, **RUN)
    penalty = differences(matrix.shape[1], 2) / 0.2
    assert_normal(result.draws["x"], matrix, 4 * np.eye(len(y)), y, penalty)


@pytest.mark.parametrize("proposal", ["gibbs", "nuts"])
@pytest.mark.parametrize("axes", [None, 0, [-1]])
def test_an_image(axes, proposal):
    rows, columns = np.kron(differences(3, 1), np.eye(4)), np.kron(np.eye(3), differences(4, 1))
    penalty = np.vstack([rows, columns]) if axes is None else columns if axes else rows
    prior, noise = Smooth(0.4, 1, axes), {"name": "gaussian", "noise_sd": 0.5}
    result = pk.sample(Y.reshape(3, 4), prior=prior, likelihood=noise, proposal=proposal, **RUN)
    assert_normal(result.draws["x"], np.eye(N), 4 * np.eye(N), Y, penalty / 0.4)
    flat = prior.flat_directions((3, 4)).toarray()
    assert len(flat) == N - np.linalg.matrix_rank(penalty)
    np.testing.assert_allclose(penalty @ flat.T, 0, atol=1e-14)
    assert prior.gamma_form(Y.reshape(3, 4), "sd")[0] == len(flat) - N


def log_evidence(matrix, covariance, sd):
    """Integrate x out, under differences of order 2."""
    precision, penalty = np.linalg.inv(covariance), differences(matrix.shape[1], 2) / sd
    posterior, shift = matrix.T @ precision @ matrix + penalty.T @ penalty, matrix.T @ precision @ Y
    energy = Y @ precision @ Y - shift @ np.linalg.solve(posterior, shift)
    volume = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(posterior)[1]
    return -0.5 * (energy + volume) - len(penalty) * np.log(sd)


@pytest.mark.parametrize("matrix", [None, DENSE])
def test_both_spreads_match_quadrature(matrix):
    grid = np.array([*itertools.product(np.geomspace(0.004, 3, 50), repeat=2)])
    dense = np.eye(N) if matrix is None else matrix
    logs = np.array([log_evidence(dense, noise**2 * np.eye(N), sd) for sd, noise in grid])
    weights = np.exp(logs + np.sum(3 * np.log(grid) - 8 * grid, axis=1))
    noise = {"name": "gaussian", "noise_sd": SPREAD}
    draws = pk.sample(Y, matrix, prior=Smooth(SPREAD), likelihood=noise, **RUN).draws
    found = np.stack([draws["prior.sd"], draws["likelihood.noise_sd"]], axis=-1)
    assert_mean(found, weights @ grid / weights.sum())


def test_serial_correlation_matches_quadrature():
    grid = np.array([*itertools.product(np.geomspace(0.004, 3, 50), np.arange(0.01, 1, 0.02))])
    logs = [log_evidence(np.eye(N), linalg.toeplitz(c ** np.arange(N)) / 4, sd) for sd, c in grid]
    weights = np.exp(logs + 3 * np.log(grid[:, 0]) - 8 * grid[:, 0])
    noise = {"name": "ar1", "noise_sd": 0.5}
    draws = pk.sample(Y, prior=Smooth(SPREAD), likelihood=noise, **RUN).draws
    found = np.stack([draws["prior.sd"], draws["likelihood.correlation"]], axis=-1)
    assert_mean(found, weights @ grid / weights.sum())


def huber(y, fit, sd):
    size = np.abs((y - fit) / sd)
    return -np.where(size < 1.345, size**2 / 2, 1.345 * (size - 1.345 / 2)) - np.log(sd)


@pytest.mark.parametrize(
    ("noise", "log_density"),
    [
        ({"name": "student-t", "df": 3}, lambda y, fit, sd: stats.t.logpdf(y, 3, fit, sd)),
        ({"name": "huber"}, huber),
    ],
)
def test_heavy_tails_match_importance_sampling(noise, log_density):
    y, rng, count = np.array([0.1, 0.5, 2.5, 0.4]), np.random.default_rng(1), 400_000
    sd, level = rng.gamma(3, 1 / 8, (2, count))
    first = rng.standard_t(3, count)
    walk = sd[:, None] * rng.normal(size=(count, 3))
    x = np.cumsum(np.column_stack([first, walk]), axis=1)
    logs = log_density(y, x, level[:, None]).sum(axis=1) - stats.t.logpdf(first, 3)
    result = pk.sample(y, prior=Smooth(SPREAD, 1), likelihood=noise | {"noise_sd": SPREAD}, **RUN)
    assert result.settings["proposal"] == [{"name": "gibbs"}]
    draws = result.draws
    found = np.dstack([draws["x"], draws["prior.sd"], draws["likelihood.noise_sd"]])
    assert_matches_weighted(found, np.column_stack([x, sd, level]), logs)


def test_a_tiny_sd_on_a_long_series_leaves_the_regression_on_a_line():
    times = np.linspace(-1, 1, 5000)
    y = 3 + times + np.random.default_rng(2).normal(size=times.size)
    noise = {"name": "gaussian", "noise_sd": 1.0}
    run = RUN | {"warmup": 0, "draws": 300}
    ends = sample_quietly(y, prior=Smooth(1e-11), likelihood=noise, **run).draws["x"][..., [0, -1]]
    design = np.vander(times, 2)
    means = (design @ np.linalg.lstsq(design, y)[0])[[0, -1]]
    assert_mean(ends, means)
    assert_mean((ends - means) ** 2, design[0] @ np.linalg.solve(design.T @ design, design[0]))


def test_units_change_only_the_units():
    one, other = (sample_quietly(Y * unit, prior="smooth", **RUN) for unit in (1, 2.0**-70))
    logs = np.log(one.draws["prior.sd"])
    batches = logs.reshape(40, -1).mean(axis=1)
    assert_mean(np.log(other.draws["prior.sd"] * 2.0**70), logs.mean(), stats.sem(batches))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"intercept": True}, "only 1 of those 2 directions.*leave out the intercept"),
        ({"operator": np.ones((N, 5))}, "only 1 of those 2 directions"),
        ({"y": None, "shape": 5}, "only 0 of those 2"),
        ({"y": Y[:2]}, "more than 2 entries"),
        ({"prior": {"name": "smooth", "axes": 1}}, "but x has shape"),
        ({"prior": {"name": "smooth", "axes": [0, -1]}}, "twice"),
        ({"prior": {"name": "smooth", "axes": "rows"}}, "list of integers"),
        ({"prior": {"name": "smooth", "order": 4}}, "order"),
        ({"y": np.resize(Y, (128, 128)), "proposal": "gibbs"}, "no narrow band"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(pk.InputError, match=message):
        pk.sample(**{"y": Y, "prior": "smooth", **arguments})
