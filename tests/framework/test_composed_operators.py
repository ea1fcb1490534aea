"""Operators for series, and operators made of others, against matrices written out by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator

import priorkit as pk
from priorkit._model.assembly import build_model
from priorkit._operators.algebra import project
from priorkit.plugin import Operator, resolve_operator
from truths import assert_mean, sample_quietly

RNG, N = np.random.default_rng(0), 12
TIMES, Y = np.cumsum(RNG.uniform(0.5, 2, N)), RNG.normal(size=N)
RAMPS, STEPS = np.maximum(TIMES[:, None] - TIMES[:-1], 0), np.tri(N)
CAUSAL = {"name": "convolution", "kernel": [1, 0.5, 0.2], "causal": True}
LAGS = linalg.toeplitz(np.r_[1, 0.5, 0.2, np.zeros(N - 3)], np.eye(N)[0])
DENSE = RNG.normal(size=(5, N))


def product(*of):
    return {"name": "product", "of": list(of)}


def stack(*of):
    return {"name": "stack", "of": list(of)}


CASES = [
    ({"name": "ramps", "times": TIMES}, RAMPS),
    (CAUSAL, LAGS),
    (product(CAUSAL, "cumulative-sum"), LAGS @ STEPS),
    (product(CAUSAL, CAUSAL), LAGS @ LAGS),
    (product(DENSE, CAUSAL, {"name": "ramps", "times": TIMES}), DENSE @ LAGS @ RAMPS),
    (product("cumulative-sum", DENSE.T), STEPS @ DENSE.T),
    (product("cumulative-sum", "cumulative-sum"), STEPS @ STEPS),
    (stack("identity", CAUSAL), np.vstack([np.eye(N), LAGS])),
    (stack(DENSE, "cumulative-sum", CAUSAL), np.vstack([DENSE, STEPS, LAGS])),
]


@pytest.mark.parametrize(("table", "matrix"), CASES, ids=range(len(CASES)))
def test_products_and_columns_match_the_matrix(table, matrix):
    operator = resolve_operator(table, matrix.shape[1:])
    basis = np.linalg.qr(RNG.normal(size=(len(matrix), 2)))[0].T
    projected = project(operator, basis, basis @ matrix), matrix - basis.T @ basis @ matrix
    for built, expected in ((operator, matrix), projected):
        np.testing.assert_allclose(built.dense(), expected, atol=1e-12)
        r = RNG.normal(size=len(matrix))
        np.testing.assert_allclose(built.adjoint(r), r @ expected, atol=1e-11)
        for squares in (built.column_squares(), built.native().squared_column_norms()):
            np.testing.assert_allclose(squares, np.sum(expected**2, axis=0), atol=1e-10)


@pytest.mark.parametrize("case", [0, 2, 8])
@pytest.mark.parametrize("noise", ["gaussian", "ar1"])
def test_a_sweep_over_weighted_columns_matches_the_closed_form(case, noise):
    table, matrix = CASES[case]
    rows = len(matrix)
    y, weights = np.cos(np.arange(rows)), 2 ** np.sin(np.arange(rows))
    correlation = 0.5 if noise == "ar1" and case != 8 else 0
    model = {
        "prior": {"name": "gaussian", "sd": 0.1},
        "likelihood": {"name": "ar1", "correlation": 0.5} if correlation else {"name": "gaussian"},
    }
    model["likelihood"]["noise_sd"] = 2
    result = sample_quietly(
        y, table, **model, weights=weights, intercept=True, proposal="gibbs", draws=4000, seed=0
    )
    covariance = 4 * linalg.toeplitz(correlation ** np.arange(rows))
    whitened = np.c_[matrix, np.ones(rows), y] * np.sqrt(weights)[:, None]
    products = whitened.T @ np.linalg.solve(covariance, whitened)
    spread = np.linalg.inv(products[:-1, :-1] + np.diag([100] * matrix.shape[1] + [0]))
    draws = np.dstack([result.draws["x"], result.draws["intercept"]]) - spread @ products[:-1, -1]
    assert_mean(draws, 0)
    assert_mean(draws**2, np.diag(spread))


def test_long_series_form_no_square_matrix():
    y = np.zeros(200_000)
    for table in ("ramps", product(CAUSAL, "cumulative-sum")):
        assert resolve_operator(table, y.shape).matrix is None
    model = build_model(y, "cumulative-sum", prior="l1-ball", likelihood="ar1", intercept=True)
    assert model.operator.matrix is None


def columns(y, operator, **model):
    return build_model(y, operator, prior="gaussian", **model).physical.dense()


def test_times_come_from_the_labels_or_the_key():
    np.testing.assert_allclose(columns(pd.Series(Y, TIMES), "ramps"), RAMPS, atol=1e-12)
    kept = np.r_[0:5, 8:15]
    for frequency in ("MS", "ME", "QS", "D", "h", "YS"):
        dates = pd.date_range("2019", periods=15, freq=frequency)[kept]
        expected = np.maximum(kept[:, None] - kept[:-1], 0)
        np.testing.assert_allclose(columns(pd.Series(Y, dates), "ramps"), expected)
        np.testing.assert_allclose(columns(Y, {"name": "ramps", "times": dates}), expected)
    with pytest.warns(pk.PriorkitWarning, match="evenly spaced"):
        columns(pd.Series(Y, [f"{day}/01/2020" for day in range(1, 13)]), "ramps")
    with pytest.warns(pk.PriorkitWarning, match="units of the labels"):
        columns(pd.Series(Y, 1990 + np.arange(N) / 4), {"name": "seasonal", "period": 4})
    with pytest.raises(pk.InputError, match="rising order"):
        columns(pd.Series(Y, TIMES[::-1]), "ramps")
    with pytest.raises(pk.InputError, match="11 times for a series of 12"):
        columns(Y, {"name": "polynomial", "times": TIMES[1:]})


@pytest.mark.parametrize("period", [3, 4])
def test_a_season_spans_the_effects_that_sum_to_zero(period):
    season = columns(Y, {"name": "seasonal", "period": period})
    effects = np.eye(period)[np.arange(N) % period] - 1 / period
    assert season.shape[1] == period - 1
    assert linalg.subspace_angles(season, effects).max() < 1e-9


def test_a_polynomial_leaves_the_constant_to_an_intercept():
    table = {"name": "polynomial", "degree": 2, "times": TIMES}
    assert linalg.subspace_angles(columns(Y, table), np.vander(TIMES, 3)).max() < 1e-9
    np.testing.assert_array_equal(columns(Y, table, intercept=True), columns(Y, table)[:, 1:])


class Doubling(Operator):
    def forward(self, x):
        return 2 * x

    adjoint = forward


def test_operator_objects_give_x_its_shape():
    image = Y.reshape(3, 4)
    assert build_model(Y, Doubling((3, 4), (3, 4)), prior="gaussian").shape == (3, 4)
    np.testing.assert_allclose(columns(image, Doubling((3, 4), (3, 4))), 2 * np.eye(N))
    with pytest.raises(pk.InputError, match="one row for each entry"):
        columns(Y[1:], Doubling((3, 4), (3, 4)))
    with_dims = aslinearoperator(sparse.eye_array(N))
    with_dims.dims = (3, 4)
    assert build_model(Y, with_dims, prior="gaussian").shape == (3, 4)
    assert build_model(Y, with_dims, prior="gaussian", shape=N).shape == (N,)
