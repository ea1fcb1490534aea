"""The l1-ball Gibbs sampler against the definition of the prior: project a latent vector."""

import functools
import tracemalloc

import numpy as np
import pytest
from scipy import sparse, stats

import priorkit as pk
from priorkit._registry.components import build
from priorkit_l1ball._sparse import _columns, _gibbs, _gram
from priorkit_l1ball._sparse._modes import _find
from truths import assert_matches_weighted, assert_mean, project_by_sorting, sample_quietly

H = np.array([[1.0, 0.9, 0.1], [0.5, 0.6, -1.0], [-0.7, -0.5, 0.3], [0.2, 0.0, 0.4]])
Y = np.array([1.5, 0.4, -1.2, 0.3])
COUNT = 300_000


def shrink(latent, threshold):
    return np.sign(latent) * np.maximum(np.abs(latent) - threshold[:, None], 0)


SPARSITY = {
    "radius": (
        {"name": "exponential", "mean": 2},
        lambda rng: rng.exponential(2, COUNT),
        lambda latent, radius, scale: project_by_sorting(latent, radius),
    ),
    "threshold": (
        {"name": "gamma", "shape": 3, "rate": 3},
        lambda rng: rng.gamma(3, 1 / 3, COUNT),
        lambda latent, threshold, scale: shrink(latent, threshold),
    ),
    "zero_fraction": (
        {"name": "beta", "a": 3, "b": 1},
        lambda rng: rng.beta(3, 1, COUNT),
        lambda latent, share, scale: shrink(latent, stats.expon.ppf(share, scale=scale)),
    ),
}
OPERATORS = {
    "dense": (H, H),
    "sparse": (sparse.csc_array(H), H),
    "zero column": (H * [1, 1, 0], H * [1, 1, 0]),
    "twin columns": (H[:, [0, 0, 2]], H[:, [0, 0, 2]]),
    "one column": (H[:, :1], H[:, :1]),
    "cumulative-sum": ("cumulative-sum", np.tri(4)),
    "identity": ("identity", np.eye(4)),
}


def compare_with_importance_sampling(key, operator, matrix, df):
    hyperprior, draw, project = SPARSITY[key]
    noise = {"name": "student-t", "df": df} if df else {"name": "gaussian"}
    result = pk.sample(
        Y,
        operator,
        prior={
            "name": "l1-ball",
            key: hyperprior,
            "scale": {"name": "gamma", "shape": 4, "rate": 4},
        },
        likelihood={**noise, "noise_sd": {"name": "uniform", "low": 0.5, "high": 1.5}},
        draws=10_000,
        seed=0,
    )
    assert result.settings["proposal"] == [{"name": "gibbs"}]
    rng = np.random.default_rng(1)
    scale, sd, sparsity = rng.gamma(4, 1 / 4, COUNT), rng.uniform(0.5, 1.5, COUNT), draw(rng)
    x = project(scale[:, None] * rng.laplace(size=(COUNT, matrix.shape[1])), sparsity, scale)
    law = stats.t(df, scale=sd[:, None]) if df else stats.norm(scale=sd[:, None])

    def features(x, *scalars):
        zeros = [x != 0] if key != "radius" or x.shape[-1] > 1 else []
        return np.concatenate([x, np.abs(x), *zeros, np.stack(scalars, -1)], -1)

    names = ["x", "prior.scale", f"prior.{key}", "likelihood.noise_sd"]
    assert_matches_weighted(
        features(*(result.draws[name] for name in names)),
        features(x, scale, sparsity, sd),
        law.logpdf(Y - x @ matrix.T).sum(axis=1),
    )


@pytest.mark.parametrize("key", SPARSITY)
@pytest.mark.parametrize("operator", OPERATORS)
@pytest.mark.spread(0.4)
def test_matches_importance_sampling(key, operator):
    compare_with_importance_sampling(key, *OPERATORS[operator], df=None)


@pytest.mark.parametrize("operator", ["dense", "cumulative-sum"])
def test_matches_importance_sampling_under_student_noise(operator):
    compare_with_importance_sampling("radius", *OPERATORS[operator], df=3)


def test_stays_exact_when_the_support_outgrows_the_joint_redraw(monkeypatch):
    monkeypatch.setattr(_gibbs, "_LARGEST_JOINT", 2)
    compare_with_importance_sampling("radius", H, H, df=None)


def compare_interleaved_copies(monkeypatch, columns, y, matrix, copies, df, sample, x, log_weights):
    """Compare the mean over the copies with importance sampling from x, weighted to the prior."""
    if columns == "full cache":
        monkeypatch.setattr(_gram, "_LARGEST_GRAM", 0)
        monkeypatch.setattr(_columns, "_CACHE_BYTES", 0)
    noise = {"name": "student-t", "df": df} if columns == "residual" else {"name": "gaussian"}
    result = sample(
        np.repeat(y, copies),
        sparse.kron(matrix, sparse.eye_array(copies)),
        prior={"name": "l1-ball", "scale": 1, "zero_fraction": 0.7},
        likelihood={**noise, "noise_sd": 0.5},
        chains=2,
        seed=0,
    )
    law = stats.t(df, scale=0.5) if columns == "residual" else stats.norm(scale=0.5)
    draws = result.draws["x"].reshape(2, -1, matrix.shape[1], copies)
    assert_matches_weighted(
        np.concatenate([draws, draws**2, draws[:, :, :3] != 0], axis=2).mean(axis=3),
        np.concatenate([x, x**2, x[:, :3] != 0], axis=1),
        law.logpdf(y - x @ matrix.T).sum(axis=1) + log_weights,
    )


