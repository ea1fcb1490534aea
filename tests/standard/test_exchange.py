"""A Gaussian part yields to its rivals, and keeps the posterior."""

import itertools

import attrs
import numpy as np
import pytest
from scipy import linalg

import priorkit as pk
from priorkit_standard._smooth import _exchange
from truths import assert_matches_weighted, assert_mean, sample_quietly

RNG = np.random.default_rng(0)
N, COUNT = 8, 200_000
Y = np.array([0.1, -0.2, 0.3, 1.4, 1.2, 1.6, 1.0, 1.1])
STEPS = np.tri(N)[:, [2, 3, 4, 6]]
COVARIATES = STEPS[:, :2] + 0.2 * RNG.normal(size=(N, 2))
RUN = {"warmup": 200, "draws": 5000, "chains": 2, "cores": 1, "seed": 0}
SPARSE = {"name": "l1-ball", "scale": 0.7, "zero_fraction": 0.6}
# Each noise with its covariance; each Gaussian part with its operator, mean and precision's root.
NOISES = {
    "white": ({"name": "gaussian", "noise_sd": 0.4}, 0.16 * np.eye(N)),
    "ar1": (
        {"name": "ar1", "noise_sd": 0.4, "correlation": 0.5},
        0.16 * linalg.toeplitz(0.5 ** np.arange(N)),
    ),
}
YIELDING = {
    "smooth": (
        {"prior": {"name": "smooth", "sd": 0.2}},
        (np.eye(N), np.zeros(N), np.diff(np.eye(N), 2, axis=0) / 0.2),
    ),
    "gaussian": (
        {"prior": {"name": "gaussian", "mean": 0.3, "sd": [0.5, 1.0]}, "operator": COVARIATES},
        (COVARIATES, np.full(2, 0.3), np.diag([2.0, 1.0])),
    ),
}


@attrs.frozen
class Idle:
    """Leaves a part to the exchange alone."""

    needs = ()
    follows_data = keeps_positive = True

    def moves(self, chain):
        if chain.model.positive:  # the l1-ball halves its support as its sampler is set up
            chain.model.prior.gibbs_moves(chain)
        return []


def prior_draws(name):
    rng, shape = np.random.default_rng(1), (COUNT, 4)
    if name == "horseshoe":
        return 0.3 * rng.standard_cauchy(shape) * rng.normal(size=shape)
    x = rng.laplace(0, 0.7, shape) * (rng.random(shape) > 0.6)
    return np.abs(x) if name == "positive" else x


@pytest.mark.parametrize(
    ("yielding", "rival", "noise"),
    [
        ("smooth", "sparse", "white"),
        ("smooth", "positive", "ar1"),
        ("smooth", "horseshoe", "white"),
        ("gaussian", "sparse", "white"),
        ("gaussian", "horseshoe", "ar1"),
    ],
)
def test_the_exchange_alone_matches_importance_sampling(yielding, rival, noise):
    (part, (matrix, mean, root)), (likelihood, covariance) = YIELDING[yielding], NOISES[noise]
    precision, x = np.linalg.inv(covariance), prior_draws(rival)
    gain = np.linalg.solve(matrix.T @ precision @ matrix + root.T @ root, matrix.T @ precision)
    left = Y - matrix @ mean - x @ STEPS.T
    logs = -0.5 * np.sum(left @ (precision - precision @ matrix @ gain) * left, axis=1)
    prior = {"name": "horseshoe", "scale": 0.3} if rival == "horseshoe" else SPARSE
    other = {"operator": STEPS, "prior": prior, "positive": rival == "positive", "proposal": Idle()}
    draws = sample_quietly(Y, parts={"a": part, "b": other}, likelihood=likelihood, **RUN).draws
    assert_matches_weighted(
        np.dstack([draws["a.x"], draws["b.x"], np.abs(draws["b.x"]) < 0.1]),
        np.hstack([mean + left @ gain.T, x, np.abs(x) < 0.1]),
        logs,
    )


def test_a_large_continuous_rival_matches_the_closed_form():
    size = 70
    matrix = np.random.default_rng(2).normal(size=(N, size)) / 10
    matrix[:, :2] = COVARIATES
    parts = {
        "a": {"operator": COVARIATES, "prior": {"name": "gaussian", "sd": 1.0}},
        "b": {"operator": matrix, "prior": {"name": "student-t", "df": 1e7, "scale": 1.0}},
    }
    draws = sample_quietly(Y, parts=parts, likelihood=NOISES["white"][0], **RUN).draws
    whole = np.hstack([COVARIATES, matrix])
    covariance = np.linalg.inv(whole.T @ whole / 0.16 + np.eye(size + 2))
    errors = np.dstack([draws["a.x"], draws["b.x"]]) - covariance @ whole.T @ Y / 0.16
    assert_mean(errors[..., :6], 0)
    assert_mean(errors[..., :6] ** 2, np.diag(covariance)[:6])


