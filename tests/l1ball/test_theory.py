"""The transform of Theorems 1 and 2, and the closed forms, against numerical truths."""

import numpy as np
import pytest
from scipy import integrate

import priorkit as pk
from priorkit._registry.components import build
from priorkit_l1ball import (
    inverse_transform,
    l1_ball_log_density,
    support_size_probabilities,
    transform,
)
from truths import assert_mean, project_by_sorting


@pytest.mark.parametrize("radius", [0.1, 2, 100])
def test_the_transform_gives_the_projection_and_is_undone(radius):
    latent = np.random.default_rng(0).normal(size=7)
    t, s, mu = transform(latent, radius)
    np.testing.assert_allclose(s * np.maximum(t, 0), project_by_sorting(latent, radius))
    np.testing.assert_allclose(inverse_transform(t, s, mu), latent)


def test_the_transform_preserves_volume():
    latent = np.random.default_rng(1).normal(size=6)
    implied = np.abs(latent).argmax()  # by the radius and the other entries of t

    def coordinates(point):
        t, _, mu = transform(point, 1.5)
        return np.append(np.delete(t, implied), mu)

    columns = [coordinates(latent + step) - coordinates(latent) for step in 1e-6 * np.eye(6)]
    assert abs(np.linalg.det(np.array(columns) / 1e-6)) == pytest.approx(1)


@pytest.mark.parametrize("key", ["radius", "mean_radius"])
def test_support_sizes_match_projected_draws(key):
    rng = np.random.default_rng(2)
    radius = rng.exponential(5, 40_000) if key == "mean_radius" else np.full(40_000, 5.0)
    sizes = np.count_nonzero(project_by_sorting(rng.laplace(0, 2, (40_000, 5)), radius), axis=1)
    chances = support_size_probabilities(5, 2, **{key: 5})
    assert chances[0] == 0
    assert_mean(sizes.reshape(4, -1, 1) == np.arange(1, 6), chances[1:])
    assert support_size_probabilities(1, 2, **{key: 5}).tolist() == [0, 1]


@pytest.mark.parametrize("base", ["laplace", "gaussian", "local-scales"])
def test_the_density_on_a_ball_has_unit_mass(base):
    prior = build("prior", {"name": "l1-ball", "scale": 0.8, "radius": 1.3, "base": base})

    def density(*x):
        return np.exp(prior.log_density(np.array(x)))

    # The substitution t = u^3 (and its mirror image) smooths the pole of the local scales.
    nodes, weights = np.polynomial.legendre.leggauss(12)
    u = (nodes + 1) / 2
    shares, weights = u**3, weights * 1.5 * u**2
    edge = 1.3 * weights @ [density(0.65 * t, 1.3 - 0.65 * t) for t in shares]
    inside = 1.3**2 * sum(
        weight * r * (weights @ [density(0.65 * r * t, r * (1.3 - 0.65 * t)) for t in shares])
        for r, weight in zip(shares, weights, strict=True)
    )
    assert 4 * (density(1.3, 0) + edge + inside) == pytest.approx(1, abs=1e-4)


def test_the_density_under_an_exponential_radius_gives_equation_9():
    def mass(*signs):  # the density is a function of the norm, whose level sets grow as r^(c-1)
        count = np.count_nonzero(signs)
        point = np.array(signs) / count
        return integrate.quad(
            lambda r: r ** (count - 1) * np.exp(l1_ball_log_density(r * point, 2, mean_radius=5)),
            0,
            80,
        )[0]

    expected = support_size_probabilities(2, 2, mean_radius=5)[1:]
    np.testing.assert_allclose([4 * mass(1, 0), 4 * mass(1, -1)], expected)


def test_bad_arguments_are_named():
    with pytest.raises(pk.InputError, match="one of radius and mean_radius"):
        support_size_probabilities(3, 1)
    with pytest.raises(pk.InputError, match="radius must be a positive"):
        transform([1.0], -1)
    with pytest.raises(pk.InputError, match="may lie below"):
        inverse_transform([1.0, -3.0], [1, 1], 1.0)
