import copy
import decimal

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import priorkit as pk
from priorkit._foundations.arrays import real_array

H = np.random.default_rng(0).integers(-5, 6, (12, 3)).astype(float)
Y = H @ [2, 0, -1] + np.arange(12) % 3


def _read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def _pandas(array):
    return pd.Series(array) if array.ndim == 1 else pd.DataFrame(array)


FORMS = {
    "list": lambda array: array.tolist(),
    "int8": lambda array: array.astype(np.int8),
    "float32": lambda array: array.astype(np.float32),
    "big-endian": lambda array: array.astype(">f8"),
    "read-only": _read_only,
    "fortran": np.asfortranarray,
    "strided": lambda array: np.repeat(array[::-1], 2, axis=0)[::-2],
    "nothing masked": np.ma.masked_invalid,
    "decimal": lambda array: np.vectorize(decimal.Decimal)(array),
    "pandas": _pandas,
    "nullable": lambda array: _pandas(array).astype("Int64"),
}


def _draws(y, operator):
    options = {"intercept": True, "standardize": True, "seed": 0, "cores": 1, "chains": 2}
    return pk.sample(y, operator, prior="gaussian", **options).draws["x"]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_draws_and_is_left_alone(form):
    y, operator = FORMS[form](Y.copy()), FORMS[form](H.copy())
    before = copy.deepcopy((y, operator))
    np.testing.assert_array_equal(_draws(y, operator), _draws(Y, H))
    for given, kept in zip((y, operator), before, strict=True):
        assert np.array_equal(given, kept)
        if isinstance(given, np.ndarray):
            assert given.flags.writeable == (form != "read-only")


def test_a_sparse_matrix_is_left_alone():
    unsorted = sparse.csr_array(([1.0, 0, 2, 3], [1, 0, 1, 0], [0, 3, 4]))
    pk.sample([1, 2], unsorted, prior={"name": "gaussian", "sd": 1}, seed=0, cores=1)
    assert (unsorted.data.tolist(), unsorted.indices.tolist()) == ([1, 0, 2, 3], [1, 0, 1, 0])


@pytest.mark.parametrize(
    "values",
    [
        [1, np.nan, 3],
        [1, None, 3],
        np.ma.masked_equal([1, 2, 3], 2),
        pd.Series([1, pd.NA, 3]),
        pd.Series([1, None, 3], dtype="Int64"),
    ],
)
def test_missing_values(values):
    with pytest.raises(pk.InputError, match=r"index 1.*unobserved"):
        real_array(values, "y")
    np.testing.assert_array_equal(real_array(values, "y", gaps=True), [1, np.nan, 3])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, 2, "3"], "'3' at index 2"),
        ([[1, 2], [3]], "ragged"),
        ([], "empty"),
        ([1j], "complex"),
        ([1, 10**400], "infinite value at index 1"),
        ([np.nan], "every value"),
        ("y.csv", "read_spec"),
        ({"a": 1}, "real numbers"),
        (iter([1]), "real numbers"),
        (sparse.eye_array(2), "toarray"),
        (np.zeros(2, [("a", float)]), "fields a"),
        (np.array(["2020-01-01"], "datetime64[ns]"), "real numbers"),
        (pd.Series([1, np.inf], ["a", "b"]), "index 'b'"),
        (pd.DataFrame({"y": [1], "day": pd.to_datetime(["2020-01-01"])}), "column 'day'.*index"),
    ],
)
def test_refusals(values, message):
    with pytest.raises(pk.InputError, match=message):
        real_array(values, "y", gaps=True)
