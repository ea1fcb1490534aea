"""P-MALA and MYULA against closed forms."""

import attrs
import numpy as np
import pytest
from scipy import stats
from scipy.sparse import linalg

import priorkit as pk
from truths import assert_mean, sample_quietly

RUN = {"chains": 2, "seed": 0, "cores": 1}
MATRIX = np.array([[1, 0.5, 0], [0.2, -1, 0.7]])
Y = np.array([1.0, -2])
NORMAL = {
    "prior": {"name": "gaussian", "sd": 1.5},
    "likelihood": {"name": "gaussian", "noise_variance": 0.5},
}


@attrs.frozen
class PositiveExponential:
    """A third party's prior, in plain Python and with a bounded support."""

    def log_density(self, x):
        return -x.sum() if x.min() >= 0 else -np.inf

    def prox(self, x, step):
        return np.maximum(x - step, 0)


def test_p_mala_finds_a_normal_posterior_through_a_matrix_free_operator():
    covariance = np.linalg.inv(MATRIX.T @ MATRIX / 0.5 + np.eye(3) / 1.5**2)
    mean = covariance @ MATRIX.T @ Y / 0.5
    operator = linalg.LinearOperator((2, 3), MATRIX.dot, MATRIX.T.dot, dtype=float)
    proposal = {"name": "p-mala", "moves_per_iteration": 4}
    x = pk.sample(Y, operator, proposal=proposal, warmup=300, draws=2000, **NORMAL, **RUN).draws[
        "x"
    ]
    assert_mean(x, mean)
    assert_mean((x - mean) ** 2, np.diag(covariance))


def test_p_mala_serves_a_plain_python_prior():
    likelihood = {"name": "gaussian", "noise_sd": 1}
    result = pk.sample(Y, prior=PositiveExponential(), likelihood=likelihood, draws=8000, **RUN)
    assert result.settings["proposal"][0]["name"] == "p-mala"
    assert_mean(result.draws["x"], stats.truncnorm.mean(1 - Y, np.inf, loc=Y - 1))


@pytest.mark.parametrize("prior", ["democratic", "laplace"])
@pytest.mark.parametrize("moves", [1, 20])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_warm_up_tunes_the_acceptance(prior, moves, unit):
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal((30, 15))
    y = unit * (matrix @ rng.uniform(-1, 1, 15) + 0.3 * rng.standard_normal(30))
    proposal = {"name": "p-mala", "moves_per_iteration": moves}
    rates = sample_quietly(y, matrix, prior=prior, proposal=proposal, **RUN).stats[
        "acceptance_rate"
    ]
    assert np.all(np.abs(rates.mean(axis=1) - 0.5) < 0.1)


def test_a_given_step_is_kept():
    proposal = {"name": "p-mala", "step_size": 0.125}
    result = sample_quietly(Y, MATRIX, proposal=proposal, draws=10, **NORMAL, **RUN)
    np.testing.assert_allclose(result.stats["step_size"], 0.125)


def test_myula_has_exactly_the_bias_that_theory_gives_it():
    step, smoothing = 0.2, 0.6
    precision = MATRIX.T @ MATRIX / 0.5 + np.eye(3) / (1.5**2 + smoothing)
    mean = np.linalg.solve(precision, MATRIX.T @ Y / 0.5)
    covariance = np.linalg.inv(precision - step / 2 * precision @ precision)
    proposal = {"name": "myula", "step_size": step, "smoothing": smoothing}
    result = pk.sample(Y, MATRIX, proposal=proposal, draws=40_000, **NORMAL, **RUN)
    assert_mean(result.draws["x"], mean)
    assert_mean((result.draws["x"] - mean) ** 2, np.diag(covariance))
    assert "biased" in str(result.verdict)


@pytest.mark.parametrize(
    ("prior", "variance"),
    [({"name": "laplace", "scale": 1e-3}, 2e-6), ({"name": "democratic", "rate": 0.01}, 1e5)],
)
def test_myula_finds_the_scale_of_the_prior(prior, variance):
    proposal = {"name": "myula", "moves_per_iteration": 100}
    x = pk.sample(None, shape=4, prior=prior, proposal=proposal, draws=8000, **RUN).draws["x"]
    assert 0.9 < np.mean(x**2) / variance < 1.2


def test_myula_refuses_an_unstable_step():
    with pytest.raises(pk.SamplingError, match="unstable"):
        pk.sample(Y, MATRIX, proposal={"name": "myula", "step_size": 5}, **NORMAL, **RUN)


def test_a_prior_without_a_prox_is_refused():
    with pytest.raises(pk.InputError, match="proximal map"):
        pk.sample(Y, MATRIX, prior="horseshoe", proposal="p-mala")
