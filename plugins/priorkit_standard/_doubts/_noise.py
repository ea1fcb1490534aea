"""Doubts about the level and the law of the noise."""

import math

import numpy as np
from scipy import special

from priorkit.plugin import Array
from priorkit_standard._default_noise import is_at_floor
from priorkit_standard._doubts._residuals import LEVEL, Residuals, Z, clipped, self_normalised

_FEWEST = 10
_COSTLIEST_PROJECTION = 5e6  # operations
_ROBUST = 'Use likelihood="student-t", which absorbs them.'


def discrete_outcome(draw: Residuals) -> str | None:
    y = draw.y
    if y.size < _FEWEST:
        return None
    low, high = y.min(), y.max()
    is_noisy = np.std(draw.values) > 0.02 * (high - low)
    if is_noisy and low < high and np.all((y == low) | (y == high)):
        return (
            f"y takes only the values {low:g} and {high:g}, which continuous noise does not "
            'describe, so intervals and probabilities may mislead. Set likelihood="bernoulli".'
        )
    if low < 0 or low == high or np.any(y % 1):
        return None
    # Large counts look normal, unless their spread grows with their level or they near 0.
    sizes, ranks = np.abs(draw.values), np.argsort(np.argsort(draw.fit)) - (y.size - 1) / 2
    widens = self_normalised(ranks * (sizes - sizes.mean())) > Z
    widens &= sizes[ranks > 0].mean() > 1.3 * sizes[ranks < 0].mean()
    goes_negative = is_noisy and special.ndtr(-draw.fit / np.std(draw.values)).mean() > 0.03
    if widens or goes_negative:
        return (
            "The noise is skewed or grows with the level of y, unlike the model's. If y holds "
            'counts, set likelihood="poisson" or "negative-binomial"; else try its logarithm.'
        )
    return None


def noise_at_floor(draw: Residuals) -> str | None:
    if not is_at_floor(draw.chain):
        return None
    return (
        "The noise level has fallen to its floor: the model fits many values of y exactly, as it "
        "can when they are tied or free of noise, so the intervals mean little. Give `likelihood` "
        "a `noise_sd`, such as the step to which y is rounded."
    )


def outliers(draw: Residuals) -> str | None:
    count, sizes = draw.values.size, np.abs(draw.values)
    if not draw.is_normal or count < _FEWEST or not (robust := 1.4826 * np.median(sizes)) > 0:
        return None
    others = math.sqrt(np.sum(np.delete(sizes, sizes.argmax()) ** 2) / (count - 1))
    one_is_far = 2 * count * special.stdtr(count - 1, -sizes.max() / others) < LEVEL
    # Several outliers hide each other from that test. For normal noise the log of this ratio has
    # mean 0 and sd 0.93 / sqrt(count), and a longer tail in small samples.
    excess = math.log(math.sqrt(np.mean(sizes**2)) / robust)
    if one_is_far or excess > max(0.2, 0.93 * Z / math.sqrt(count) + 5 / count):
        return (
            f"The data have outliers: a residual is {sizes.max() / min(robust, others):.0f} times "
            f"the size of the usual noise, which normal noise cannot explain. {_ROBUST}"
        )
    if draw.increments is not None and _has_pulses(draw.increments, robust):
        return f"The data have outliers, each of which is fitted as a pair of changes. {_ROBUST}"
    return None


def _has_pulses(steps: Array, noise: float) -> bool:
    """Tell whether steps are undone at once more often than steps at random places would be."""
    large = np.abs(steps) > 4 * noise
    undone = large[:-1] & large[1:] & (np.abs(steps[:-1] + steps[1:]) < 5 * noise)
    if not undone.any():
        return False
    pairs = large.sum() * (large.sum() - 1) / steps.size
    chance = min(0.25, 2 * noise / np.median(np.abs(steps[large])))
    return bool(special.pdtrc(undone.sum() - 1, pairs * chance) < 50 * LEVEL)


def forgotten_intercept(draw: Residuals) -> str | None:
    model, count = draw.model, draw.values.size
    if model.intercept:
        return None
    directions = [np.ones(count)]
    # Columns whose means are not 0 take up most of a constant, so look at what they leave.
    used, matrix = np.flatnonzero(draw.chain.x), model.operator.matrix
    cheap = count * used.size**2 < _COSTLIEST_PROJECTION
    if isinstance(matrix, np.ndarray) and 0 < used.size < count and cheap:
        columns = matrix[:, used]
        left = 1 - columns @ np.linalg.lstsq(columns, directions[0])[0]
        directions += [left] if np.abs(left).max() > 1e-6 else []
    values = clipped(draw.values)
    for direction in directions:
        agreement = self_normalised(direction * values)
        if abs(agreement) <= max(Z, 0.1 * math.sqrt(count)):
            continue
        if model.positive and agreement < 0 and not model.prior_traits.exact_zeros:
            return (
                "The fit lies above the data: where x is truly 0 it presses on its bound, so its "
                'mean and interval are too high there. The estimator "map" is not. If y has a '
                "constant of its own, set intercept=True."
            )
        return (
            "The residuals have a constant part that x cannot explain, and that distorts it. "
            "Set intercept=True."
        )
    return None


def missed_column(draw: Residuals) -> str | None:
    model, values = draw.model, clipped(draw.values)
    if not model.prior_traits.exact_zeros or model.operator.matrix is None or not values.any():
        return None
    lengths = np.sqrt(model.operator.column_squares()).ravel()
    left_out = (draw.chain.x.ravel() == 0) & (lengths > 0)
    if not left_out.any():
        return None
    pulls = model.operator.adjoint(values.reshape(model.operator.output_shape)).ravel()
    cosines = np.abs(pulls[left_out]) / lengths[left_out] / np.linalg.norm(values)
    if cosines.max() * math.sqrt(values.size) < -2 * special.ndtri(LEVEL / left_out.sum()):
        return None
    return (
        f"The residuals follow column {np.flatnonzero(left_out)[cosines.argmax()]} (correlation "
        f"{cosines.max():.2f}), whose entry is 0: the prior or the chains miss an effect. If the "
        "entries of x differ in size by orders of magnitude, set intercept=True and "
        "standardize=True."
    )
