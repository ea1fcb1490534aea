"""Planted backgrounds and changes, awkward data, and refusals."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import priorkit as pk
from priorkit_l1ball import priorkit_plot
from priorkit_l1ball._low_rank._demo import synthetic_video
from truths import sample_quietly

PRIOR = "low-rank-plus-sparse"


def fit(y, **keywords):
    settings = {"prior": PRIOR, "chains": 1, "warmup": 40, "draws": 60, "seed": 0}
    return sample_quietly(y, **settings | keywords)


def planted(shape, rank, noise_sd, share=0.04):
    rng = np.random.default_rng(0)
    background = rng.normal(size=(shape[0], rank)) @ rng.normal(size=(rank, shape[1]))
    changes = rng.choice([-1, 1], shape) * rng.uniform(2, 6, shape) * (rng.random(shape) < share)
    return background + changes + noise_sd * rng.normal(size=shape), background, changes


@pytest.mark.parametrize(
    ("shape", "rank", "noise_sd"),
    [((20, 2000), 3, 0.1), ((300, 30), 2, 0.2), ((60, 60), 5, 1e-3), ((20, 200), 0, 0.2)],
)
def test_a_planted_rank_and_planted_changes_are_recovered(shape, rank, noise_sd):
    y, background, changes = planted(shape, rank, noise_sd)
    result = fit(y)
    assert np.median(result.draws["rank"]) == rank
    wrong = (result.estimates["changes.probability"] > 0.5) != (changes != 0)
    assert wrong.sum() < 0.03 * np.count_nonzero(changes)
    # An oracle's error comes from fitting this many free parameters.
    oracle = noise_sd * np.sqrt(rank * (sum(shape) - rank) / y.size)
    assert np.std(result.estimates["background"] - background) < 1.2 * oracle + 0.05 * noise_sd
    parts = result.estimates["background"] + result.estimates["changes"]
    assert np.allclose(parts, result.estimates["mmse"])


def test_missing_components_are_born():
    y, *_ = planted((20, 300), 3, 0.1, share=0)
    init = {"x": np.zeros(y.shape), "likelihood.noise_variance": y.var()}
    assert np.median(fit(y, init=init, warmup=100).draws["rank"]) == 3


def test_data_without_noise():
    y, background, _ = planted((30, 100), 2, 0)
    result = fit(y)
    assert np.median(result.draws["rank"]) == 2
    assert np.allclose(result.estimates["background"], background, atol=1e-4)


@pytest.mark.parametrize("background", ["low-rank", "static"])
@pytest.mark.parametrize("value", [0, 7])
def test_a_constant_video(value, background):
    result = fit(np.full((4, 3, 3), value), prior={"name": PRIOR, "background": background})
    assert np.allclose(result.estimates["mmse"], value, atol=1e-4)


def test_the_units_of_y_change_only_the_units_of_the_answer():
    y, *_ = planted((10, 40), 2, 0.1)
    plain, scaled = (fit(y * unit, warmup=0, draws=5) for unit in (1, 2.0**40))
    assert np.allclose(plain.estimates["changes"], scaled.estimates["changes"] / 2.0**40)


@pytest.mark.parametrize("channels", [None, 3])
def test_a_stored_video_can_be_drawn(channels, tmp_path):
    y, *_ = synthetic_video(12, 16, np.random.default_rng(0))
    if channels:
        y = y[..., None] + np.random.default_rng(1).normal(0, 0.2, (*y.shape, channels))
    fit(y).save(tmp_path / "run.nc")
    figure = Figure()
    assert priorkit_plot(pk.load(tmp_path / "run.nc"), figure)
    assert figure.axes[0].images[0].get_array().shape == (16, 16 * (channels or 1))


def test_only_the_default_limit_on_the_rank_is_reported():
    y, *_ = planted((6, 200), 3, 0.01, share=0)
    with pytest.warns(pk.PriorkitWarning, match="default limit of 3") as caught:
        fit(y)
    with pytest.warns(pk.PriorkitWarning) as later:
        pk.sample(y, prior={"name": PRIOR, "max_rank": 3}, chains=1, warmup=5, draws=10)
    assert len(caught) == 1
    assert not any("limit" in str(warning.message) for warning in later)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"y": np.ones(9)}, "matrix or a video"),
        ({"y": np.ones((1, 9))}, "at least two frames"),
        ({"operator": np.eye(32)}, "no operator"),
        ({"basis": {"name": "wavelet", "wavelet": "haar"}}, "no operator, basis"),
        ({"intercept": True}, "no intercept"),
        ({"y": np.diag([1, np.nan, 2]), "missing": "unobserved"}, "every entry"),
        ({"likelihood": "student-t"}, "Gaussian noise"),
        ({"proposal": "mala"}, "does not fit"),
        ({"prior": {"name": PRIOR, "max_rank": 4}}, "below 4"),
        ({"prior": {"name": PRIOR, "background": "static", "max_rank": 2}}, "has no max_rank"),
        ({"prior": "laplace", "estimators": "background"}, "needs the prior"),
    ],
)
def test_what_cannot_work_is_refused(keywords, message):
    with pytest.raises(pk.InputError, match=message):
        pk.sample(**{"y": np.eye(4, 8), "prior": PRIOR, **keywords})


@pytest.mark.parametrize("seed", range(3))
def test_components_too_faint_to_see_are_not_counted(seed):
    rng = np.random.default_rng(seed)
    y = rng.normal(rng.normal(size=(20, 3)) @ rng.normal(size=(3, 2000)), 0.3)
    assert np.all(fit(y).draws["rank"] == 3)


def test_correlated_noise_is_not_taken_for_components():
    rng = np.random.default_rng(0)
    noise = 0.2 * rng.normal(size=(41, 600))
    y = rng.normal(size=(40, 2)) @ rng.normal(size=(2, 600)) + noise[1:] + 0.7 * noise[:-1]
    assert np.all(fit(y).draws["rank"] == 2)
