"""The sampler that needs only whole products, and the models that are left to it."""

import numpy as np
import pytest
from scipy import fft, stats
from scipy.sparse.linalg import LinearOperator

import priorkit as pk
from truths import assert_matches_weighted, assert_mean, sample_quietly

GROUPS = {"name": "group-l1-ball", "groups": 4}
SIZE = 48 * 48


def counted(forward, adjoint, shape):
    """Return the operator, and a list that grows whenever one of its columns is read."""
    read = []

    def matvec(x):
        if np.count_nonzero(x) == 1:
            read.append(x.argmax())
        return forward(x.ravel())

    return LinearOperator(shape, matvec, lambda r: adjoint(r.ravel()), dtype=float), read


def scrambled(rows, size=SIZE):
    rng = np.random.default_rng(0)
    signs, gains = rng.choice([-1.0, 1.0], size), rng.uniform(0.5, 1, rows)
    kept = rng.permutation(size)[:rows]
    return counted(
        lambda x: gains * fft.dct(signs * x, norm="ortho")[kept],
        lambda r: signs * fft.idct(np.bincount(kept, gains * r, size), norm="ortho"),
        (rows, size),
    )


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("likelihood", ["gaussian", "poisson"])
def test_it_agrees_with_importance_sampling(likelihood, positive):
    rng, y = np.random.default_rng(0), np.array([3.0, 0, 1, 2])
    matrix = rng.normal(0.3, 0.6, (4, 5))
    result = sample_quietly(
        y,
        matrix,
        prior={"name": "l1-ball", "scale": 0.7, "zero_fraction": 0.6},
        likelihood={"name": "gaussian", "noise_sd": 1} if likelihood == "gaussian" else likelihood,
        positive=positive,
        standardize=False,
        proposal="parallel-gibbs",
        draws=3000,
        seed=0,
    )
    x = rng.laplace(0, 0.7, (300_000, 5)) * (rng.random((300_000, 5)) > 0.6)
    x = np.abs(x) if positive else x
    noise = stats.norm(x @ matrix.T).logpdf if likelihood == "gaussian" else None
    log_weights = (noise or stats.poisson(np.exp(x @ matrix.T)).logpmf)(y).sum(axis=1)
    found = result.draws["x"]
    assert_matches_weighted(np.dstack([found, found == 0]), np.hstack([x, x == 0]), log_weights)


@pytest.mark.parametrize("prior", ["l1-ball", GROUPS])
def test_many_changes_at_once_agree_with_one_at_a_time(prior):
    rng, (operator, _) = np.random.default_rng(1), scrambled(120, 240)
    x = np.append(rng.normal(size=40), np.zeros(200))
    y = rng.normal(operator @ x, 0.1)
    one, many = (
        sample_quietly(y, operator, prior=prior, proposal=proposal, chains=2, thin=2, seed=seed)
        for seed, proposal in enumerate(["gibbs", "parallel-gibbs"])
    )
    differences = [
        np.count_nonzero(one.draws["x"], axis=2) - np.count_nonzero(many.draws["x"], axis=2),
        *(
            one.draws[name] - many.draws[name]
            for name in ("prior.scale", "likelihood.noise_variance")
        ),
    ]
    assert_mean(np.dstack(differences), np.zeros(3))


