"""How many columns of a matrix-free operator are read, at set-up and in the first iterations."""

import numpy as np
import pytest
from scipy import fft
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from truths import BareMixture, sample_quietly

SHAPE = (72, 72)
SIZE = 72 * 72
RNG = np.random.default_rng(0)
GAINS = RNG.uniform(0.7, 1.3, SHAPE)
FREQUENCIES = np.hypot(*np.meshgrid(fft.rfftfreq(72), fft.fftfreq(72)))
# Neither is local or circular. The blur's columns are much alike, and the scrambler's are not.
TRANSFERS = {
    "blur": np.exp(-8 * FREQUENCIES),
    "scrambler": fft.rfft2(RNG.normal(size=SHAPE)) / 72,
}
PRIORS = [
    *("democratic", "gaussian", "gmep", "hierarchical-id", "horseshoe", "l1-ball", "laplace"),
    *("nuclear-ball", "smooth", "smooth-lp", "student-t", "total-variation"),
    {"name": "group-l1-ball", "groups": np.arange(SIZE) // 4},
]


def columns_read(transfer, **model):
    read = set()

    def forward(x):
        if np.count_nonzero(x) == 1:
            read.add(np.abs(x).argmax())
        return fft.irfft2(transfer * fft.rfft2(GAINS * x.reshape(SHAPE))).ravel()

    def adjoint(r):
        return (GAINS * fft.irfft2(transfer.conj() * fft.rfft2(r.reshape(SHAPE)))).ravel()

    operator = LinearOperator((SIZE, SIZE), forward, adjoint, dtype=float)
    y = np.random.default_rng(1).normal(forward(5.0 * (np.arange(SIZE) % 500 == 250)), 0.05)
    if "parts" in model:
        own = {"operator": operator, "shape": SHAPE}
        model["parts"] = {name: own | {"prior": each} for name, each in model["parts"].items()}
    else:
        model |= {"operator": operator, "shape": SHAPE}
    sample_quietly(y, **model, chains=1, warmup=2, draws=2, seed=0)
    return len(read)


@pytest.mark.spread(0.3)
@pytest.mark.parametrize("operator", TRANSFERS)
@pytest.mark.parametrize("likelihood", ["gaussian", "student-t"])
@pytest.mark.parametrize("prior", PRIORS, ids=lambda p: p if isinstance(p, str) else p["name"])
def test_under_any_prior(prior, likelihood, operator):
    assert columns_read(TRANSFERS[operator], prior=prior, likelihood=likelihood) < SIZE / 4


@pytest.mark.spread(0.3)
@pytest.mark.parametrize("operator", TRANSFERS)
@pytest.mark.parametrize(
    "model",
    [
        {"prior": "l1-ball", "intercept": True, "positive": True},
        {"prior": "l1-ball", "likelihood": "ar1"},
        {"prior": "l1-ball", "basis": "wavelet"},
        {"prior": "total-variation", "positive": True},
        {"prior": "total-variation", "proposal": "3mh"},
        {"prior": "horseshoe", "proposal": "gibbs"},
        {"prior": "horseshoe", "likelihood": BareMixture()},
        {"prior": "student-t", "likelihood": BareMixture()},
        {"parts": {"one": "l1-ball", "other": "l1-ball"}},
        {"parts": {"one": "l1-ball", "other": "smooth"}},
    ],
    ids=str,
)
def test_with_options(model, operator):
    assert columns_read(TRANSFERS[operator], **model) < SIZE / 4


@pytest.mark.parametrize("proposal", ["gibbs", "block-gibbs"])
def test_a_proposal_that_needs_the_matrix_forms_it_once(proposal):
    rng, read = np.random.default_rng(0), []
    matrix = rng.normal(size=(700, 400))

    def forward(x):
        read.append(np.count_nonzero(x) == 1)
        return matrix @ x.ravel()

    operator = LinearOperator(matrix.shape, forward, lambda r: r.ravel() @ matrix, dtype=float)
    model = {"prior": "horseshoe", "proposal": proposal}
    sample_quietly(rng.normal(matrix[:, 0]), operator, **model, chains=2, warmup=2, draws=2, seed=0)
    assert 400 <= sum(read) < 2 * 400


@pytest.mark.parametrize("band", [3, 700])
@pytest.mark.parametrize("shape", [(700, 400), (400, 700)])
def test_block_draws_from_the_formed_matrix_are_exact(shape, band):
    rng, draws = np.random.default_rng(0), 400
    matrix = np.triu(np.tril(rng.normal(size=shape), band), -band)
    y = rng.normal(matrix @ rng.normal(size=shape[1]))
    result = sample_quietly(
        y,
        aslinearoperator(matrix),
        prior={"name": "gaussian", "sd": 1},
        likelihood={"name": "gaussian", "noise_sd": 1},
        proposal="block-gibbs",
        chains=1,
        warmup=0,
        draws=draws,
        seed=0,
    )
    precision = matrix.T @ matrix + np.eye(shape[1])
    errors = result.draws["x"][0] - np.linalg.solve(precision, y @ matrix)
    squares = np.sum(errors @ precision * errors, axis=1)  # independent and chi-square
    assert abs(squares.mean() - shape[1]) < 4 * np.sqrt(2 * shape[1] / draws)


def test_a_tree_on_a_few_long_columns_takes_whole_products():
    matrix, read = np.random.default_rng(0).normal(size=(20_000, 16)), []

    def forward(x):
        read.append(np.count_nonzero(x) == 1)
        return matrix @ x.ravel()

    operator = LinearOperator(matrix.shape, forward, lambda r: r.ravel() @ matrix, dtype=float)
    y = np.random.default_rng(1).normal(matrix.sum(axis=1))
    result = sample_quietly(
        y, operator, prior="hierarchical-id", chains=1, warmup=30, draws=20, seed=0
    )
    assert sum(read) < 3 * 16
    np.testing.assert_allclose(result.estimates["mmse"], 1, atol=5 / 20_000**0.5)
