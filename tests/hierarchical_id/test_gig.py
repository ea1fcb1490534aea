"""The generalised inverse Gaussian against quadrature of its density in log t."""

import itertools

import numpy as np
import pytest
from scipy import optimize, special, stats

from priorkit_ext.hierarchical_id.native import gig_means, gig_peaks, log_gig_draws

WALLS = [(2, 1), (2, 1e-40), (1e-300, 1e-300), (1e-300, 1e300), (1e300, 1e-290), (1e7, 1e9)]
ORDERS = [-1e4, -1, -1 + 1 / 65536, -0.5, -1e-9, 0, 1e-3, 0.7, 30.5, 250, 1e6]


def log_grid(a, b, p):
    """Return even steps of log t over all the mass, and their log density less its peak."""
    log_a, log_b = np.log(a / 2), np.log(b / 2)

    def slope(point):
        return p - np.exp(min(log_a + point, 700)) + np.exp(min(log_b - point, 700))

    mode = optimize.bisect(slope, -2000, 2000, xtol=1e-13)

    def log_density(d):
        with np.errstate(over="ignore"):
            walls = [(log_a + mode, d), (log_b - mode, -d)]
            return p * d - sum(np.exp(wall + step) - np.exp(wall) for wall, step in walls)

    reaches = 1e-7 * 1.1 ** np.arange(250)
    left, right = (reaches[np.argmax(log_density(sign * reaches) < -120)] for sign in (-1, 1))
    steps = np.linspace(-left, right, 40_001)
    return mode + steps, log_density(steps)


@pytest.mark.parametrize(("walls", "p"), list(itertools.product(WALLS, ORDERS)))
def test_draws_follow_the_density(walls, p):
    points, logs = log_grid(*walls, p)
    mass = np.cumsum(np.exp(logs)) - 0.5 * np.exp(logs)
    draws = log_gig_draws(np.random.default_rng(0), *walls, p, 20_000)
    assert stats.kstest(np.interp(draws, points, mass / mass[-1]), "uniform").pvalue > 1e-5


@pytest.mark.parametrize("b", [1e-40, 1e-6, 1, 1e4, 1e13])
@pytest.mark.parametrize("p", ORDERS[1:])
def test_means_match_quadrature(b, p):
    def log_integral(order):
        points, logs = log_grid(4, b, order)
        peak = points[np.argmax(logs)]
        height = order * peak - 2 * np.exp(peak) - 0.5 * b * np.exp(-peak) - logs.max()
        return height + special.logsumexp(logs) + np.log(points[1] - points[0])

    expected = np.exp([log_integral(p + step) - log_integral(p) for step in (1, -1)])
    found = np.ravel(gig_means(4, np.array([b]), np.array([p], float)))
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_the_mode_does_not_cancel():
    # As printed, (20) gives 0 here.
    np.testing.assert_allclose(gig_peaks(2, np.array([1e-30]), np.array([-2.0])), 1e-30 / 4)
