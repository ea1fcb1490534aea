"""The Gibbs sampler where each column takes a product, and is read only if it might enter."""

import numpy as np
import pytest
from scipy import signal, stats
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import priorkit as pk
from priorkit.plugin import resolve_operator
from priorkit_ext.l1ball.sparse.native import KeptColumns
from priorkit_l1ball._latent._probes import lower_bounds
from truths import BareMixture, assert_matches_weighted, assert_same_run, sample_quietly

SIZE = 3000


STUDENT = {"name": "student-t", "df": 4, "noise_sd": 1}
NOISES = {
    "gaussian": ({"name": "gaussian", "noise_sd": 1}, stats.norm.logpdf),
    "student-t": (STUDENT, lambda y, fit: stats.t.logpdf(y - fit, 4)),
    "bare mixture": (BareMixture(), lambda y, fit: stats.t.logpdf(y - fit, 4)),
    "poisson": ("poisson", lambda y, fit: stats.poisson.logpmf(y, np.exp(fit))),
}


@pytest.fixture
def nothing_is_small(monkeypatch):
    monkeypatch.setattr("priorkit._operators.matrices._LARGEST_TO_STORE", 0)
    monkeypatch.setattr("priorkit._operators.base._FEW_COLUMNS", 0)
    monkeypatch.setattr("priorkit_l1ball._sparse._gibbs.CHEAP_PRODUCT", 0)


def decay(size=SIZE):
    """Return slowly fading responses of uneven heights, and a list of the columns that are read."""
    heights, read = np.random.default_rng(0).uniform(0.5, 2, size), []

    def forward(x):
        if np.count_nonzero(x) == 1:
            read.append(np.abs(x).argmax())
        return signal.lfilter([1], [1, -0.95], heights * x.ravel())

    def adjoint(r):
        return heights * signal.lfilter([1], [1, -0.95], r.ravel()[::-1])[::-1]

    return LinearOperator((size, size), forward, adjoint, dtype=float), read


def spikes():
    return np.where(np.arange(SIZE) % 600 == 300, 3.0, 0)


@pytest.mark.usefixtures("nothing_is_small")
@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize(
    "noise",
    ["gaussian", "student-t", "poisson", pytest.param("bare mixture", marks=pytest.mark.deep)],
)
def test_it_agrees_with_importance_sampling(noise, positive):
    rng, y = np.random.default_rng(0), np.array([4.0, 0, 1, 2])
    matrix = rng.normal([[1], [-1], [0.5], [0.5]], 0.3, (4, 5)) * [0.5, 1, 1.5, -0.7, 1]
    likelihood, log_density = NOISES[noise]
    result = sample_quietly(
        y,
        aslinearoperator(matrix),
        prior={"name": "l1-ball", "scale": 0.7, "zero_fraction": 0.6},
        likelihood=likelihood,
        positive=positive,
        chains=2,
        warmup=200,
        draws=1500 if noise == "bare mixture" else 5000,
        cores=1,
        seed=0,
    )
    assert result.settings["proposal"][0]["name"] == "gibbs"
    x = rng.laplace(0, 0.7, (300_000, 5)) * (rng.random((300_000, 5)) > 0.6)
    x = np.abs(x) if positive else x
    found, log_weights = result.draws["x"], log_density(y, x @ matrix.T).sum(axis=1)
    assert_matches_weighted(
        np.dstack([found, np.abs(found), found == 0]), np.hstack([x, abs(x), x == 0]), log_weights
    )


def test_bounds_lie_below_the_weighted_squares_and_not_far():
    operator = decay(600)[0]
    weights = np.random.default_rng(1).exponential(size=600)
    squares = weights @ (operator @ np.eye(600)) ** 2
    shares = lower_bounds(resolve_operator(operator, (600,)), weights) / squares
    assert np.all((shares > 0.25) & (shares < 1))