@pytest.mark.parametrize(
    "model",
    [
        {"prior": "l1-ball"},
        {"prior": "l1-ball", "proposal": "gibbs"},
        {"prior": "l1-ball", "basis": "wavelet", "intercept": True},
        {"prior": "l1-ball", "likelihood": "bernoulli"},
        {"prior": GROUPS, "likelihood": "student-t"},
        {"prior": "laplace", "proposal": "gibbs"},
        {"prior": "smooth"},
        {"parts": {"spikes": {"prior": "l1-ball"}, "rest": {"prior": "horseshoe"}}},
        {"parts": {"spikes": {"prior": "l1-ball"}, "rest": {"prior": "gaussian"}}},
    ],
    ids=str,
)
def test_a_large_operator_is_not_read_by_column(model):
    operator, read = scrambled(SIZE // 2)
    y = np.random.default_rng(0).integers(2, size=SIZE // 2)
    sample_quietly(y, operator, **model, chains=1, warmup=3, draws=4, seed=0)
    assert len(read) < SIZE / 10


@pytest.mark.parametrize(
    "model",
    [
        {"prior": "democratic", "proposal": "gibbs"},
        {"prior": "democratic", "proposal": "gibbs", "likelihood": "huber"},
        {"prior": "total-variation", "proposal": "3mh", "positive": True},
        {"prior": "smooth-lp", "proposal": {"name": "3mh", "accept": "entries"}},
    ],
    ids=str,
)
@pytest.mark.parametrize("most_entries", [0, 20_000_000], ids=["whole", "by column"])
@pytest.mark.spread(0.5)
def test_a_sweep_reads_columns_only_before_it_begins(model, most_entries, monkeypatch):
    monkeypatch.setattr("priorkit._operators.stored_columns._MOST_ENTRIES", most_entries)
    operator, read = scrambled(SIZE // 2)
    y = np.random.default_rng(0).normal(size=SIZE // 2)
    sample_quietly(y, operator, **model, shape=(48, 48), chains=1, warmup=3, draws=4, seed=0)
    assert len(read) < 1.1 * SIZE


def test_a_sweep_keeps_a_matrix_too_large_for_memory_in_a_file(monkeypatch, tmp_path):
    monkeypatch.setattr("priorkit._operators.stored_columns._MOST_ENTRIES", 0)
    (operator, read), y = scrambled(SIZE // 2), np.random.default_rng(0).normal(size=SIZE // 2)
    model = {"prior": "democratic", "proposal": "gibbs", "chains": 1, "warmup": 0, "draws": 4}
    in_memory = sample_quietly(y, operator, **model, seed=0)
    monkeypatch.setattr("priorkit._operators.stored_columns.LARGEST_DENSE", 0)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    read.clear()
    with pytest.warns(UserWarning, match="which takes 0.021 GB in"):
        in_a_file = sample_quietly(y, operator, **model, seed=0)
    np.testing.assert_allclose(in_a_file.draws["x"], in_memory.draws["x"], atol=1e-6)
    assert len(read) < 1.1 * SIZE
    assert not list(tmp_path.iterdir())

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    with (
        pytest.warns(UserWarning, match="as a matrix"),
        pytest.raises(pk.InputError, match="written"),
    ):
        sample_quietly(y, operator, **model, seed=0)


def test_positive_groups_that_gibbs_refuses_are_not_left_to_a_gradient_path():
    rng = np.random.default_rng(0)
    matrix, x = rng.normal(size=(80, 24)), np.repeat([0, 2.0, 0, 0, 1.0, 0], 4)
    model = {"prior": {**GROUPS, "groups": np.arange(24) // 4}, "likelihood": "huber"}
    y = rng.normal(matrix @ x, 0.1)
    result = sample_quietly(y, matrix, **model, positive=True, chains=2, draws=300, seed=0)
    assert result.settings["proposal"][0]["name"] == "parallel-gibbs"
    np.testing.assert_allclose(result.estimates["mmse"], x, atol=0.06)  # 4 sds of least squares


def test_a_short_operator_is_read_by_row():
    operator, read = scrambled(300)
    y = np.random.default_rng(0).normal(size=300)
    result = sample_quietly(y, operator, prior="l1-ball", chains=1, warmup=3, draws=4, seed=0)
    assert result.settings["proposal"][0]["name"] == "gibbs"
    assert len(read) < 10


def test_nearly_equal_columns_keep_the_sampler_that_can_tell_them_apart():
    operator, _ = counted(np.cumsum, lambda r: np.cumsum(r[::-1])[::-1], (SIZE, SIZE))
    y = np.random.default_rng(0).normal(3.0 * (np.arange(SIZE) >= 900), 0.3)
    result = sample_quietly(y, operator, prior="l1-ball", chains=1, warmup=100, draws=50, seed=0)
    assert result.settings["proposal"][0]["name"] == "gibbs"
    assert np.abs(result.estimates["mmse"]).argmax() == 900


@pytest.mark.parametrize("intercept", [False, True])
def test_a_wide_blur_in_a_basis_is_left_to_whole_products(intercept):
    blur = {"name": "convolution", "kernel": np.full((11, 11), 1 / 121)}
    y = np.random.default_rng(0).normal(size=(48, 48))
    model = {"prior": "l1-ball", "basis": "wavelet", "intercept": intercept}
    result = sample_quietly(y, blur, **model, chains=1, warmup=3, draws=4, seed=0)
    assert result.settings["proposal"][0]["name"] == "parallel-gibbs"


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_default_finds_strong_spikes_in_any_units(unit):
    rng, (operator, _) = np.random.default_rng(2), scrambled(SIZE // 2)
    x = np.zeros(SIZE)
    x[::100] = rng.choice([-1, 1], len(x[::100])) * np.geomspace(1, 1000, len(x[::100]))
    y = unit * rng.normal(operator @ x, 0.03)
    result = sample_quietly(y, operator, prior="l1-ball", chains=2, warmup=300, draws=200, seed=0)
    assert result.settings["proposal"][0]["name"] == "parallel-gibbs"
    assert np.array_equal(result.estimates["inclusion"] > 0.9, x != 0)
    assert np.abs(result.estimates["mmse"] / unit - x).max() < 0.3
