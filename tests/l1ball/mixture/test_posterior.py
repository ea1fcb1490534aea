"""The mixture sampler against the paper's definition: project, normalise, weigh by the data."""

import numpy as np
import pytest
from scipy import special, stats

import priorkit as pk
from priorkit_l1ball import L1BallSimplex
from truths import assert_matches_weighted, assert_mean, project_by_sorting, sample_quietly

Y = np.array([-2.0, -1.0, -1.0, 1.0, 2.0, 2.0])
COMPONENTS = 4


def features(weights, means, sds, scale):
    counts = np.count_nonzero(weights, axis=-1)
    return np.stack(
        [
            *(counts == count for count in range(1, COMPONENTS + 1)),
            weights.max(axis=-1),
            np.sum(weights * means, axis=-1),
            np.sum(weights * np.log(sds), axis=-1),
            np.sum(weights * stats.norm.pdf(0, means, sds), axis=-1),
            np.log(scale),
        ],
        axis=-1,
    )


@pytest.mark.parametrize(
    ("resolution", "radius"), [(0, None), (1, 1.5), pytest.param(3, None, marks=pytest.mark.deep)]
)
def test_the_posterior_is_that_of_the_projection(resolution, radius):
    rng, size = np.random.default_rng(0), (200_000, COMPONENTS)
    radii = rng.exponential(1, size[0]) if radius is None else radius
    weights = np.abs(project_by_sorting(rng.laplace(size=size), radii))
    weights /= weights.sum(axis=1, keepdims=True)
    scale = rng.gamma(3, 1 / 2, size[0])
    means, sds = rng.normal(0.5, 2, size), np.sqrt(scale[:, None] / rng.gamma(2, size=size))
    z, half = (Y[:, None, None] - means) / sds, 0.5 * resolution / sds
    if resolution:
        densities = special.ndtr(half - np.abs(z)) - special.ndtr(-half - np.abs(z))
    else:
        densities = np.exp(-(z**2) / 2) / sds
    log_weights = np.log(np.sum(weights * densities, axis=2) + 1e-300).sum(axis=0)

    draws = sample_quietly(
        Y,
        prior={"name": "l1-ball-simplex", "components": COMPONENTS}
        | ({"radius": radius} if radius else {}),
        likelihood={
            "name": "gaussian-mixture",
            "location": 0.5,
            "spread": 2,
            "variance_scale": {"name": "gamma", "shape": 3, "rate": 2},
            "resolution": resolution,
        },
        estimators="mmse",
        warmup=100,
        draws=3000,
        seed=0,
    ).draws
    found = features(*(draws[key] for key in ("x", "means", "sds", "likelihood.variance_scale")))
    assert_matches_weighted(found, features(weights, means, sds, scale), log_weights)
    assert np.array_equal(draws["components"], np.count_nonzero(draws["x"], axis=2))


def test_the_default_number_of_components_is_geometric():
    prior = {"name": "l1-ball-simplex", "components": 4}
    counts = sample_quietly(None, prior=prior, warmup=100, seed=0).draws["components"]
    assert_mean(counts[..., None] == np.arange(1, 5), [1 / 2, 1 / 4, 1 / 8, 1 / 8])


@pytest.mark.parametrize("radius", [1e-6, 0.5, 7, 29, 31, 400])
def test_the_full_support_takes_the_poisson_tail(radius):
    density = L1BallSimplex(31, radius).log_density(np.full(31, 1 / 31))
    of_weights = special.gammaln(31) + special.gammaln(32)
    assert density - of_weights == pytest.approx(stats.poisson.logsf(29, radius), abs=1e-9)


def test_the_units_of_y_change_only_the_units_of_the_answer():
    y = np.random.default_rng(0).normal(np.repeat([0, 5], 20))
    plain, moved = (
        sample_quietly(data, prior="l1-ball-simplex", chains=1, warmup=5, draws=10, seed=0)
        for data in (y, 1e6 + 1e3 * y)
    )
    assert np.array_equal(plain.draws["components"], moved.draws["components"])
    assert np.allclose(1e6 + 1e3 * plain.draws["means"], moved.draws["means"], rtol=1e-6)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"likelihood": "gaussian", "operator": np.ones((6, 10))}, "must be 'gaussian-mixture'"),
        ({"prior": "flat", "likelihood": "gaussian-mixture", "shape": 3}, "'l1-ball-simplex'"),
        ({"operator": np.eye(6)}, "no use for operator"),
        ({"intercept": True}, "no use for intercept"),
        ({"shape": 3}, "`components` is 10"),
        ({"proposal": "nuts"}, "does not fit"),
        ({"y": Y.reshape(3, 2)}, "one column"),
        ({"y": np.ones(5)}, "two different values"),
        ({"init": np.ones(10)}, "sum of 1"),
        ({"likelihood": {"name": "gaussian-mixture", "resolution": -1}}, "negative"),
        ({"prior": "laplace", "estimators": "mixture-density"}, "gaussian-mixture"),
    ],
)
def test_what_cannot_work_is_refused(keywords, message):
    with pytest.raises(pk.InputError, match=message):
        pk.sample(**{"y": Y, "prior": "l1-ball-simplex", **keywords})
