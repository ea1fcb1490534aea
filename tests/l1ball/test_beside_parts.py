"""The l1-ball beside other parts, against importance sampling."""

import numpy as np
import pytest
from scipy import stats

from truths import assert_matches_weighted, sample_quietly

H = np.array([[1.0, 0.9, 0.1], [0.5, 0.6, -1.0], [-0.7, -0.5, 0.3], [0.2, 0.0, 0.4]])
Z = np.array([[1.0], [0.2], [-1.0], [0.5]])
Y = np.array([1.5, 0.4, -1.2, 0.3])
COUNT = 200_000


@pytest.mark.parametrize(
    ("other", "df", "proposal"),
    [("gaussian", 0, "gibbs"), ("flat", 0, "gibbs"), ("flat", 5, "gibbs"), ("gaussian", 0, "nuts")],
)
def test_matches_importance_sampling(other, df, proposal):
    noise = {"name": "student-t", "df": df} if df else {"name": "gaussian"}
    sparse = {"name": "l1-ball", "zero_fraction": 0.6, "scale": 1}
    rest = {"name": "gaussian", "sd": 2} if other == "gaussian" else other
    result = sample_quietly(
        Y,
        parts={
            "sparse": {"operator": H, "prior": sparse, "proposal": proposal},
            "rest": {"operator": Z, "prior": rest},
        },
        likelihood={**noise, "noise_sd": 0.6},
        draws=3000,
        seed=0,
    )
    rng = np.random.default_rng(1)
    x = rng.laplace(size=(COUNT, 3)) * (rng.random((COUNT, 3)) > 0.6)
    b = rng.uniform(-12, 12, (COUNT, 1)) if other == "flat" else 2 * rng.normal(size=(COUNT, 1))
    law = stats.t(df, scale=0.6) if df else stats.norm(scale=0.6)
    drawn = result.draws["sparse.x"]
    assert_matches_weighted(
        np.concatenate([drawn, drawn != 0, result.draws["rest.x"]], -1),
        np.concatenate([x, x != 0, b], -1),
        law.logpdf(Y - x @ H.T - b @ Z.T).sum(axis=1),
    )
