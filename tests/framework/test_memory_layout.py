"""Draws do not depend on where a chain's arrays lie in memory.

A vectorised loop falls back on its scalar version when two arrays are close. Both must round alike.
"""

import numpy as np
import pytest

import priorkit as pk
from priorkit_ext.engine import native
from truths import assert_same_run

pytestmark = pytest.mark.filterwarnings("ignore::priorkit.ConvergenceWarning")


def packed(direction):
    """Return an allocator that lays each array right after the last one, or right before it."""
    arena, edge = np.zeros(400_000), 200_000

    def allocate(shape):
        nonlocal edge
        start, edge = edge, edge + direction * int(np.prod(shape))
        return arena[min(start, edge) : max(start, edge)].reshape(shape)

    return allocate


@pytest.mark.parametrize("size", [4, 6, 13])
@pytest.mark.parametrize(
    ("prior", "proposal"),
    [
        ("gaussian", "nuts"),
        ("laplace", "mala"),
        ("horseshoe", "auto"),
        ("l1-ball", "gibbs"),
        ("l1-ball", "nuts"),
        ("democratic", "auto"),
        ("democratic", "p-mala"),
        ("student-t", "3mh"),
    ],
)
def test_tightly_packed_arrays_give_the_same_draws(monkeypatch, prior, proposal, size):
    rng = np.random.default_rng(0)
    y, matrix = rng.normal(size=5), rng.normal(size=(5, size))
    model = {"prior": prior, "proposal": proposal, "chains": 1, "warmup": 50, "draws": 20}
    usual = pk.sample(y, matrix, seed=0, **model)
    for direction in (1, -1):
        monkeypatch.setattr(native, "aligned_zeros", packed(direction))
        assert_same_run(pk.sample(y, matrix, seed=0, **model), usual)


@pytest.mark.parametrize("prior", ["l1-ball", "democratic", "horseshoe"])
def test_chains_side_by_side_give_the_same_draws(prior):
    rng = np.random.default_rng(0)
    y, matrix = rng.normal(size=70), rng.normal(size=(70, 90))
    model = {"prior": prior, "chains": 2, "warmup": 20, "draws": 20, "seed": 0}
    assert_same_run(*(pk.sample(y, matrix, cores=cores, **model) for cores in (1, 2)))
