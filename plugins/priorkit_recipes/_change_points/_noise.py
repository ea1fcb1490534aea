"""The outliers of a series without its season, and a floor for its noise.

`roots` are those of the weights, by which all noise is brought to one size.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import special

from priorkit.plugin import Array
from priorkit_recipes._change_points._series import spread

# An outlier is this many standard deviations out, or more in a series so long that noise would be.
_OUTLIER_SDS, _FALSE_OUTLIERS = 4.0, 0.05
_FEWEST = 10
# The share of points that may be changes before they raise the floor of the noise.
_MOST_CHANGES = 0.025
# White noise is 0.71 of its own movement, so this floor leaves it alone.
_KEPT_MOVEMENT = 0.6


def _movements(values: Array, roots: Array) -> Array:
    rises = np.diff(values)
    return np.abs(rises - np.median(rises)) / np.sqrt((roots[1:] ** -2 + roots[:-1] ** -2) / 2)


def _least_shock(movements: Array) -> float:
    """Steps could explain away all movement of a smooth series, so the noise keeps most of it."""
    usual = np.minimum(movements, np.quantile(movements, 1 - _MOST_CHANGES))
    return _KEPT_MOVEMENT * math.sqrt(np.mean(usual**2))


def _fives(values: Array) -> Array:
    """Return the five values nearest to each."""
    return np.pad(sliding_window_view(values, 5), [(2, 2), (0, 0)], "edge")


def _are_far(values: Array, roots: Array, noise: float) -> NDArray[np.bool_]:
    """Mark runs of one or two values that are far beyond their neighbours on both sides."""
    if values.size < _FEWEST:
        return np.zeros(values.size, bool)
    sds = max(_OUTLIER_SDS, -float(special.ndtri(_FALSE_OUTLIERS / 2 / values.size)))
    # A running median follows steps and lines. It has noise of its own, and lags at the ends.
    limits, rises = 1.1 * sds * noise / _fives(roots).min(axis=1), np.diff(values)
    limits[:2] += 2 * np.abs(np.median(rises[:4]))
    limits[-2:] += 2 * np.abs(np.median(rises[-4:]))
    return np.asarray(np.abs(values - np.median(_fives(values), axis=1)) > limits)


def outliers(values: Array, roots: Array, least: float) -> NDArray[np.bool_]:
    """Outliers would hide each other, so the noise is measured without all that may be one."""
    movements = _movements(values, roots)
    rough = float(np.median(movements)) / 0.6745 or spread(movements)
    sound = ~_are_far(values, roots, max(rough / math.sqrt(2), 1.2 * least))
    movements = _movements(values[sound], roots[sound])
    noise = max(spread(movements) / math.sqrt(2), 1.2 * max(_least_shock(movements), least))
    return _are_far(values, roots, noise)


def floor(values: Array, roots: Array, least: float) -> float:
    return max(_least_shock(_movements(values, roots)), least)
