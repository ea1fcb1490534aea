"""Compares draws of one number with the quadrature of their density."""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy import integrate

from priorkit._foundations.types import Array
from priorkit.testing._metropolis import DRAW_CAUSES
from priorkit.testing._search import require, shown
from priorkit.testing._sequential import Evidence, binomial_p, retest, skewed_p, skewness
from priorkit.testing._yardstick import (
    location,
    mean_words,
    robust_sd,
    slopes,
    smallest_seen,
    spread,
    variance_words,
)

#: So many draws show a variance that is 3% off.
FINE_DRAWS = 60_000
_PILOT = 60


def compare_with_quadrature(
    claim: str,
    draw: Callable[[], float],
    log_density: Callable[[float], float],
    count: int,
    tests: int = 1,
) -> str:
    """Test draws of one number against a density that need not be normalised."""
    pilot = np.sort([draw() for _ in range(_PILOT)])
    require(np.isfinite(pilot).all() and pilot[0] < pilot[-1], f"{claim}, but gives {shown(pilot)}")
    edges = np.unique(pilot[:: _PILOT // 8])
    centre, width = float(np.median(pilot)), float(edges[-1] - edges[0])
    peak = max(map(log_density, edges))

    @functools.cache
    def height(angle: float) -> float:  # the tangent brings the tails to a finite range
        log_height = log_density(centre + width * math.tan(angle)) - peak
        return float(np.exp(log_height)) / math.cos(angle) ** 2

    angles = [-math.pi / 2, *np.arctan((edges - centre) / width), math.pi / 2]
    # A support may end just beyond the outermost draws, where a wide rule would see nothing.
    near = np.logspace(-3, -1, 3)
    breaks = [angles[1] - near, *[None] * (edges.size - 1), angles[-2] + near]
    sd = float(robust_sd(pilot - centre))

    def integrals(function: Callable[[Array], Array]) -> list[float]:
        def weighted(angle: float) -> float:
            return height(angle) * float(function(np.array(width / sd * math.tan(angle))))

        return [
            integrate.quad(weighted, *ends, points=at, epsabs=0, epsrel=1e-4, full_output=True)[0]
            for ends, at in zip(itertools.pairwise(angles), breaks, strict=True)
        ]

    pieces = integrals(np.ones_like)
    below = np.cumsum(pieces)[:-1] / np.sum(pieces)
    expected = np.array([np.sum(integrals(each)) for each in (location, spread)]) / np.sum(pieces)

    def experiment(size: int) -> Evidence:
        draws = np.array([draw() for _ in range(size)])
        counts, z = np.sum(draws[:, None] <= edges, axis=0), (draws - centre) / sd
        features, slope = np.c_[location(z), spread(z)], np.array(slopes(z))
        gaps, errors = features.mean(axis=0) - expected, features.std(axis=0) / size**0.5 + 1e-5
        findings = [
            f"by quadrature their mean is {mean_words(gaps[0] / slope[0])}",
            f"by quadrature their variance is {variance_words(gaps[1] / slope[1])}",
        ] + [
            f"{count / size:.3f} of {size:,} draws lie below {edge:.4g}, against {share:.3f} by "
            "quadrature"
            for count, edge, share in zip(counts, edges, below, strict=True)
        ]
        moments_p = skewed_p(gaps, errors, skewness(features), size)
        return Evidence(
            np.append(moments_p, binomial_p(counts, size, below)),
            findings.__getitem__,
            lambda z: smallest_seen(*(z * errors / slope)[::-1]),
        )

    return retest(claim, experiment, count, DRAW_CAUSES, tests=tests)
