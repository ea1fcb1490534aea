"""A signal with so many non-zeros that none stands out."""

import numpy as np
import pytest

from priorkit._model.assembly import build_model
from priorkit_l1ball._sparse._modes._search import PLAUSIBLE
from truths import sample_quietly


@pytest.mark.parametrize("proposal", ["gibbs", "nuts"])
@pytest.mark.parametrize("sparsity", [{}, {"radius": {"name": "exponential", "mean": 100}}])
def test_a_crowded_signal_is_not_taken_for_noise(proposal, sparsity):
    rng = np.random.default_rng(0)
    matrix, truth = rng.normal(size=(120, 120)), np.append(rng.normal(5, 1, 45), np.zeros(75))
    y, prior = matrix @ truth + rng.normal(size=120), {"name": "l1-ball", **sparsity}
    result = sample_quietly(
        y, matrix, prior=prior, proposal=proposal, chains=1, warmup=100, draws=100, seed=0
    )
    assert np.array_equal(result.estimates["inclusion"] > 0.5, truth != 0)


@pytest.mark.parametrize("shape", [(30, 30), (40, 400), (200, 50)])
def test_noise_is_not_taken_for_a_crowded_signal(shape):
    rng = np.random.default_rng(0)
    for _ in range(5):
        model = build_model(rng.normal(size=shape[0]), rng.normal(size=shape), prior="l1-ball")
        modes = model.prior._modes(model).modes
        assert not any(len(mode.subset) > 4 and mode.gap < PLAUSIBLE for mode in modes)