@pytest.mark.parametrize("noise", NOISES)
def test_spikes_are_found_for_few_columns_an_iteration(noise):
    (operator, read), rng = decay(), np.random.default_rng(1)
    fit = operator @ spikes()
    y = rng.poisson(np.exp(fit)) if noise == "poisson" else rng.normal(5 * fit)
    model = {"prior": "l1-ball", "likelihood": NOISES[noise][0]}
    result = sample_quietly(y, operator, **model, chains=1, warmup=40, draws=20, seed=0)
    assert np.array_equal(result.estimates["mmse"] > 1.5, spikes() > 0)
    assert len(read) / 60 < SIZE / 20


@pytest.mark.parametrize("noise", ["gaussian", "student-t", "poisson"])
def test_a_settled_chain_takes_no_product_for_its_own_spikes(noise):
    (operator, _), rng, arguments = decay(), np.random.default_rng(1), []
    fit = operator @ spikes()
    y = rng.poisson(np.exp(fit)) if noise == "poisson" else rng.normal(5 * fit)

    def forward(x):
        arguments.append(x.ravel()[spikes() > 0].any())
        return operator @ x

    watched, counts = LinearOperator(operator.shape, forward, operator.rmatvec, dtype=float), []
    model = {"prior": "l1-ball", "likelihood": NOISES[noise][0], "chains": 1, "seed": 0}
    for draws in (200, 300):  # the result's `fit` takes a product for each of up to 200 draws
        arguments.clear()
        sample_quietly(y, watched, **model, warmup=40, draws=draws)
        counts.append(sum(arguments))
    assert counts[1] <= counts[0]


@pytest.mark.parametrize("few", [0, 2, 7])
@pytest.mark.parametrize("slots", [1, 3, 7])
def test_kept_columns_give_the_products_of_the_matrix(slots, few):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(5, 7))
    kept = KeptColumns(resolve_operator(matrix, (7,)).native(), slots, few)
    for x in rng.normal(size=(60, 7)) * (rng.random((60, 7)) < 0.3):
        np.testing.assert_allclose(kept.apply(x), matrix @ x, atol=1e-12)
    np.testing.assert_allclose(kept.apply_adjoint(np.ones(5)), matrix.sum(axis=0))
    np.testing.assert_allclose(kept.squared_column_norms(), np.sum(matrix**2, axis=0))


@pytest.mark.parametrize("noise_sd", [0.3, 0.003])
def test_a_known_noise_level_lets_no_crowd_in(noise_sd):
    operator, rng = decay()[0], np.random.default_rng(1)
    x = np.where(np.arange(SIZE) % 75 == 30, rng.uniform(3, 6, SIZE), 0)
    model = {"prior": "l1-ball", "likelihood": {"name": "gaussian", "noise_sd": noise_sd}}
    y = rng.normal(operator @ x, noise_sd)
    result = sample_quietly(y, operator, **model, chains=1, warmup=100, draws=50, seed=0)
    assert np.array_equal(result.estimates["inclusion"] > 0.9, x > 0)


def test_a_signal_that_is_not_sparse_goes_on_with_whole_products():
    (operator, read), rng = decay(), np.random.default_rng(1)
    y, counts = rng.normal(operator @ rng.laplace(size=SIZE), 0.01), []
    for draws in (1, 21):
        read.clear()
        result = sample_quietly(
            y, operator, prior="l1-ball", chains=1, warmup=40, draws=draws, seed=0
        )
        counts.append(len(read))
    assert np.count_nonzero(result.draws["x"][0, -1]) > SIZE / 8
    assert counts[0] == counts[1]


@pytest.mark.parametrize("noise", ["gaussian", "student-t"])
def test_draws_do_not_depend_on_which_columns_were_measured_before(noise, tmp_path):
    operator = decay()[0]
    y = np.random.default_rng(1).normal(operator @ spikes())
    model = {"prior": "l1-ball", "likelihood": noise, "chains": 2, "warmup": 40, "seed": 0}
    whole = sample_quietly(y, operator, **model, draws=40, cores=2)
    sample_quietly(y, operator, **model, draws=20, cores=1, checkpoint=tmp_path / "run")
    with pytest.warns(pk.ConvergenceWarning):
        resumed = pk.resume(tmp_path / "run", operator=operator, draws=40, cores=1)
    assert_same_run(resumed, whole)
