"""The transform and the closed forms of Xu and Duan (2022), section 3."""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from priorkit import InputError
from priorkit.plugin import Array, real_array
from priorkit_l1ball._sparse._prior import L1Ball
from priorkit_l1ball._sparse._projection import project_l1_ball


def _positive(name: str, value: object) -> float:
    if isinstance(value, bool) or not (
        isinstance(value, numbers.Real) and 0 < float(value) < math.inf
    ):
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def _radius_or_mean(radius: object, mean_radius: object) -> float:
    if (radius is None) == (mean_radius is None):
        raise InputError("give one of radius and mean_radius")
    return _positive("mean_radius", mean_radius) if radius is None else _positive("radius", radius)


def transform(latent: ArrayLike, radius: float) -> tuple[Array, Array, float]:
    """Return (t, s, mu) of Theorem 1, which preserves volume.

    The projection of `latent` on the l1 ball is s * max(t, 0). With c entries of t above 0, each
    magnitude has been reduced by mu / c.
    """
    latent = real_array(latent, "latent")
    x, sizes = project_l1_ball(latent, _positive("radius", radius)), np.abs(latent)
    count = np.count_nonzero(x)
    if count == 0:
        raise InputError(f"the radius {radius:g} is lost in the rounding of the latent vector")
    mu = float((sizes - np.abs(x))[x != 0].sum())
    t = np.where(x != 0, np.abs(x), np.minimum(sizes - mu / count, 0))
    return t, np.where(latent < 0, -1.0, 1.0), mu


def inverse_transform(t: ArrayLike, s: ArrayLike, mu: float) -> Array:
    """Return the latent vector s * (t + mu / c) of Theorem 2, for c entries of t above 0."""
    t, s = real_array(t, "t"), real_array(s, "s")
    if s.shape != t.shape or np.any(np.abs(s) != 1):
        raise InputError("s must hold 1 or -1 for each entry of t")
    count = np.count_nonzero(t > 0)
    threshold = (0 if mu == 0 else _positive("mu", mu)) / count if count else 0
    if t.min() < -threshold * (1 + 1e-12):
        raise InputError(f"no entry of t may lie below -mu / c = {-threshold:g}")
    return np.asarray(s * (t + threshold))


def l1_ball_log_density(
    x: ArrayLike, scale: float, *, radius: float | None = None, mean_radius: float | None = None
) -> float:
    """Return the log density of x under a Laplace base of this scale.

    Given a `radius` it is Theorem 3. Given the mean of an exponential radius it is equation (10),
    with the rate 1 / scale + 1 / mean_radius.
    """
    x, scale = real_array(x, "x"), _positive("scale", scale)
    length = _radius_or_mean(radius, mean_radius)
    if radius is not None:
        return L1Ball(scale=scale, radius=length).log_density(x)
    norm = float(np.abs(x).sum())
    if norm == 0:
        return -math.inf
    on_boundary = L1Ball(scale=scale, radius=norm).log_density(x) - norm / length - math.log(length)
    return on_boundary + (math.log1p(length / scale) if x.all() else 0)  # or inside a larger ball


def support_size_probabilities(
    size: int, scale: float, *, radius: float | None = None, mean_radius: float | None = None
) -> Array:
    """Return the prior probabilities of 0, 1, ..., `size` non-zeros under a Laplace base.

    Given a `radius` they are truncated Poisson (Corollary 1). Given the mean of an exponential
    radius they are truncated geometric (equation 9).
    """
    if _positive("size", size) % 1:
        raise InputError(f"size must be a whole number, not {size!r}")
    ratio = _radius_or_mean(radius, mean_radius) / _positive("scale", scale)
    extra = np.arange(int(size) - 1)
    if radius is None:
        growth = ratio / (1 + ratio)
        return np.concatenate([[0], growth**extra / (1 + ratio), [growth ** len(extra)]])
    poisson = np.exp(special.xlogy(extra, ratio) - ratio - special.gammaln(extra + 1))
    return np.concatenate([[0], poisson, [special.gammainc(len(extra), ratio)]])
