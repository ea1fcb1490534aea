"""The projections of the ball priors against other solvers, and their derivatives."""

import numpy as np
import pytest
from scipy import optimize, sparse

import priorkit as pk
from priorkit._registry.components import build
from truths import project_by_sorting, sample_quietly


def ball(name, **settings):
    return build("prior", {"name": name, "scale": 1, **settings})


def differences(shape, order):
    units = np.eye(np.prod(shape)).reshape(-1, *shape)
    parts = [np.diff(units, order, axis + 1).reshape(len(units), -1) for axis in range(len(shape))]
    return np.hstack(parts).T


RANDOM = np.random.default_rng(0).normal(size=(12, 8))
AWKWARD = np.vstack([RANDOM[:3], RANDOM[:1], np.zeros((1, 8))])
ANALYSES = {
    "series": ({}, (30,), differences((30,), 1)),
    "image": ({}, (4, 5), differences((4, 5), 1)),
    "fused": ({"penalty": "fused-lasso"}, (9,), np.vstack([np.eye(9), differences((9,), 1)])),
    "lines": ({"penalty": "trend-filter"}, (25,), differences((25,), 2)),
    "parabolas": ({"penalty": "trend-filter", "order": 2}, (20,), differences((20,), 3)),
    "wide": ({"matrix": sparse.csr_array(RANDOM[:5])}, (8,), RANDOM[:5]),
    "tall": ({"matrix": RANDOM}, (8,), RANDOM),
    "repeated and zero rows": ({"matrix": AWKWARD}, (8,), AWKWARD),
}


def prox_by_least_squares(matrix, latent, threshold):
    dual = optimize.lsq_linear(matrix.T, latent, (-threshold, threshold), "bvls", tol=1e-14).x
    return latent - matrix.T @ dual


@pytest.mark.parametrize("case", ANALYSES)
def test_generalized_projection_matches_bounded_least_squares(case):
    settings, shape, matrix = ANALYSES[case]
    rng = np.random.default_rng(1)
    for threshold in (0.03, 0.3, 1, 30):
        prior = ball("generalized-l1-ball", threshold=threshold, **settings)
        warm = prior._term(shape)
        for latent in rng.normal(size=(4, *shape)):
            truth = prox_by_least_squares(matrix, latent.ravel(), threshold)
            np.testing.assert_allclose(prior.project(latent).ravel(), truth, atol=1e-8)
            np.testing.assert_allclose(warm.call_project(latent), prior.project(latent), atol=1e-11)
            support = prior.support_finder(shape)(prior.project(latent))
            assert np.array_equal(support, np.abs(matrix @ truth) > 1e-7)
            if support.any():
                on_ball = ball(
                    "generalized-l1-ball", radius=np.abs(matrix @ truth).sum(), **settings
                )
                np.testing.assert_allclose(on_ball.project(latent).ravel(), truth, atol=1e-8)


@pytest.mark.parametrize("case", ["series", "image", "fused"])
def test_flat_stretches_are_equal_to_the_last_bit(case):
    settings, shape, matrix = ANALYSES[case]
    latent = np.random.default_rng(2).normal(size=shape)
    sizes = np.abs(matrix @ ball("generalized-l1-ball", radius=2, **settings).project(latent).flat)
    assert np.count_nonzero(sizes) == np.count_nonzero(sizes > 1e-6) < len(sizes) / 2


@pytest.mark.parametrize("shape", [(3, 7), (7, 3), (4, 4), (1, 5)])
def test_nuclear_projection_projects_the_singular_values(shape):
    latent = np.random.default_rng(3).normal(size=shape)
    left, values, right = np.linalg.svd(latent, full_matrices=False)
    for radius in (0.1, 3, 100):
        truth = left * project_by_sorting(values, radius) @ right
        np.testing.assert_allclose(ball("nuclear-ball", radius=radius).project(latent), truth)


def test_group_projection_projects_the_lengths():
    names, index = ["b", "a", "b", "c", "a", "b"], np.array([1, 0, 1, 2, 0, 1])
    latent = np.random.default_rng(4).normal(size=6)
    lengths = np.sqrt(np.bincount(index, latent**2))
    for radius in (0.1, 1.5, 100):
        truth = latent * (project_by_sorting(lengths, radius) / lengths)[index]
        x = ball("group-l1-ball", radius=radius, groups=names).project(latent)
        np.testing.assert_allclose(x, truth)


