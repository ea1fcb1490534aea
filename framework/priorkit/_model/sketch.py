"""A likelihood with a link, sketched as Gaussian noise on the scale of the fit.

The sketch sets scales, starts and coordinates. No draw's law rests on it.
"""

import math

import attrs
import numpy as np

from priorkit._foundations.errors import InputError
from priorkit._foundations.types import Array
from priorkit.contracts import HasFitGradient, HasLink, Likelihood, expect, offers

# Under separation each step of Newton's method adds about 1 to the fit, for ever.
_NEWTON_STEPS, _SETTLED, _RESOLVED = 25, 1e-4, 1e-13
# Where every datum is at an end of its range, a direction that separates them leaves the intercept
# the more room the further x goes. A flat prior would then outweigh any Cauchy tail of x.
_LEVEL_SD = 20.0
_CONSTANT = (
    "all of y is at one end of its range, which an intercept or a flat prior could approach "
    "without end: leave the intercept out, and choose a proper prior"
)
_SEPARATED = (
    "the data are separated: along some direction in which the prior is flat the fit improves "
    "without end, so the posterior is improper. Choose a proper prior, such as a normal one"
)


@attrs.frozen(eq=False)
class Sketch:
    """data ~ N(fit + offset, 1 / weights), roughly, wherever the fit is near the data."""

    data: Array
    weights: Array
    offset: Array
    #: A guess at each datum's Fisher information under the posterior.
    usual_weights: Array
    #: Where the centred intercept starts, and the sd of its normal prior about that.
    level: float = 0.0
    level_sd: float = math.inf
    #: What the offset, that level and the fit of the flat parts leave of `data`.
    left: Array = attrs.field(default=attrs.Factory(lambda own: own.data - own.offset, True))


