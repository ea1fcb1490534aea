"""Compares draws of one number with the quadrature of their density."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy import integrate

from priorkit.testing._search import require, shown
from priorkit.testing._sequential import Evidence, binomial_p, retest

_PILOT = 60


def compare_with_quadrature(
    claim: str, draw: Callable[[], float], log_density: Callable[[float], float], count: int
) -> None:
    """Test draws of one number against a density that need not be normalised."""
    pilot = np.sort([draw() for _ in range(_PILOT)])
    require(np.isfinite(pilot).all() and pilot[0] < pilot[-1], f"{claim}, but gives {shown(pilot)}")
    edges = np.unique(pilot[:: _PILOT // 8])
    centre, spread = float(np.median(pilot)), float(edges[-1] - edges[0])
    peak = max(map(log_density, edges))

    def height(angle: float) -> float:  # the tangent brings the tails to a finite range
        log_height = log_density(centre + spread * math.tan(angle)) - peak
        return float(np.exp(log_height)) / math.cos(angle) ** 2

    angles = [-math.pi / 2, *np.arctan((edges - centre) / spread), math.pi / 2]
    # A support may end just beyond the outermost draws, where a wide rule would see nothing.
    near = np.logspace(-3, -1, 3)
    breaks = [angles[1] - near, *[None] * (edges.size - 1), angles[-2] + near]
    pieces = [
        integrate.quad(height, *ends, points=points, epsabs=0, epsrel=1e-4, full_output=True)[0]
        for ends, points in zip(itertools.pairwise(angles), breaks, strict=True)
    ]
    below = np.cumsum(pieces)[:-1] / np.sum(pieces)

    def experiment(size: int) -> Evidence:
        counts = np.sum(np.array([draw() for _ in range(size)])[:, None] <= edges, axis=0)
        return Evidence(
            binomial_p(counts, size, below),
            lambda k: (
                f"{counts[k] / size:.3f} of {size:,} draws lie below {edges[k]:.4g}, against "
                f"{below[k]:.3f} by quadrature"
            ),
        )

    retest(claim, experiment, count)