BALLS = {
    **{case: ("generalized-l1-ball", *ANALYSES[case][:2]) for case in ANALYSES},
    "l1": ("l1-ball", {}, (7,)),
    "rows": ("group-l1-ball", {}, (5, 3)),
    "wide matrix": ("nuclear-ball", {}, (4, 6)),
    "tall matrix": ("nuclear-ball", {}, (5, 3)),
}


@pytest.mark.parametrize("size", [{"radius": 1.5}, {"radius": 1e3}, {"threshold": 0.4}])
@pytest.mark.parametrize("case", BALLS)
def test_pull_back_matches_finite_differences(case, size):
    name, settings, shape = BALLS[case]
    prior = ball(name, **settings, **size)
    latent, direction, cotangent = np.random.default_rng(5).normal(size=(3, *shape))
    change = prior.project(latent + 1e-5 * direction) - prior.project(latent - 1e-5 * direction)
    assert np.vdot(prior.pull_back(latent, cotangent), direction) == pytest.approx(
        np.vdot(cotangent, change) / 2e-5, abs=1e-5
    )


@pytest.mark.parametrize("size", [{"radius": 1.5}, {"threshold": 0.4}])
@pytest.mark.parametrize("case", BALLS)
def test_lift_is_undone_by_the_projection(case, size):
    name, settings, shape = BALLS[case]
    prior = ball(name, **settings, **size)
    x = prior.draw(shape, np.random.default_rng(6))
    np.testing.assert_allclose(prior.project(prior.lift(x)), x, atol=1e-8)


def test_a_planted_rank_is_found():
    rng = np.random.default_rng(0)
    truth = 3 * np.outer(rng.normal(size=5), rng.normal(size=12))
    noise = {"name": "gaussian", "noise_sd": 0.1}
    y = truth + 0.1 * rng.normal(size=truth.shape)
    result = sample_quietly(
        y, prior="nuclear-ball", likelihood=noise, chains=1, warmup=150, draws=150, seed=0
    )
    assert np.array_equal(result.draws["rank"], np.linalg.matrix_rank(result.draws["x"]))
    assert np.median(result.draws["rank"]) == 1
    assert np.linalg.norm(result.estimates["mmse"] - truth) < np.linalg.norm(y - truth)


@pytest.mark.parametrize(
    ("prior", "shape", "message"),
    [
        ({"name": "nuclear-ball"}, 6, "must be a matrix"),
        ({"name": "nuclear-ball"}, (600, 600), "too large"),
        ({"name": "nuclear-ball", "radius": 1, "threshold": 1}, (2, 2), "only one"),
        ({"name": "group-l1-ball"}, 6, "give groups"),
        ({"name": "group-l1-ball", "groups": 4}, 6, "do not divide"),
        ({"name": "group-l1-ball", "groups": [0, 1]}, 6, "one label for each"),
        ({"name": "group-l1-ball", "groups": [[0, 1], [2]]}, 3, "for each entry"),
        ({"name": "group-l1-ball", "groups": [0, np.nan]}, 2, "for each entry"),
        ({"name": "generalized-l1-ball", "matrix": np.ones((2, 3))}, 6, "one column for each"),
        ({"name": "generalized-l1-ball", "matrix": np.zeros((2, 3))}, 3, "all zeros"),
        ({"name": "generalized-l1-ball", "order": 2}, 6, "trend-filter"),
        ({"name": "generalized-l1-ball", "penalty": "trend-filter"}, 2, "too short"),
        ({"name": "generalized-l1-ball"}, (128, 128), "too many"),
        ({"name": "generalized-l1-ball", "penalty": "trend-filter", "order": 3}, 9000, "ill-cond"),
    ],
)
def test_bad_settings_are_named(prior, shape, message):
    with pytest.raises(pk.InputError, match=message):
        pk.sample(None, shape=shape, prior=prior, chains=1, warmup=0, draws=1)
