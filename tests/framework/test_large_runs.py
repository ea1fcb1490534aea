"""The memory budget, size limits and batches."""

import numpy as np
import pytest
from scipy import sparse

import priorkit as pk
from truths import assert_mean

Y = np.random.default_rng(0).normal(size=100)
MODEL = {
    "prior": {"name": "gaussian", "sd": 1},
    "likelihood": {"name": "gaussian", "noise_sd": 1},
    "warmup": 10,
    "seed": 0,
}


def test_draws_over_the_budget_are_thinned_but_estimates_see_them_all(tmp_path):
    whole = pk.sample(Y, **MODEL)
    with pytest.warns(pk.PriorkitWarning, match="one in 4 is stored"):
        thinned = pk.sample(Y, memory_mb=1, **MODEL)
    np.testing.assert_array_equal(thinned.draws["x"], whole.draws["x"][:, ::4])
    np.testing.assert_array_equal(thinned.estimates["sd"], whole.estimates["sd"])
    thinned.save(tmp_path / "run.nc")
    np.testing.assert_array_equal(pk.load(tmp_path / "run.nc").draws["x"], thinned.draws["x"])


def test_dropped_draws_leave_estimates_and_a_verdict():
    with pytest.warns(pk.PriorkitWarning, match="none is stored"):
        result = pk.sample(Y, memory_mb=0.01, **MODEL)
    assert "x" not in result.draws
    assert result.verdict.smallest_ess > 1000
    exact = Y / 2 + np.array([[-1], [1]]) * 1.6449 * 0.5**0.5
    # The standard error of mean + 1.645 sd, from 4000 independent draws, is 0.017.
    np.testing.assert_allclose(result.estimates["interval"], exact, atol=5 * 0.017)
    assert len(result.summary()) == 100


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"draws": 1e12}, "GB.*thin"),
        ({"chains": 10**9}, "GB"),
        ({"warmup": 10**13}, "iterations"),
        ({"draws": 10**7, "chains": 1, "y": np.ones(10**5), "memory_mb": 1e9}, "GB"),
        ({"y": None, "likelihood": None, "shape": 10**12}, "GB"),
    ],
)
def test_work_that_cannot_fit_is_refused(keywords, message):
    with pytest.raises(pk.InputError, match=message):
        pk.sample(**{"y": Y, **MODEL, **keywords})


def test_a_dense_factor_of_a_million_unknowns_is_refused():
    size = 10**6
    wrapped = sparse.eye_array(size) + sparse.eye_array(size, k=size - 1)
    with pytest.raises(pk.InputError, match=r"1,000,000 x 1,000,000 .* GB.*nuts"):
        pk.sample(np.ones(size), wrapped, proposal="block-gibbs", **MODEL)


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_a_batch_is_separate_problems(axis, tmp_path):
    matrix, signals = np.array([[1.0, 0], [1, 1], [0, 2]]), Y[:15].reshape(5, 3)
    result = pk.sample(np.moveaxis(signals, 0, axis), matrix, batch_axis=axis, **MODEL)
    exact = np.linalg.solve(matrix.T @ matrix + np.eye(2), matrix.T @ signals.T).T
    assert result.estimates["mmse"].shape == np.moveaxis(exact, 0, axis).shape
    assert_mean(result.draws["x"], np.moveaxis(exact, 0, axis))
    result.save(tmp_path / "run.nc")
    assert len(pk.load(tmp_path / "run.nc").summary()) == 10


def test_each_signal_of_a_batch_has_its_own_parameters():
    signals = np.stack([Y, 1000 * Y])
    result = pk.sample(signals, np.ones((100, 1)), prior="gaussian", batch_axis=0, seed=0)
    noise = result.draws["likelihood.noise_variance"]
    assert_mean(noise[..., 1] / 1e6 - noise[..., 0], 0)
