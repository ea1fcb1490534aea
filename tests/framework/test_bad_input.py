"""Bad input gets one clear error before any sampling."""

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import priorkit as pk

H, Y = np.arange(12.0).reshape(4, 3) ** 2, np.arange(4.0)
TABLE = pd.DataFrame(H, columns=["a", "b", "c"])


@attrs.frozen
class Nowhere:
    def log_density(self, x):
        return -np.inf


@attrs.frozen
class Unsummed:
    def log_density(self, x):
        return -(x**2)


class Unlevelled:
    columns = ("lower", "upper")

    def estimate(self, run):
        return np.zeros((2, 3))


CASES = [
    *[
        ({"proposal": {"name": name, "step_size": 1, "target_acceptance": 0.9}}, "only one of")
        for name in ("nuts", "mala", "random-walk", "p-mala", "3mh")
    ],
    ({"estimators": [Unlevelled()]}, "needs a `probability`"),
    ({"y": TABLE[::-1], "operator": TABLE, "batch_axis": 1}, "align them"),
    ({"y": np.ones(5)}, r"\(5,\).*\(4, 3\)"),
    ({"shape": 7}, r"\(7,\).*\(4, 3\)"),
    ({"y": [1, 2, np.nan, 4]}, "y has NaN at index 2"),
    ({"operator": np.where(H == 25, np.inf, H)}, "infinite.*row 1, column 2"),
    ({"operator": TABLE.replace(25, np.nan)}, "NaN at row 1, column 'c'"),
    ({"operator": sparse.csr_array(np.where(H == 25, np.nan, H))}, "row 1, column 2"),
    ({"operator": TABLE.set_axis(["a", "a", "c"], axis=1)}, "2 columns named 'a'"),
    ({"y": pd.Series(Y, [4, 3, 2, 1]), "operator": TABLE.set_axis([1, 2, 3, 4])}, "align"),
    ({"y": pd.Series(Y)[::-1], "operator": TABLE}, "different orders"),
    ({"operator": H.T}, "transpose"),
    (
        {"operator": TABLE.rename(columns={"a": "intercept"}), "intercept": True},
        "named 'intercept'",
    ),
    ({"likelihood": {"name": "gaussian", "noise_sd": 1e-200}}, "too extreme"),
    ({"estimators": {"name": "mmse", "label": "x_dim_0"}}, "clash"),
    ({"y": Y + 1j}, "complex"),
    ({"operator": H * 1j}, "complex"),
    ({"y": []}, "empty"),
    ({"prior": "l1ball"}, "Did you mean 'l1-ball'"),
    ({"prior": {"name": "laplace", "scael": 1}}, "Did you mean 'scale'"),
    ({"prior": {"scale": 1}}, 'needs a "name"'),
    ({"prior": None}, "name a prior"),
    ({"chain": 2}, "Did you mean 'chains'"),
    ({"estimators": ["mmes"]}, "Did you mean 'mmse'"),
    ({"estimators": ["mmse", "mmse"]}, "label"),
    ({"estimators": ["inclusion"]}, "no exact zeros"),
    ({"operator": "cumsum"}, "Did you mean 'cumulative-sum'"),
    ({"prior": {"name": "laplace", "scale": -1}}, "scale must be positive"),
    ({"prior": {"name": "laplace", "scale": True}}, "scale must be one number"),
    ({"prior": {"name": "laplace", "scale": {"name": "gamma", "shape": 1}}}, "rate must be given"),
    ({"prior": {"name": "l1-ball", "zero_fraction": 1.5}}, "between 0 and 1"),
    ({"prior": {"name": "l1-ball", "zero_fraction": "jeffreys"}}, "hyperprior ranges"),
    ({"prior": {"name": "l1-ball", "radius": 1, "threshold": 1}}, "only one of"),
    ({"prior": {"name": "gaussian", "sd": [1, 2]}}, r"\(2,\).*\(3,\)"),
    ({"likelihood": {"name": "gaussian", "noise_sd": 1, "snr_db": 3}}, "only one of"),
    ({"prior": "l1-ball", "proposal": "block-gibbs"}, "scale mixture.*Proposals that do: gibbs"),
    ({"likelihood": "huber", "proposal": "block-gibbs"}, "Proposals that do: .*nuts"),
    ({"prior": "flat", "operator": H[:, [0, 0, 1]]}, "improper"),
    ({"prior": Nowhere()}, "'Nowhere' is -inf"),
    ({"prior": Unsummed()}, "'Unsummed' must return one number"),
    ({"draws": 0}, "draws must be a whole number"),
    ({"seed": -1}, "seed"),
    ({"intercept": "no"}, "true or false"),
    ({"init": np.ones(2)}, r"\(2,\).*\(3,\)"),
    ({"init": {"prior.scale": -1}}, "positive"),
    ({"executor": "dask"}, "executor must be"),
    ({"y": None, "likelihood": "gaussian"}, "needs data"),
]


@pytest.mark.parametrize(("change", "message"), CASES)
def test_is_refused_before_sampling(change, message):
    # A run of this length would never end.
    arguments = {"y": Y, "operator": H, "prior": "laplace", "warmup": 10**10, **change}
    with pytest.raises(pk.PriorkitError, match=message):
        pk.sample(**arguments)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"seed": 0}, "only to sample"), ({"estimators": "mmse"}, "needs draws")],
)
def test_solve_refuses_what_needs_chains(change, message):
    with pytest.raises(pk.InputError, match=message):
        pk.solve(Y, H, prior="laplace", **change)
