"""The Gibbs samplers under positivity, Huber noise and scales entry by entry."""

import numpy as np
import pytest
from scipy import stats

import priorkit as pk
from priorkit._registry.components import build
from truths import assert_matches_weighted, sample_quietly

H = np.array([[1.0, 0.9, 0], [0.8, 1.0, 0], [-0.5, -0.2, 0], [0.3, 0.3, 0]])
Y = np.array([1.2, -0.3, 0.8, 2.5])
COUNT = 400_000
NOISE = {"name": "gaussian", "noise_sd": 0.8}
HUBER = {"name": "huber", "noise_sd": 0.5, "threshold": 0.7}
UNIT_DRAWS = {
    "laplace": lambda rng, shape: rng.laplace(size=shape),
    "horseshoe": lambda rng, shape: rng.standard_cauchy(shape) * rng.standard_normal(shape),
    "student-t": lambda rng, shape: rng.standard_cauchy(shape),
}


def log_likelihood(x, likelihood, sd=None):
    sd = np.reshape(likelihood["noise_sd"] if sd is None else sd, (-1, 1))
    sizes = np.abs(Y - x @ H.T) / sd
    capped = np.minimum(sizes, likelihood.get("threshold", np.inf))
    return -np.sum(capped * (sizes - capped / 2) + np.log(sd), axis=1)


def assert_posterior(result, reference, log_weights):
    def features(x):
        return np.concatenate([np.arctan(x), np.arctan(x) ** 2], axis=-1)

    assert_matches_weighted(features(result.draws["x"]), features(reference), log_weights)


@pytest.mark.parametrize("name", UNIT_DRAWS)
@pytest.mark.parametrize(
    ("likelihood", "positive"), [(NOISE, True), (HUBER, False), (HUBER, True)], ids=str
)
@pytest.mark.spread(0.5)
def test_gibbs_with_inferred_scales(name, likelihood, positive):
    rng, spread = np.random.default_rng(0), {"name": "gamma", "shape": 6, "rate": 8}
    scale, sd = rng.gamma(6, 1 / 8, (2, COUNT))
    x = scale[:, None] * UNIT_DRAWS[name](rng, (COUNT, 3))
    x = np.abs(x) if positive else x
    result = sample_quietly(
        Y,
        H,
        prior={"name": name, "scale": spread},
        likelihood={**likelihood, "noise_sd": spread},
        positive=positive,
        proposal="gibbs",
        draws=8000,
        seed=0,
    )
    assert_posterior(result, x, log_likelihood(x, likelihood, sd))


def test_a_rejected_draw_leaves_a_coupled_prior_exact():
    rng = np.random.default_rng(0)
    x = rng.gamma(4, 1 / 3, (COUNT, 1)) * rng.uniform(-1, 1, (COUNT, 3))
    prior = {"name": "democratic", "rate": 3}
    result = sample_quietly(
        Y, H, prior=prior, likelihood=HUBER, proposal="gibbs", draws=8000, seed=0
    )
    assert_posterior(result, x, log_likelihood(x, HUBER))


def test_a_flat_prior_gives_a_truncated_normal():
    y = np.array([-4.0, 0.2, 3.0])
    result = sample_quietly(y, prior="flat", likelihood=NOISE, positive=True, seed=0)
    assert result.settings["proposal"][0]["name"] == "gibbs"
    levels = stats.truncnorm.cdf(result.draws["x"], -y / 0.8, np.inf, y, 0.8)
    assert stats.kstest(levels.ravel(), "uniform").pvalue > 1e-3


@pytest.mark.parametrize(("prior", "expected"), [("horseshoe", "gibbs"), ("gaussian", "nuts")])
def test_auto_under_huber(prior, expected):
    result = sample_quietly(Y, H, prior=prior, likelihood="huber", warmup=5, draws=5, seed=0)
    assert result.settings["proposal"][0]["name"] == expected


@pytest.mark.parametrize(
    ("name", "proposal"),
    [
        *((name, proposal) for name in UNIT_DRAWS for proposal in ("gibbs", "block-gibbs")),
        ("laplace", "p-mala"),
        ("student-t", {"name": "3mh", "metric": "full"}),
    ],
    ids=str,
)
def test_scales_entry_by_entry(name, proposal):
    scale = np.array([0.2, 1.5, 0.7])
    x = scale * UNIT_DRAWS[name](np.random.default_rng(0), (COUNT, 3))
    prior = {"name": name, "scale": scale}
    result = sample_quietly(
        Y, H, prior=prior, likelihood=NOISE, proposal=proposal, draws=8000, seed=0
    )
    assert_posterior(result, x, log_likelihood(x, NOISE))


@pytest.mark.parametrize("name", UNIT_DRAWS)
def test_a_vector_of_scales_gives_the_product_of_densities(name):
    scale, x = np.array([0.2, 1.5, 0.7]), np.array([0.3, -2.0, 1.1])
    whole = build("prior", {"name": name, "scale": scale})
    singles = [(build("prior", {"name": name, "scale": s}), x[[j]]) for j, s in enumerate(scale)]
    assert whole.log_density(x) == pytest.approx(sum(p.log_density(v) for p, v in singles))
    assert whole.gradient(x) == pytest.approx(np.concatenate([p.gradient(v) for p, v in singles]))
    with pytest.raises(pk.InputError, match="scale has shape"):
        pk.sample(Y, H, prior={"name": name, "scale": scale[:2]})


def test_fitra_thresholds_each_entry_by_its_own_scale():
    scale = np.array([0.2, 1.5, 0.7, 4.0])
    prior = {"name": "laplace", "scale": scale}
    result = pk.solve(Y, prior=prior, likelihood=NOISE, estimators=["fitra"])
    expected = np.sign(Y) * np.maximum(np.abs(Y) - 0.8**2 / scale, 0)
    assert result.estimates["fitra"] == pytest.approx(expected, abs=1e-6)
