import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import priorkit as pk
from priorkit_l1ball import project_l1_ball
from truths import project_by_sorting

# Small whole numbers make ties and points exactly on the boundary.
ENTRIES = st.floats(-1e6, 1e6) | st.integers(-3, 3).map(float)
VECTORS = arrays(float, st.integers(1, 30), elements=ENTRIES)
RADII = st.floats(0, 1e7) | st.integers(0, 9).map(float)


def rounding(x):
    return 1e-13 * np.abs(x).sum() + 1e-300


@given(VECTORS, RADII)
def test_equals_the_sorting_algorithm(x, radius):
    np.testing.assert_allclose(
        project_l1_ball(x, radius), project_by_sorting(x, radius), rtol=0, atol=rounding(x)
    )


@given(VECTORS, RADII)
def test_is_feasible_and_optimal(x, radius):
    projection = project_l1_ball(x, radius)
    gap = x - projection
    assert np.abs(projection).sum() <= radius + rounding(x)
    # No vertex of the ball makes an acute angle with the gap.
    assert radius * np.abs(gap).max() <= gap @ projection + rounding(x) * (radius + np.abs(x).max())


@given(VECTORS, st.floats(1.001, 100))
def test_leaves_interior_points_alone(x, room):
    np.testing.assert_array_equal(project_l1_ball(x, room * np.abs(x).sum()), x)


@given(st.data(), VECTORS, RADII)
def test_is_non_expansive(data, x, radius):
    other = data.draw(arrays(float, len(x), elements=ENTRIES))
    distance = np.linalg.norm(project_l1_ball(x, radius) - project_l1_ball(other, radius))
    assert distance <= np.linalg.norm(x - other) + rounding(x) + rounding(other)


@pytest.mark.parametrize(
    "arrange",
    [
        np.asarray,
        np.sort,
        np.round,
        lambda x: np.sort(x)[::-1],
        lambda x: x * (np.arange(x.size) % 24),
    ],
)
@pytest.mark.parametrize("radius", [0, 1, 500, 5000, 60_000, 99_000, 10**7])
def test_long_vectors(arrange, radius):
    x = arrange(np.random.default_rng(0).laplace(size=100_000))
    np.testing.assert_allclose(
        project_l1_ball(x, radius), project_by_sorting(x, radius), atol=1e-10
    )


def test_refuses_a_negative_radius():
    with pytest.raises(pk.InputError, match="radius"):
        project_l1_ball([1, 2], -1)


@pytest.mark.parametrize("size", [5, 100_000])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_refuses_what_is_not_finite(size, bad):
    x = np.random.default_rng(0).normal(size=size)
    x[3] = bad
    with pytest.raises(pk.InputError, match="index 3"):
        project_l1_ball(x, 2)


def test_a_threshold_that_lands_on_a_long_tie():
    x = np.concatenate([[0.7, 0.7], np.full(2**20 - 2, 0.3)])
    np.testing.assert_allclose(project_l1_ball(x, 0.8), x - 0.3, rtol=0, atol=1e-12)
    assert not project_l1_ball(np.roll(x > 0.5, 1) * 0.7, 0).any()
