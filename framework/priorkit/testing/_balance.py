"""Compares the mean and variance of draws with their density, in any dimension.

For a map T with Jacobian J, let a(x, T) = min(1, p(T x) J / p(x)). Under p, a(x, T) and a(x, T^-1)
have the same mean. For a small stretch or shift their difference is the score of that change, the
most telling statistic there is, yet it needs no gradient and holds on a bounded support.
"""

import math
from collections.abc import Callable

import numpy as np

from priorkit._foundations.types import Array
from priorkit.testing._sequential import Evidence, skewed_p, skewness
from priorkit.testing._yardstick import mean_words, robust_sd, smallest_seen, variance_words


def balance(
    pilot: Array, draw: Callable[[], Array], log_density: Callable[[Array], float]
) -> Callable[[int], Evidence]:
    """Return the experiment, scaled by the pilot draws."""
    centre = np.median(pilot, axis=0)
    step, sds = 0.2 / math.sqrt(centre.size), robust_sd(pilot - centre)
    sds = np.full(centre.shape, np.mean(sds)) if np.ptp(sds) < np.mean(sds) else sds

    def experiment(count: int) -> Evidence:
        draws = np.array([draw() for _ in range(count)], float)
        heights = np.array([log_density(x) for x in draws])

        def accepted(points: Array, log_jacobian: float = 0) -> Array:
            log_ratios = np.array([log_density(x) for x in points]) - heights + log_jacobian
            return np.asarray(np.exp(np.minimum(np.nan_to_num(log_ratios, nan=-np.inf), 0)))

        inward, outward = (
            accepted(centre + math.exp(change) * (draws - centre), centre.size * change)
            for change in (-step, step)
        )
        scores = np.c_[
            inward - outward, accepted(draws - step * sds) - accepted(draws + step * sds)
        ]
        means, variances = scores.mean(axis=0), scores.var(axis=0) + 1e-12
        errors, unit = np.sqrt(variances / count), np.array([2, 1]) * step / variances
        findings = [
            f"its variances are about {variance_words(means[0] * unit[0])}",
            f"its means are about {mean_words(means[1] * unit[1])}",
        ]
        return Evidence(
            skewed_p(means, errors, skewness(scores), count),
            findings.__getitem__,
            lambda z: smallest_seen(*(z * errors * unit)),
        )

    return experiment
