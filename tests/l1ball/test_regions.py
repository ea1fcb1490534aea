"""`frechet-mean` and `hpd-band` against their definitions."""

import numpy as np
import pytest
from scipy.spatial import distance

import priorkit as pk
from truths import sample_quietly

LEVEL = np.repeat([3.0, 1, 4], 10)
Y = LEVEL + 0.3 * np.random.default_rng(0).normal(size=30)
SERIES = {"prior": "l1-ball", "intercept": True, "chains": 2, "draws": 200, "seed": 0}


def estimators(of):
    return [{"name": "frechet-mean", "of": of}, {"name": "hpd-band", "of": of, "probability": 0.8}]


@pytest.mark.parametrize("of", ["x", "fit", np.square])
def test_estimates_follow_their_definitions(of):
    result = sample_quietly(Y, "cumulative-sum", estimators=estimators(of), **SERIES)
    x, intercept = result.draws["x"].reshape(400, 30), result.draws["intercept"].reshape(400, 1)
    values = of(x) if callable(of) else {"x": x, "fit": x.cumsum(axis=1) + intercept}[of]
    best = distance.cdist(values, values, "sqeuclidean").sum(axis=1).argmin()
    np.testing.assert_allclose(result.estimates["frechet-mean"], values[best])
    scores = result.draws["hpd_score"].ravel()
    kept = values[scores > np.quantile(scores, 0.2)]
    np.testing.assert_allclose(result.estimates["hpd-band"], [kept.min(axis=0), kept.max(axis=0)])


def test_the_band_of_a_normal_posterior_is_its_central_interval():
    result = pk.sample(
        None,
        shape=1,
        prior={"name": "gaussian", "mean": 2, "sd": 3},
        estimators=estimators("x"),
        draws=5000,
        seed=0,
    )
    distances = np.abs(result.draws["x"] - 2)
    half_width = np.quantile(distances, 0.8)
    np.testing.assert_allclose(
        result.estimates["hpd-band"].ravel(), [2 - half_width, 2 + half_width], rtol=0.01
    )


def test_the_band_does_not_depend_on_the_units_of_y():
    plain, scaled = (
        sample_quietly(unit * Y, "cumulative-sum", estimators="hpd-band", **SERIES)
        for unit in (1, 2.0**20)
    )
    np.testing.assert_allclose(scaled.estimates["hpd-band"] / 2**20, plain.estimates["hpd-band"])


def test_thinned_draws_are_matched_with_their_intercepts():
    options = {**SERIES, "draws": 1000, "memory_mb": 1}
    with pytest.warns(UserWarning, match="memory_mb"):
        result = sample_quietly(
            np.tile(Y, 3), "cumulative-sum", estimators=estimators("fit"), **options
        )
    stride = result.settings["stored_every"]
    assert stride > 1
    fits = result.draws["x"].cumsum(axis=2) + result.draws["intercept"][:, ::stride, None]
    assert np.abs(fits - result.estimates["frechet-mean"]).max(axis=2).min() < 1e-12


@pytest.mark.parametrize(
    ("of", "message"), [("curve", "of must be"), (lambda x: x[99], "IndexError"), ("fit", "no fit")]
)
def test_a_bad_function_is_refused_before_the_run(of, message):
    with pytest.raises(pk.InputError, match=message):
        pk.sample(None, shape=3, prior="l1-ball", estimators=estimators(of))
