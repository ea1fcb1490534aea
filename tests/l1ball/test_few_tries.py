"""Where sweeps are rare, single tries must do their work: against the sampler that sweeps."""

import numpy as np
import pandas as pd
import pytest

import priorkit as pk
from priorkit._model.arguments import ModelArguments
from priorkit._model.assembly import build_wholes
from priorkit._results.diagnostics import ess_and_rhat
from priorkit_l1ball._sparse import _columns

RNG = np.random.default_rng(0)
TIMES = np.cumsum(RNG.uniform(0.5, 2, 14))
Y = pd.Series(RNG.normal(size=14), TIMES).where(~np.isin(np.arange(14), [0, 4, 5, 9]))
TREND = {"trend": {"operator": "polynomial", "prior": "flat"}}


@pytest.mark.parametrize("operator", ["cumulative-sum", "ramps"])
@pytest.mark.parametrize(
    "model",
    [
        {},
        {"likelihood": "ar1", "weights": RNG.uniform(1, 3, 14)},
        {"likelihood": "ar1", "parts": TREND},
    ],
    ids=range(3),
)
def test_running_sums_describe_the_columns(operator, model):
    own = {"operator": operator, "prior": "l1-ball"}
    model = {**model, "parts": {"own": own, **model["parts"]}} if "parts" in model else model | own
    (whole,), _ = build_wholes(ModelArguments(y=Y, intercept=True, missing="unobserved", **model))
    built = whole.parts[0].model.operator
    sums = built.running_sums()
    plain = sums.plain.dense()
    assert sums.gains * plain - sums.basis.T @ sums.loadings == pytest.approx(built.dense())
    for i, j in zip(*np.triu_indices(built.columns, 1), strict=True):
        if i <= sums.reach[j]:
            rows = plain[:, j] != 0
            assert plain[rows, i] == pytest.approx((sums.amounts[:, i] @ sums.shapes)[rows])


def assert_same_inclusion(first, second, name="x"):
    means, errors = [], []
    for result in (first, second):
        included = 1.0 * (result.draws[name] != 0)
        included = np.dstack([included, included.sum(axis=2)])
        ess = np.nan_to_num(ess_and_rhat(included)[0], nan=1)
        means.append(included.mean(axis=(0, 1)))
        errors.append(np.hypot(included.std(axis=(0, 1)) / ess**0.5, 1e-3))
    assert np.all(np.abs(means[0] - means[1]) < 4.5 * np.hypot(*errors))


@pytest.mark.filterwarnings("ignore::priorkit.ModelWarning")
@pytest.mark.parametrize("operator", ["cumulative-sum", "ramps"])
def test_a_series_agrees_with_its_matrix(operator):
    times = np.arange(60)
    y = np.where(
        times % 20 < 3, np.nan, 1.5 * (times > 30) + np.random.default_rng(1).normal(size=60)
    )
    matrix = (
        np.tri(60) if operator == "cumulative-sum" else np.maximum(times[:, None] - times[:-1], 0)
    )
    prior = {"name": "l1-ball", "scale": 1 if operator == "cumulative-sum" else 0.1}
    model = {
        "likelihood": "ar1",
        "intercept": True,
        "missing": "unobserved",
        "draws": 3000,
        "seed": 0,
    }
    results = [
        pk.sample(y, parts={"own": {"operator": each, "prior": prior}, **TREND}, **model)
        for each in (operator, matrix)
    ]
    assert_same_inclusion(*results, "own.x")


def test_a_wide_matrix_agrees_with_sweeps_and_their_conditional_chances(monkeypatch):
    rng = np.random.default_rng(0)
    H = rng.normal(size=(80, 700))
    H[:, 1::2] += 1.5 * H[:, ::2]
    y = H[:, [10, 300, 501]] @ [1, -0.6, 0.25] + rng.normal(size=80)
    model = {"prior": "l1-ball", "intercept": True, "draws": 3000, "seed": 0}
    sweeping = pk.sample(y, H, **model)
    monkeypatch.setattr(_columns, "whole_gram", lambda *_: None)
    assert_same_inclusion(sweeping, pk.sample(y, H, **model))
    included = 1.0 * (sweeping.draws["x"] != 0)
    chances = sweeping.estimates["inclusion"]
    errors = np.sqrt(chances * (1 - chances) / np.nan_to_num(ess_and_rhat(included)[0], nan=12_000))
    assert chances.min() > 0
    assert np.all(np.abs(chances - included.mean(axis=(0, 1))) < 4.5 * errors + 3e-4)


@pytest.mark.filterwarnings("ignore::priorkit.ModelWarning")
@pytest.mark.parametrize("noise", [1, 1e-7])
def test_the_misfit_from_products_is_that_of_the_rows(noise):
    rng = np.random.default_rng(0)
    H = rng.normal(size=(500, 6))
    y = 1000 + H[:, :2] @ [3, -2] + noise * rng.normal(size=500)
    prior = {"name": "l1-ball", "scale": 2, "zero_fraction": 0.5}
    likelihood = {"name": "gaussian", "noise_sd": noise}
    result = pk.sample(y, H, prior=prior, likelihood=likelihood, intercept=True, seed=0)
    x, level = result.draws["x"][0], result.draws["intercept"][0]
    squares = np.sum((y - x @ H.T - level[:, None]) ** 2, axis=1) / noise**2
    expected = -squares / 2 - np.abs(x).sum(axis=1) / 2 - np.count_nonzero(x, axis=1) * np.log(4)
    assert np.ptp(result.stats["lp"][0] - expected) < 1e-3
