"""The data of whole jobs, and the scores of answers to them."""

import numpy as np
from scipy import signal


def _sparse(rng, size, values):
    x = np.zeros(size)
    x[rng.choice(size, len(values), replace=False)] = values
    return x


def _chained(rng, rows, columns, correlation):
    """Return columns of unit variance, each correlated with the one before."""
    shocks = rng.normal(size=(rows, columns))
    shocks[:, 1:] *= np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], shocks)


def selection(binary=False):
    rng = np.random.default_rng(0)
    matrix, x = _chained(rng, 500, 1000, 0.7), _sparse(rng, 1000, [1.5, -1.2, 1, -0.8, 0.7])
    outcome = 1.0 * (rng.logistic(size=500) < matrix @ x)
    return outcome if binary else matrix @ x + 2 * rng.normal(size=500), matrix, x


def independent(rows, columns):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(rows, columns))
    x = _sparse(rng, columns, rng.choice([-1, 1], 10) * rng.uniform(0.3, 1, 10))
    return matrix @ x + rng.normal(size=rows), matrix, x


def expression():
    """Return 71 samples of 4,088 genes, which share ten factors."""
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(71, 10)) @ rng.normal(0, 0.4, (10, 4088))
    matrix += rng.normal(size=matrix.shape)
    x = _sparse(rng, 4088, [0.5, -0.5, 0.4, -0.4])
    return matrix @ x + 0.4 * rng.normal(size=71), matrix, x


def steps(size):
    """Return a series with 20 changes, and their positions."""
    rng, x = np.random.default_rng(0), np.zeros(size)
    places = ((np.arange(1, 21) + rng.uniform(-0.3, 0.3, 20)) * size / 21).astype(int)
    x[places] = rng.choice([-1, 1], 20) * rng.uniform(0.5, 2, 20)
    return x.cumsum() + rng.normal(size=size), [places]


def rough_series():
    """Yield 16 series with up to three changes, a trend and correlated, heavy-tailed noise."""
    rng = np.random.default_rng(0)
    for count in [0, 1, 2, 3] * 4:
        size = rng.integers(100, 600)
        places = np.sort(rng.choice(np.arange(1, 10), count, replace=False)) * size // 10
        x = np.zeros(size)
        x[places] = rng.choice([-1, 1], count) * rng.uniform(3, 6, count)
        noise = signal.lfilter([0.7], [1, -rng.uniform(0, 0.8)], rng.standard_t(5, size))
        yield x.cumsum() + rng.normal(0, 3) * np.linspace(0, 1, size) + noise, [places]


def f1(marks, changes, margin=5):
    """The score of van den Burg and Williams (2020). `marks` has several lists of true changes."""
    found, lists = {0, *map(int, changes)}, [{0, *map(int, each)} for each in marks]

    def hits(wanted):
        free = set(found)
        for mark in sorted(wanted):
            near = sorted((abs(place - mark), place) for place in free)
            free -= {place for distance, place in near[:1] if distance <= margin}
        return len(found) - len(free)

    precision = hits(set().union(*lists)) / len(found)
    recall = np.mean([hits(each) / len(each) for each in lists])
    return 2 * precision * recall / (precision + recall)