class Link:
    """The calculus of a link, for the data y."""

    def __init__(self, likelihood: Likelihood, y: Array, offset: Array) -> None:
        self._likelihood, self._link = likelihood, expect(likelihood, HasLink)
        self._y, self._offset = y, offset
        ends = self._link.apply_link(y)
        self._reaches_infinity = bool(np.isinf(ends).any())
        self.level_sd = math.inf if np.isfinite(ends).any() else _LEVEL_SD
        #: The constant whose means add up to the data, or nearly so if none is finite.
        self.level = self._constant_fit()
        self.first_sketch = self._sketch(offset + self.level)

    def fit_flat(self, free: Array, positive: list[Array]) -> tuple[Array, Sketch]:
        """Return the likeliest fit along the rows of `free`, and the sketch from there.

        Refuse data that those rows separate, with or without positive multiples of the others.
        """
        fit = self._likeliest_fit(free) if len(free) else self._offset
        if fit is None or (positive and self._is_separated(free, np.vstack(positive))):
            raise InputError(_CONSTANT if np.ptp(self._y) == 0 else _SEPARATED)
        return fit, self._sketch(fit) if len(free) else self.first_sketch

    def _slope(self, fit: Array) -> Array:
        step = 1e-4 * np.abs(fit) + 1e-7
        return (self._link.inverse_link(fit + step) - self._link.inverse_link(fit)) / step

    def _gradient(self, y: Array, fit: Array) -> Array:
        if offers(self._likelihood, HasFitGradient):
            return self._likelihood.gradient(y, fit)
        return y - self._link.inverse_link(fit)  # as under a canonical link

    def _information(self, fit: Array) -> Array:
        """Return minus the second derivative of the log density, for data at their means."""
        step, mean = 1e-4 * np.abs(fit) + 1e-7, self._link.inverse_link(fit)
        return (self._gradient(mean, fit) - self._gradient(mean, fit + step)) / step

    def _constant_fit(self) -> float:
        offset = self._offset
        fits = self._link.apply_link(self._y) - offset
        finite = fits[np.isfinite(fits)]
        reach = np.log(2 * self._y.size) + np.abs(offset).max()
        low, high = finite.min(initial=-reach), finite.max(initial=reach)
        rises = np.sum(self._slope(offset + high)) >= 0
        for _ in range(40):
            middle = (low + high) / 2
            is_high = self._link.inverse_link(offset + middle).sum() > self._y.sum()
            low, high = (low, middle) if is_high == rises else (middle, high)
        return float(high)

    def _likeliest_fit(self, images: Array) -> Array | None:
        """Return the maximum of the likelihood along these rows, or None if it has none."""
        basis, shape, start = np.linalg.qr(images.T)[0], self._y.shape, self.first_sketch

        def change(weights: Array, pull: Array) -> Array | None:
            gram = (basis.T * weights.ravel()) @ basis
            if not np.isfinite(gram).all():
                return None
            values, vectors = np.linalg.eigh(gram)
            amounts = vectors @ (pull.ravel() @ basis @ vectors / values)
            return (basis @ amounts).reshape(shape) if values[0] > _RESOLVED * values[-1] else None

        step = change(start.weights, start.weights * start.left)
        fit = start.offset if step is None else start.offset + step
        height = self._likelihood.log_density(self._y, fit)
        for _ in range(_NEWTON_STEPS):
            if (step := change(self._information(fit), self._gradient(self._y, fit))) is None:
                break
            if np.abs(step).max() < _SETTLED:
                return fit
            for share in 0.5 ** np.arange(30):
                found = self._likelihood.log_density(self._y, fit + share * step)
                if found >= height - 1e-12 * abs(height):
                    fit, height = fit + share * step, found
                    break
        return None if self._reaches_infinity else fit

    def _is_separated(self, free: Array, positive: Array) -> bool:
        """Tell whether the fit improves without end along these rows, the latter only forwards."""
        from scipy.optimize import linprog

        if not self._reaches_infinity:
            return False
        images = np.vstack([free, positive]).T
        images = images / np.maximum(np.abs(images).max(axis=0), 1e-300)
        ends = np.nan_to_num(self._link.apply_link(self._y).ravel(), posinf=np.inf, neginf=-np.inf)
        outwards = (np.sign(ends)[:, None] * images)[np.isinf(ends)]
        fixed = images[np.isfinite(ends)]
        bounds = [(-1, 1)] * len(free) + [(0, 1)] * len(positive)
        zeros = np.zeros(len(outwards)), np.zeros(len(fixed))
        best = linprog(-outwards.sum(axis=0), -outwards, zeros[0], fixed, zeros[1], bounds)
        return bool(best.success and best.fun < -1e-6)

    def _sketch(self, fit: Array) -> Sketch:
        """Expand the log density at each datum, or half a count from it where it has no peak."""
        y, means = self._y, self._link.inverse_link(fit)
        points = self._link.apply_link(y)
        is_finite = np.isfinite(points)
        peaked = is_finite & (np.abs(self._gradient(y, np.where(is_finite, points, fit))) < 1e-3)
        inner = self._link.apply_link(y + np.clip(means - y, -0.5, 0.5))
        points = np.where(peaked, points, np.where(np.isfinite(inner), inner, fit))
        steps = (y - self._link.inverse_link(points)) / self._slope(points)
        # The information, as a linear function of the mean. By the score equations it has about
        # the same products with the columns as that at the best fit.
        here, step = self._information(fit), 0.01 * np.abs(fit) + 1e-3
        rise = (self._information(fit + step) - self._information(fit - step)) / (2 * step)
        usual = np.maximum(here + rise / self._slope(fit) * (y - means), 1e-3 * here)
        weights = _positive(self._information(points))
        data = points + np.where(np.isfinite(steps), steps, 0)
        # Under the identity link, that line is no guide.
        usual = _positive(usual) if self._is_curved(fit) else weights
        return Sketch(data, weights, self._offset, usual)

    def _is_curved(self, fit: Array) -> bool:
        return not np.allclose(self._slope(fit), self._slope(fit + 1))


def _positive(weights: Array) -> Array:
    usable = np.isfinite(weights) & (weights > 0)
    usual = float(np.mean(weights[usable])) if usable.any() else 1.0
    return np.where(usable, weights, np.where(weights <= 0, 0, usual)) + 1e-6 * usual
