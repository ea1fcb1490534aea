"""Summaries of a mixture's draws that do not depend on the labels of its components."""

import math
from collections.abc import Mapping

import numpy as np

from priorkit.plugin import Array, quantiles

_MOST_DRAWS = 1000
_MOST_ENTRIES = 2_000_000
_MATCHING_ROUNDS = 3


def _table(draws: Mapping[str, Array], count: int | None = None) -> Array:
    """Return (draw, component, [weight, mean, sd]) for evenly spaced draws, of one count or any."""
    table = np.stack([draws[name] for name in ("x", "means", "sds")], axis=-1)
    table = table.reshape(-1, *table.shape[2:])
    counts = np.count_nonzero(table[:, :, 0], axis=1)
    table = table[:, : counts.max()] if count is None else table[counts == count, :count]
    return table[:: -(-len(table) // _MOST_DRAWS)]


def log_weighted_densities(components: Array, values: Array) -> Array:
    """Return (component, value) for rows of [weight, mean, sd]."""
    weights, means, sds = components.T[:, :, None]
    with np.errstate(divide="ignore"):
        heights = np.log(weights / (sds * math.sqrt(2 * math.pi)))
    return np.asarray(heights - 0.5 * ((values - means) / sds) ** 2)


def count_probabilities(draws: Mapping[str, Array]) -> Array:
    """Return the probabilities of 1, 2, ... components."""
    counts = np.count_nonzero(draws["x"], axis=-1).ravel()
    return np.asarray(np.bincount(counts - 1, minlength=draws["x"].shape[-1]) / counts.size)


def default_grid(y: Array, points: int) -> Array:
    """Cover the data with half the points evenly spaced, and half where the data are."""
    margin = 0.15 * (np.ptp(y) or 1)
    even = np.linspace(y.min() - margin, y.max() + margin, 4 * points)
    knots = np.unique(np.concatenate([even, y.ravel()]))
    progress = (knots - even[0]) / np.ptp(even) + np.searchsorted(np.sort(y, None), knots) / y.size
    return np.asarray(np.interp(np.linspace(0, 2, points), progress, knots))


def density(draws: Mapping[str, Array], grid: Array, probability: float) -> Array:
    """Return the mean, lower and upper bound of the density on the grid."""
    table, curves = _table(draws), []
    for chunk in np.array_split(table, -(-table[:, :, 0].size * grid.size // 200_000)):
        parts = np.exp(np.maximum(log_weighted_densities(chunk.reshape(-1, 3), grid), -700))
        curves.append(parts.reshape(len(chunk), table.shape[1], grid.size).sum(axis=1))
    rows, tail = np.concatenate(curves), (1 - probability) / 2
    return np.array([rows.mean(axis=0), *quantiles(rows, [tail, 1 - tail])])


def _mismatch(table: Array, centre: Array) -> Array:
    """Return the squared Hellinger distances (draw, centre, component) of weighted normals."""
    weights, means, sds = np.moveaxis(table, -1, 0)[:, :, None, :]
    centre_weights, centre_means, centre_sds = centre.T[:, :, None]
    variance = sds**2 + centre_sds**2
    overlap = np.sqrt(2 * weights * centre_weights * sds * centre_sds / variance)
    overlap *= np.exp(-0.25 * (means - centre_means) ** 2 / variance)
    return np.asarray(weights + centre_weights - 2 * overlap)


def aligned(draws: Mapping[str, Array]) -> Array:
    """Return the draws with the likeliest count as (draw, component, [weight, mean, sd]).

    Each draw's components are matched to the median ones, which are in the order of their means.
    Sorting by mean alone would mix up components that differ only in width.
    """
    from scipy.optimize import linear_sum_assignment

    table = _table(draws, int(count_probabilities(draws).argmax()) + 1)
    table = np.take_along_axis(table, table[:, :, 1].argsort(axis=1)[:, :, None], axis=1)
    # Begin from the most typical draw: medians of mixed-up components would all be alike.
    centre = table[_mismatch(table, np.median(table, axis=0)).min(axis=2).sum(axis=1).argmin()]
    for _ in range(_MATCHING_ROUNDS):
        orders = np.array([linear_sum_assignment(cost)[1] for cost in _mismatch(table, centre)])
        table = np.take_along_axis(table, orders[:, :, None], axis=1)
        centre = np.median(table, axis=0)
    return table[:, centre[:, 1].argsort()]


def membership(table: Array, y: Array) -> Array:
    """Return the probabilities (datum, component) from aligned draws."""
    few = table[:: -(-table[:, :, 0].size * y.size // _MOST_ENTRIES)]
    total = np.zeros((table.shape[1], y.size))
    for components in few:
        logs = log_weighted_densities(components, y.ravel())
        shares = np.exp(logs - logs.max(axis=0))
        total += shares / shares.sum(axis=0)
    return np.asarray(total.T / len(few))
