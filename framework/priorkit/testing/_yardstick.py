"""Measures of mean and variance that any distribution has, however heavy its tails."""

import math
from collections.abc import Sequence

import numpy as np

from priorkit._foundations.types import Array

_OUTER_AXES = 3  # of the principal axes, so many of the widest and of the narrowest are watched
_FITS, _FARTHEST, _NUDGE = 8, 30, 0.05


def location(z: Array) -> Array:
    """Return a bounded stand-in for z, which loses 3% of a mean's precision under a normal law."""
    return np.asarray(np.arcsinh(np.clip(z, -_FARTHEST, _FARTHEST)))


def spread(z: Array) -> Array:
    """Return a bounded stand-in for z^2."""
    return np.asarray(np.log1p(np.minimum(z * z, _FARTHEST**2) / 4))


def slopes(z: Array) -> tuple[Array, Array]:
    """Return how the means of these two grow with a shift of z, and with its log variance."""
    wider = math.exp(_NUDGE / 2)
    return (
        (location(z + _NUDGE) - location(z - _NUDGE)).mean(axis=0) / (2 * _NUDGE),
        (spread(z * wider) - spread(z / wider)).mean(axis=0) / (2 * _NUDGE),
    )


def robust_sd(offsets: Array) -> Array:
    """Return for each column the sd of a normal law, and something like it for any other."""
    sizes = np.abs(offsets)
    central = np.quantile(sizes, 0.6827, axis=0)
    return np.asarray(np.maximum(central, np.quantile(sizes, 0.99, axis=0) / 10))


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.99 else f"{share:.0%}"


def variance_words(log_ratio: float) -> str:
    change = math.expm1(min(log_ratio, 20))
    return f"{percent(abs(change))} too {'large' if change > 0 else 'small'}"


def mean_words(shift: float) -> str:
    return f"{abs(shift):.2g} sd too {'high' if shift > 0 else 'low'}"


def smallest_seen(log_variance: float, shift: float) -> str:
    """Return what a pass says, given the errors that it would have caught nine times in ten."""
    if not (log_variance < 1 and shift < 1):
        return "it could have seen only gross errors"
    variance = percent(math.expm1(log_variance))
    return f"it could have seen a variance {variance} off, or a mean {shift:.2g} sd off"


class Yardstick:
    """Turns draws into features that follow their means and variances.

    It is fitted to exact draws, whose first `entries` columns are x. What a linear function of
    `given` (the data of each draw) explains is taken out, which leaves the spread of the posterior.
    The features are each column's mean, then its variance, then the variance of all of x at once.
    Principal axes join the columns, so that wrong correlations show.
    """

    def __init__(self, values: Array, given: Array, names: Sequence[str], entries: int) -> None:
        self._weights = self._regression(values, given)
        offsets = self._offsets(values, given)
        sds = robust_sd(offsets)
        varying = np.flatnonzero(sds > 1e-12 * np.abs(values).max(axis=0))
        alone = np.eye(len(sds))[:, varying] / sds[varying]
        of_x = alone[:, varying < entries]
        axes = of_x @ _principal_axes(offsets @ of_x) if of_x.shape[1] > 1 else of_x[:, :0]
        self._whitening = axes / robust_sd(offsets @ axes) if axes.size else of_x
        count, self._pilot = axes.shape[1], offsets
        shown = [k for k in range(count) if min(k, count - 1 - k) < _OUTER_AXES]
        self._directions = np.hstack([alone, self._whitening[:, shown]])
        self._names = [names[column] for column in varying.tolist()]
        self._names += [f"x along principal axis {k + 1} of {count}" for k in shown]
        #: How each feature grows with the shift in sd, or the log variance, that it stands for.
        self.slopes = np.concatenate(slopes(offsets @ self._directions))
        if self._whitening.size:
            self.slopes = np.append(self.slopes, slopes(offsets @ self._whitening)[1].mean())
        self.is_mean = np.arange(self.slopes.size) < len(self._names)
        #: Whether a feature is of x, and not of a parameter.
        of_entries = np.append(varying < entries, np.ones(len(shown), bool))
        self.is_of_x = np.resize(of_entries, self.slopes.size)

    @staticmethod
    def _regression(values: Array, given: Array) -> Array:
        """Fit by least squares that is reweighted against outliers."""
        design, trust = np.hstack([np.ones((len(given), 1)), given]), np.ones((len(given), 1))
        for _ in range(_FITS):
            weights = np.linalg.lstsq(trust * design, trust * values)[0]
            offsets = values - design @ weights
            squares = (offsets / np.maximum(robust_sd(offsets), 1e-300)) ** 2
            trust = (1 + squares.mean(axis=1, keepdims=True) / 4) ** -0.5
        return np.asarray(weights)

    def _offsets(self, values: Array, given: Array) -> Array:
        return np.asarray(values - (self._weights[0] + given @ self._weights[1:]))

    def __call__(self, values: Array, given: Array) -> Array:
        """Return the features of values (..., column) whose data broadcast against them."""
        offsets = self._offsets(values, given)
        z = offsets @ self._directions
        parts = [location(z), spread(z)]
        if self._whitening.size:
            parts.append(spread(offsets @ self._whitening).mean(axis=-1, keepdims=True))
        return np.concatenate(parts, axis=-1)

    def finding(self, feature: int, error: float) -> str:
        """Put into words a shift in sd, or a log ratio of variances."""
        count = len(self._names)
        if feature < count:
            return f"the mean of {self._names[feature]} is {mean_words(error)}"
        pooled = feature == 2 * count
        z = self._pilot @ (self._whitening if pooled else self._directions[:, feature - count])
        # The feature is linear in a log variance only while that is small.
        logs = np.linspace(-5, 5, 201)
        changes = [spread(z * math.exp(log / 2)).mean() - spread(z).mean() for log in logs]
        words = variance_words(float(np.interp(error * self.slopes[feature], changes, logs)))
        if pooled:
            return f"variances {words}"
        return f"the variance of {self._names[feature - count]} is {words}"


def _principal_axes(z: Array) -> Array:
    """Return them as columns, widest first, from the scatter of a multivariate t."""
    scatter = np.eye(z.shape[1])
    for _ in range(_FITS):
        squares = np.sum(z @ np.linalg.pinv(scatter, hermitian=True) * z, axis=1)
        scatter = (z.T * ((z.shape[1] + 4) / (4 + squares))) @ z / len(z)
    variances, axes = np.linalg.eigh(scatter)
    return np.asarray(axes[:, variances > 1e-12 * variances[-1]][:, ::-1])
