"""Change points: the moves for series against importance sampling, and what users see."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import priorkit as pk
from priorkit_l1ball._sparse import _gibbs, _series
from truths import assert_matches_weighted, project_by_sorting, sample_quietly

Y = np.array([0.2, -0.1, 2.2, 1.9, 0.4])
NOISE = {"name": "student-t", "df": 3, "noise_sd": 0.7}
COUNT = 400_000


@pytest.mark.parametrize(
    ("proposal", "key", "intercept"),
    [
        ("gibbs", "threshold", True),
        pytest.param("gibbs", "radius", False, marks=pytest.mark.deep),
        pytest.param("nuts", "threshold", True, marks=pytest.mark.deep),
        ("nuts", "radius", False),
    ],
)
def test_slides_and_pulses_are_exact(proposal, key, intercept, monkeypatch):
    # Repeated, so that the other moves cannot hide a fault of theirs.
    slides, pulses = _series.slides, _series.pulses
    monkeypatch.setattr(
        _series, "slides", lambda *given: 3 * slides(*given) or pytest.fail("unused")
    )
    monkeypatch.setattr(
        _series, "pulses", lambda *given: 3 * pulses(*given) or pytest.fail("unused")
    )
    monkeypatch.setattr(_gibbs, "_LARGEST_JOINT", 1)
    value = 0.7 if key == "threshold" else {"name": "exponential", "mean": 3}
    result = pk.sample(
        Y,
        "cumulative-sum",
        prior={"name": "l1-ball", "scale": 1, key: value},
        likelihood=NOISE,
        intercept=intercept,
        proposal=proposal,
        chains=2,
        draws=10_000 if proposal == "gibbs" else 4000,
        seed=0,
    )
    rng = np.random.default_rng(1)
    latent = rng.laplace(size=(COUNT, 5))
    if key == "radius":
        x = project_by_sorting(latent, rng.exponential(3, COUNT))
    else:
        x = latent - np.clip(latent, -0.7, 0.7)
    fit, log_weights = x.cumsum(axis=1), np.zeros(COUNT)
    sampled = result.draws["x"].cumsum(axis=2)
    if intercept:  # its flat prior, drawn from a wide law about the mean residual
        offset = rng.standard_t(3, COUNT)
        fit += (offset + (Y - fit).mean(axis=1))[:, None]
        log_weights -= stats.t.logpdf(offset, 3)
        sampled += result.draws["intercept"][..., None]
    assert_matches_weighted(
        np.concatenate([sampled, result.draws["x"] != 0], -1),
        np.concatenate([fit, x != 0], -1),
        log_weights + stats.t.logpdf((Y - fit) / 0.7, 3).sum(axis=1),
    )


def test_heavy_tailed_noise_absorbs_the_outliers_that_gaussian_noise_takes_for_changes():
    y = np.repeat([0.0, 8, 2], 40) + np.random.default_rng(0).normal(size=120)
    y[[20, 100]] += [12, -12]

    def changes(likelihood):
        options = {"intercept": True, "chains": 1, "warmup": 300, "draws": 300, "seed": 0}
        result = sample_quietly(
            y, "cumulative-sum", prior="l1-ball", likelihood=likelihood, **options
        )
        return np.flatnonzero(result.estimates["inclusion"] > 0.5).tolist()

    assert changes({"name": "student-t", "df": 3}) == [40, 80]
    assert changes("gaussian") == [20, 21, 40, 80, 100, 101]


@pytest.mark.parametrize("likelihood", ["gaussian", "student-t"])
def test_a_long_series_needs_no_square_matrix(likelihood):
    level = np.repeat([0.0, 6, -1], [2500, 4500, 3000])
    y = level + np.random.default_rng(0).normal(size=10_000)
    tracemalloc.start()
    result = sample_quietly(
        y,
        "cumulative-sum",
        prior="l1-ball",
        likelihood=likelihood,
        intercept=True,
        estimators=["inclusion", {"name": "frechet-mean", "of": "fit"}],
        chains=1,
        warmup=150,
        draws=100,
        seed=0,
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 10_000**2 / 4
    assert np.flatnonzero(result.estimates["inclusion"] > 0.5).tolist() == [2500, 7000]
    # It is a draw, which may have a further step too small for the data to deny.
    steps = result.estimates["frechet-mean"]
    assert len(np.unique(steps)) <= result.draws["support_size"].max() + 1
    assert np.sqrt(np.mean((steps - level) ** 2)) < 4 * np.sqrt(3 / 10_000)


def test_total_variation_gives_flat_steps_and_their_probabilities():
    y = np.repeat([0.0, 5], 8) + 0.3 * np.random.default_rng(0).normal(size=16)
    result = sample_quietly(y, prior="generalized-l1-ball", chains=1, warmup=200, draws=200, seed=0)
    steps = np.diff(result.draws["x"]) != 0
    np.testing.assert_allclose(result.estimates["inclusion"], steps.mean(axis=(0, 1)))
    assert np.array_equal(result.draws["support_size"], steps.sum(axis=2))
    assert np.flatnonzero(result.estimates["inclusion"] > 0.5).tolist() == [7]