@pytest.mark.parametrize("yielding", ["smooth", "gaussian"])
def test_jumps_of_both_scales_match_quadrature(yielding, monkeypatch):
    monkeypatch.setattr(_exchange, "_SCALE_JUMP_CHANCE", 1)
    (part, (matrix, mean, root)), (likelihood, covariance) = YIELDING[yielding], NOISES["ar1"]
    spread = {"name": "gamma", "shape": 2, "rate": 4}
    root = np.sign(root) if yielding == "gaussian" else 0.2 * root
    whole, means = np.hstack([matrix, STEPS]), np.append(mean, np.full(4, -0.2))
    precision, left = np.linalg.inv(covariance), Y - whole @ means
    shift, values, logs = whole.T @ precision @ left, [], []
    for own, other in itertools.product(np.geomspace(1e-3, 5, 50), repeat=2):
        penalty = linalg.block_diag(root / own, np.eye(4) / other)
        posterior = whole.T @ precision @ whole + penalty.T @ penalty
        centre = np.linalg.solve(posterior, shift)
        evidence = 0.5 * (shift @ centre - np.linalg.slogdet(posterior)[1])
        evidence -= len(root) * np.log(own) + 4 * np.log(other)
        logs.append(evidence + 2 * np.log(own * other) - 4 * (own + other))
        values.append([own, other, *(means + centre)])
    parts = {
        "a": {**part, "prior": {**part["prior"], "sd": spread}},
        "b": {"operator": STEPS, "prior": {"name": "gaussian", "mean": -0.2, "sd": spread}},
    }
    parts = {name: {**each, "proposal": Idle()} for name, each in parts.items()}
    draws = sample_quietly(Y, parts=parts, likelihood=likelihood, **RUN).draws
    found = np.dstack([draws[name] for name in ("a.prior.sd", "b.prior.sd", "a.x", "b.x")])
    assert_mean(found, np.average(values, axis=0, weights=np.exp(logs - np.max(logs))))


@pytest.mark.parametrize(
    ("rival", "count"),
    [
        ({"prior": "l1-ball"}, 1),
        ({"prior": "laplace", "positive": True}, 1),
        ({"prior": "l1-ball", "proposal": "nuts"}, 0),
        ({"prior": {"name": "l1-ball", "radius": {"name": "exponential", "mean": 2}}}, 0),
        ({"prior": {"name": "group-l1-ball", "groups": [0, 0, 1, 1]}}, 0),
    ],
)
def test_only_rivals_whose_entries_can_change_alone_take_part(rival, count, monkeypatch):
    made, make = [], _exchange.exchange_moves
    monkeypatch.setattr(_exchange, "exchange_moves", lambda *given: made.append(make(*given)) or [])
    parts = {"a": {"prior": "smooth"}, "b": {"operator": STEPS, **rival}}
    sample_quietly(Y, parts=parts, **RUN | {"warmup": 5, "draws": 5})
    assert {len(moves) for moves in made} == {count}


def test_a_covariate_yields_to_a_like_predictor_among_many():
    rng = np.random.default_rng(5)
    covariates, predictors = rng.normal(size=(100, 2)), rng.normal(size=(100, 30))
    predictors[:, :2] = covariates + 0.15 * predictors[:, :2]
    y = covariates @ [1, -1] + predictors[:, 0] + 0.5 * rng.normal(size=100)
    parts = {
        "covariates": {"operator": covariates, "prior": "gaussian"},
        "rest": {"operator": predictors, "prior": "l1-ball"},
    }
    assert pk.sample(y, parts=parts, **RUN | {"warmup": 500, "draws": 1000}).verdict.converged


@pytest.mark.deep
def test_a_wave_passes_between_a_season_and_a_trend_as_often_as_it_should():
    times = np.arange(200)
    y = np.sin(times / 40) + np.sin(times * np.pi / 15)
    y += 0.2 * np.random.default_rng(4).normal(size=200)
    season, bends = np.eye(30)[times % 30] - 1 / 30, np.diff(np.eye(200), 2, axis=0)
    seasonal, noise = bends @ season @ season.T @ bends.T, 0.04 * bends @ bends.T
    grid = np.array([*itertools.product(np.geomspace(2e-4, 1, 70), np.geomspace(1e-4, 5, 70))])
    logs = np.sum(np.log(grid / (1 + grid**2)), axis=1)
    for k, (own, other) in enumerate(grid):
        lower = np.linalg.cholesky(own**2 * np.eye(198) + other**2 * seasonal + noise)
        white = linalg.solve_triangular(lower, bends @ y, lower=True)
        logs[k] -= np.log(lower.diagonal()).sum() + 0.5 * white @ white
    is_rough = np.average(grid[:, 0] > 0.02, weights=np.exp(logs - logs.max()))
    assert 0.02 < is_rough < 0.98
    spread = {"name": "half-cauchy", "scale": 1}
    parts = {
        "trend": {"prior": {"name": "smooth", "sd": spread}},
        "season": {"operator": season, "prior": {"name": "gaussian", "sd": spread}},
    }
    likelihood = {"name": "gaussian", "noise_sd": 0.2}
    draws = sample_quietly(y, parts=parts, likelihood=likelihood, **RUN | {"thin": 4}).draws
    assert_mean(draws["trend.prior.sd"] > 0.02, is_rough)


@pytest.mark.parametrize("order", [1, 2])
def test_steps_are_told_from_a_trend_by_default(order):
    times = np.linspace(0, 1, 200)
    y = np.sin(5 * times) + 1.5 * (times > 0.4) + 0.1 * np.random.default_rng(3).normal(size=200)
    parts = {
        "trend": {"prior": {"name": "smooth", "order": order}},
        "steps": {"operator": "cumulative-sum", "prior": "l1-ball"},
    }
    result = pk.sample(y, parts=parts, cores=1, seed=0)
    assert result.verdict.converged
    assert np.flatnonzero(result.parts["steps"].estimates["inclusion"] > 0.5).tolist() == [80]
