"""Positive entries, parameters by entry and corrected sweeps, against importance sampling."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import priorkit as pk
from priorkit_l1ball._sparse import _gibbs
from truths import assert_matches_weighted, sample_quietly

BLUR = np.exp(-0.5 * (np.arange(5)[:, None] - np.arange(4) - 0.5) ** 2 / 1.5)
STEPS = np.tri(5)
Y = np.array([0.4, 1.9, 1.1, 3.0, -0.3])
COUNT = 300_000
BY_ENTRY = {"scale": [2, 0.5, 1, 0.3, 1.5], "zero_fraction": [0.8, 0.3, 0.6, 0.5, 0.9]}
NOISES = {
    "gaussian": ({}, lambda z: -0.5 * z**2),
    "student-t": ({"df": 3}, lambda z: stats.t.logpdf(z, 3)),
    "huber": (
        {"threshold": 0.8},
        lambda z: np.where(abs(z) < 0.8, -z * z / 2, 0.32 - 0.8 * abs(z)),
    ),
}


def compare(matrix, noise, positive=False, by_entry=()):
    size, rng = matrix.shape[1], np.random.default_rng(1)
    prior = {
        "name": "l1-ball",
        "scale": {"name": "gamma", "shape": 4, "rate": 4},
        "zero_fraction": {"name": "beta", "a": 3, "b": 2},
    }
    values = {"scale": rng.gamma(4, 1 / 4, (COUNT, 1)), "zero_fraction": rng.beta(3, 2, (COUNT, 1))}
    for name in by_entry:
        prior[name] = values[name] = np.array(BY_ENTRY[name][:size])
    settings, log_density = NOISES[noise]
    sd = {"name": "uniform", "low": 0.6, "high": 1.5}
    likelihood = {"name": noise, "noise_sd": sd, **settings}
    result = sample_quietly(
        Y, matrix, prior=prior, likelihood=likelihood, positive=positive, draws=6000, seed=0
    )
    assert result.settings["proposal"] == [{"name": "gibbs"}]
    x = values["scale"] * rng.laplace(size=(COUNT, size))
    x = (np.abs(x) if positive else x) * (rng.random(x.shape) > values["zero_fraction"])
    sd, drawn = rng.uniform(0.6, 1.5, (COUNT, 1)), result.draws["x"]
    assert not positive or drawn.min() == 0
    scalars = {f"prior.{name}": values[name] for name in values if name not in by_entry}
    scalars["likelihood.noise_sd"] = sd
    assert_matches_weighted(
        np.dstack([drawn, drawn**2, drawn != 0, *(result.draws[name] for name in scalars)]),
        np.hstack([x, x**2, x != 0, *scalars.values()]),
        (log_density((Y - x @ matrix.T) / sd) - np.log(sd)).sum(axis=1),
    )


@pytest.mark.parametrize("noise", NOISES)
def test_positive_entries(noise):
    compare(BLUR, noise, positive=True)


@pytest.mark.parametrize(
    ("matrix", "noise", "positive", "by_entry"),
    [
        (BLUR, "gaussian", False, ["scale"]),
        (BLUR, "gaussian", True, ["zero_fraction"]),
        (STEPS, "student-t", False, BY_ENTRY),  # with slides and pulses
        (BLUR, "huber", False, BY_ENTRY),
    ],
)
def test_parameters_by_entry(matrix, noise, positive, by_entry):
    compare(matrix, noise, positive, by_entry)


def test_a_scale_mixture_under_fixed_weights(monkeypatch):
    monkeypatch.setattr(_gibbs, "CHEAP_PRODUCT", 0)
    compare(BLUR, "student-t")


def test_parameters_by_entry_are_matched_by_label():
    table = pd.DataFrame(np.tile([1e-9, 2e-9], (5, 1)), columns=["a", "b"])
    prior = {"name": "l1-ball", "scale": 1, "zero_fraction": pd.Series({"b": 0.9, "a": 0.2})}
    noise = {"name": "gaussian", "noise_sd": 1}
    result = sample_quietly(Y, table, prior=prior, likelihood=noise, draws=1000, seed=0)
    np.testing.assert_allclose(result.estimates["inclusion"], [0.8, 0.1], atol=5 * 0.4 / 4000**0.5)


@pytest.mark.parametrize(
    ("prior", "options", "words"),
    [
        ({"radius": 2}, {"positive": True}, "no radius"),
        ({"base": "gaussian"}, {"positive": True}, "laplace base"),
        ({}, {"positive": True, "proposal": "nuts"}, "gibbs|positive"),
        ({"scale": [1, 2, 3, 4], "threshold": 1}, {}, "entry by entry"),
        ({"scale": [1, 2, 3, 4]}, {"proposal": "nuts"}, "needs a prior with"),
        ({"zero_fraction": [0.5, 0.5]}, {}, "shape"),
    ],
)
def test_what_is_not_supported_is_refused(prior, options, words):
    with pytest.raises(pk.InputError, match=words):
        pk.sample(Y, BLUR, prior={"name": "l1-ball", **prior}, **options)


def test_a_corrected_run_resumes_as_it_would_have_gone_on(tmp_path):
    model = {"prior": "l1-ball", "likelihood": "huber", "warmup": 60, "chains": 1, "seed": 0}
    whole = sample_quietly(Y, BLUR, **model, draws=80)
    sample_quietly(Y, BLUR, **model, draws=40, checkpoint=tmp_path / "run")
    resumed = sample_quietly(Y, BLUR, **model, draws=80, checkpoint=tmp_path / "run")
    np.testing.assert_array_equal(resumed.draws["x"], whole.draws["x"])
