"""A robust fit of the background, and the rank that it shows.

A plain SVD would take large changes for components. So, in the manner of Netrapalli et al. (2014),
residuals are clipped at a level that falls to the noise, and a component enters once it stands out
of what is left.
"""

import math
from typing import NamedTuple

import numpy as np

from priorkit.plugin import Array

LEAST_NOISE = 1e-7  # of the data's size: the Gram matrix resolves no less
_COOLING = 0.8
_MOST_ROUNDS = 120
_MEDIAN_MAGNITUDE = 0.6745  # of a standard normal
_EDGE_POINTS = 5


class Factors(NamedTuple):
    short: Array
    values: Array
    long: Array
    #: All squared singular values of the clipped data, from the largest.
    energies: Array


def noise_sd(residual: Array, rank: int) -> float:
    rows, columns = residual.shape
    sample = residual[:, :: 1 + residual.size // 100_000]
    kept = (1 - rank / rows) * (1 - rank / columns)
    return float(np.median(np.abs(sample))) / (_MEDIAN_MAGNITUDE * math.sqrt(kept))


def robust_factors(data: Array, most: int, least: float, background: Array, work: Array) -> Factors:
    """Fit at most so many components, down to noise of size `least`, in two arrays like `data`."""
    background[...] = 0
    work[...] = data
    level = max(float(data.max()), -float(data.min()), least)
    for _ in range(_MOST_ROUNDS):
        np.clip(work, -level, level, out=work)
        work += background
        energies, axes = np.linalg.eigh(work @ work.T)
        # Noise clipped at the last level has a spectral norm a fifth below this.
        edge = 0.8 * level * sum(map(math.sqrt, data.shape))
        rank = min(int(np.sum(energies > edge**2)), most)
        sizes, short = np.sqrt(energies[::-1][:rank]), axes.T[::-1][:rank]
        values, long = sizes - edge**2 / sizes, (short / sizes[:, None]) @ work
        np.matmul(short.T * values, long, out=background)
        np.subtract(data, background, out=work)
        floor = max(1.3 * noise_sd(work, rank), least)
        if floor > 0.95 * level:
            break
        level = max(_COOLING * level, floor)
    vectors, triangle = np.linalg.qr(long.T)
    return Factors(short, values, (vectors * np.sign(np.diag(triangle))).T, energies[::-1])


def shown_rank(factors: Factors) -> int:
    """Count the components that stand above white noise, up to the last gap in the spectrum.

    At the edge of the spectrum of noise, correlated or not, eigenvalue j falls as j^(2/3). A gap
    is twice that slope (Onatski 2010).
    """
    energies, above = factors.energies, len(factors.values)
    rank = above
    while 0 < rank <= len(energies) - _EDGE_POINTS:
        places = rank + np.arange(_EDGE_POINTS)
        slope = np.polyfit(places ** (2 / 3), energies[places], 1)[0]
        last = np.flatnonzero(np.diff(energies[: rank + 1]) <= 2 * slope).max(initial=-1) + 1
        if last == rank:
            break
        rank = int(last)
    return rank or above
