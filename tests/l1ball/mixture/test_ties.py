"""Tied, rounded and offset values give the right answer or a warning."""

import numpy as np
import pytest
from scipy import special, stats

import priorkit as pk
from priorkit_l1ball._mixture._ties import rounding_step
from truths import assert_mean, sample_quietly

QUANTILES = stats.norm.ppf((np.arange(100) + 0.5) / 100)
TWO = np.concatenate([QUANTILES, 8 + QUANTILES])


def fit(y, sample=sample_quietly, **keywords):
    settings = {"prior": "l1-ball-simplex", "chains": 2, "warmup": 100, "draws": 200, "seed": 0}
    return sample(y, **settings | keywords)


@pytest.mark.parametrize(
    ("y", "step"),
    [
        (TWO, 0),
        (TWO.round(1), 0.1),
        ((TWO.round(1) + np.arange(200)) - np.arange(200), 0.1),  # ties but for the last bits
        (np.append(TWO.round(1), 1e12), 0.1),
        (np.append(0.05 * QUANTILES, 100 + 30 * QUANTILES).round(2), 0.01),
        (1e15 + (10 * TWO).round(), 1),
        (np.repeat([0.0, 1, 100], 20), 1),
    ],
)
def test_the_rounding_step_is_found(y, step):
    assert rounding_step(y) == pytest.approx(step)


@pytest.mark.parametrize("y", [TWO, TWO.round(1), (1e6 + TWO).astype("f4") - 1e6])
def test_a_large_offset_moves_only_the_means(y):
    estimates = fit(1.7e9 + y.astype(float)).estimates
    assert estimates["mixture-components.means"] - 1.7e9 == pytest.approx([0, 8], abs=0.05)
    assert estimates["mixture-components.sds"] == pytest.approx([1, 1], abs=0.05)


@pytest.mark.parametrize(
    ("y", "resolution", "message"),
    [
        (np.append(np.zeros(50), 10 + TWO), None, "50 values of y equal 0"),
        (np.minimum(TWO, 8), None, "50 values of y equal 8"),
        (np.repeat([0.0, 1], 50), None, "only 2 different values"),
        (1e15 + TWO, None, "subtract the offset"),
        (np.repeat([0.0, 1, 2, 5], 50), 0, "resolution is 0"),
        (np.repeat([1.0, 2, 3, 5], 50), 1e-30, "too far for a resolution"),
    ],
)
def test_ties_that_mislead_are_reported(y, resolution, message):
    with pytest.warns(pk.PriorkitWarning) as caught:
        result = fit(
            y, pk.sample, likelihood={"name": "gaussian-mixture", "resolution": resolution}
        )
    assert message in str(caught[0].message)
    assert all(np.isfinite(value).all() for value in result.estimates.values())


@pytest.mark.parametrize("counts", [(1, 30, 4, 0, 0, 1), (9, 20, 25, 14, 6, 2)])
def test_one_rounded_normal_matches_quadrature(counts):
    y = np.repeat(np.arange(6.0), counts)
    mean, sd = np.meshgrid(np.linspace(0, 4, 400), np.geomspace(0.1, 4, 400))
    z = np.abs(np.arange(6.0)[:, None, None] - mean)
    masses = special.ndtr((0.5 - z) / sd) - special.ndtr((-0.5 - z) / sd)
    log_weights = np.tensordot(counts, np.log(masses + 1e-300), 1)
    log_weights += stats.norm.logpdf(mean, 2, 3) - 4 * np.log(sd) - 0.2 / sd**2
    weights = special.softmax(log_weights)
    likelihood = {"name": "gaussian-mixture", "location": 2, "spread": 3, "variance_scale": 0.2}
    prior = {"name": "l1-ball-simplex", "components": 1}
    draws = fit(y, prior=prior, likelihood=likelihood, draws=4000, estimators="mmse").draws
    found = np.concatenate([draws["means"], draws["sds"]], axis=-1)
    assert_mean(found, [np.sum(weights * mean), np.sum(weights * sd)])


def test_components_within_one_step_converge():
    y = np.repeat([0.0, 1, 3, 4, 7], 40)
    assert pk.sample(y, prior="l1-ball-simplex", thin=2, seed=0).verdict.converged