@pytest.mark.parametrize("columns", ["whole Gram matrix", "full cache", "residual"])
@pytest.mark.spread(0.5)
def test_interleaved_copies_of_a_small_problem_each_match_it(monkeypatch, columns):
    rng, sample = np.random.default_rng(1), functools.partial(pk.sample, warmup=200, draws=2000)
    x = rng.laplace(size=(COUNT, 3)) * (rng.random((COUNT, 3)) > 0.7)
    compare_interleaved_copies(monkeypatch, columns, Y, H, 60, 4, sample, x, 0)


# 140 copies have more columns than the sweep finds products for at a time.
@pytest.mark.parametrize(
    ("columns", "copies"), [("whole Gram matrix", 140), ("full cache", 70), ("residual", 70)]
)
def test_the_sweep_alone_is_exact_for_entries_that_are_clear_at_times(monkeypatch, columns, copies):
    monkeypatch.setattr(_gibbs, "_LARGEST_JOINT", 1)
    monkeypatch.setattr(_find, "_LARGEST_COPY", 0)  # no search, and so no jumps
    matrix = np.column_stack([np.vstack([H, np.zeros(3)]), [1, 0.5, -0.7, 0.2, 3]])
    y, rng = np.append(Y, 0) + 1.4 * matrix[:, 3], np.random.default_rng(1)
    x = rng.laplace(size=(COUNT, 4)) * (rng.random((COUNT, 4)) > 0.7)
    x[:, 3] = rng.uniform(0.3, 2.5, COUNT)  # six deviations either way
    # Too short for one copy, but their mean is what counts.
    sample = functools.partial(sample_quietly, warmup=100, draws=600)
    compare_interleaved_copies(monkeypatch, columns, y, matrix, copies, 30, sample, x, -x[:, 3])


def test_entries_far_above_the_noise_are_shifted_normals():
    y = np.array([40.0, -25, 7, -7])
    prior = {"name": "l1-ball", "scale": 0.5, "zero_fraction": 0.5}
    noise = {"name": "gaussian", "noise_sd": 0.5}
    errors = pk.sample(y, prior=prior, likelihood=noise, seed=0).draws["x"] - (y - np.sign(y) / 2)
    assert_mean(errors, np.zeros(4))
    assert_mean(errors**2, np.full(4, 0.25))
    for share in (0.05, 0.3, 0.5, 0.7, 0.95):
        assert_mean(errors < stats.norm.ppf(share, scale=0.5), np.full(4, share))


def test_support_size_under_a_fixed_radius_is_truncated_poisson():
    prior, rng = (
        build("prior", {"name": "l1-ball", "scale": 2, "radius": 6}),
        np.random.default_rng(0),
    )
    sizes = np.count_nonzero([prior.draw((6,), rng) for _ in range(8000)], axis=1)
    corollary_1 = np.append(stats.poisson.pmf(np.arange(5), 3), stats.poisson.sf(4, 3))
    assert_mean(sizes.reshape(4, -1, 1) == np.arange(1, 7), corollary_1)


def test_support_size_under_an_exponential_radius_is_truncated_geometric():
    prior = {"name": "l1-ball", "scale": 2, "radius": {"name": "exponential", "mean": 5}}
    result = pk.sample(None, shape=6, prior=prior, draws=20_000, seed=0)
    equation_9 = np.append(0.4 / 1.4 ** np.arange(1, 6), 1.4**-5)
    assert_mean(result.draws["support_size"][..., None] == np.arange(1, 7), equation_9)
    assert_mean(result.draws["prior.radius"], 5)


@pytest.mark.parametrize("shape", [(100, 10), (50, 400)])
def test_pure_noise_selects_nothing(shape):
    rng = np.random.default_rng(0)
    result = pk.sample(rng.normal(size=shape[0]), rng.normal(size=shape), prior="l1-ball", seed=0)
    assert result.estimates["inclusion"].max() < 0.5
    assert np.median(result.draws["support_size"]) == 0


@pytest.mark.deep
def test_far_more_columns_than_rows_need_no_square_matrix():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(60, 20_000))
    y = matrix[:, [7, 15_000]] @ [3, -4] + 0.5 * rng.normal(size=60)
    tracemalloc.start()
    result = pk.sample(y, matrix, prior="l1-ball", chains=2, warmup=300, draws=300, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.flatnonzero(result.estimates["inclusion"] > 0.5).tolist() == [7, 15_000]
    assert peak < 8 * 20_000**2 / 5


def test_evicting_gram_columns_changes_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(30, 1100))
    prior = {"name": "l1-ball", "scale": 1, "zero_fraction": 0.99}
    options = {"prior": prior, "likelihood": {"name": "gaussian", "noise_sd": 5}, "seed": 0}
    roomy = pk.sample(matrix[:, 0], matrix, chains=1, **options)
    monkeypatch.setattr(_columns, "_CACHE_BYTES", 0)
    cramped = pk.sample(matrix[:, 0], matrix, chains=1, **options)
    np.testing.assert_array_equal(roomy.draws["x"], cramped.draws["x"])
