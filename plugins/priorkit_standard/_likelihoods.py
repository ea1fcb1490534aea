"""Models of independent additive noise."""

import math
from typing import Any

import attrs
import numpy as np
from scipy import special

from priorkit import InputError, parameter
from priorkit.plugin import AUTO, Array, NativeLikelihood, Problem, at_most_one, number
from priorkit_ext.standard.native import GaussianNoise, HuberNoise, StudentNoise
from priorkit_standard._default_noise import default_noise
from priorkit_standard._noise_by_set import GaussianBySet
from priorkit_standard._predictive import normal_log_density


@attrs.frozen
class GaussianLikelihood:
    """Normal noise. Give one of the three keys, or none to infer the variance.

    Under the operator stack, each set of data then has a level of its own.
    """

    noise_variance: float | None = parameter(
        support="positive", units="y^2", default=None, doc="The variance of the noise."
    )
    noise_sd: float | None = parameter(
        support="positive", units="y", default=None, doc="Its standard deviation."
    )
    snr_db: float | None = number(
        None, above=-300, below=300, doc="Fixes the variance at mean(y^2) 10^(-snr_db / 10)."
    )

    def __attrs_post_init__(self) -> None:
        at_most_one(self, "noise_variance", "noise_sd", "snr_db")

    def prepare(self, problem: Problem) -> "GaussianLikelihood | GaussianBySet":
        if self.snr_db is not None and problem.y is not None:
            if not problem.y.any():
                raise InputError("snr_db cannot set the noise level, because y is all zeros")
            variance = float(np.mean(problem.y**2)) * 10 ** (-self.snr_db / 10)
            return attrs.evolve(self, noise_variance=variance, snr_db=None)
        if self.noise_variance is None and self.noise_sd is None:
            if problem.sets is not None and problem.sets.any():
                return GaussianBySet().prepare(problem)
            return attrs.evolve(self, noise_variance=default_noise(problem, 2))
        return self

    def native(self) -> GaussianNoise:
        if self.noise_variance is None and self.noise_sd is None:
            raise InputError("noise_variance or noise_sd must be a number here")
        return GaussianNoise()

    log_density = NativeLikelihood.log_density
    gradient = NativeLikelihood.gradient
    curvature = NativeLikelihood.curvature
    gamma_form = NativeLikelihood.gamma_form
    noise_precision = NativeLikelihood.noise_precision

    def pointwise_log_density(self, y: Array, fit: Array) -> Array:
        return normal_log_density(y - fit, self.noise_precision())

    def simulate(self, fit: Array, rng: np.random.Generator) -> Array:
        return np.asarray(rng.normal(fit, self.noise_precision() ** -0.5))


def _at_zero(noise: Any) -> float:
    return float(noise.log_density(np.zeros(1), np.zeros(1)))


def _with_default_sd(noise: Any, problem: Problem) -> Any:
    if noise.noise_sd is not AUTO:
        return noise
    return attrs.evolve(noise, noise_sd=default_noise(problem, 1, heavy_tails=True))


@attrs.frozen
class StudentTLikelihood:
    """Heavy-tailed noise, which absorbs outliers: noise_sd times a Student-t variate."""

    df: float = parameter(
        support="positive",
        default={"name": "gamma", "shape": 2, "rate": 0.1},
        doc="Degrees of freedom. The default hyperprior is gamma of shape 2 and rate 0.1.",
    )
    noise_sd: float = parameter(support="positive", units="y", doc="The scale of the noise.")

    prepare = _with_default_sd

    def native(self) -> StudentNoise:
        return StudentNoise()

    log_density = NativeLikelihood.log_density
    gradient = NativeLikelihood.gradient
    curvature = NativeLikelihood.curvature
    draw_precisions = NativeLikelihood.draw_precisions

    def pointwise_log_density(self, y: Array, fit: Array) -> Array:
        squares = ((y - fit) / self.noise_sd) ** 2 / self.df
        return _at_zero(self) - (self.df + 1) / 2 * np.log1p(squares)

    def simulate(self, fit: Array, rng: np.random.Generator) -> Array:
        return fit + self.noise_sd * rng.standard_t(self.df, np.shape(fit))


@attrs.frozen
class HuberLikelihood:
    """Noise with a normal centre and exponential tails (Huber 1964).

    With r = |noise| / noise_sd and k = threshold, the log density is -r^2 / 2 up to r = k and
    -k r + k^2 / 2 beyond.
    """

    noise_sd: float = parameter(support="positive", units="y", doc="The scale of the noise.")
    threshold: float = parameter(
        support="positive", default=1.345, doc="Where the tails begin, in units of noise_sd."
    )

    prepare = _with_default_sd

    def native(self) -> HuberNoise:
        return HuberNoise()

    log_density = NativeLikelihood.log_density
    gradient = NativeLikelihood.gradient
    curvature = NativeLikelihood.curvature

    def pointwise_log_density(self, y: Array, fit: Array) -> Array:
        return np.asarray(_at_zero(self) - special.huber(self.threshold, (y - fit) / self.noise_sd))

    def simulate(self, fit: Array, rng: np.random.Generator) -> Array:
        k, shape = self.threshold, np.shape(fit)
        central = math.erf(k / math.sqrt(2))
        odds = math.exp(-k * k / 2) / (k * math.sqrt(math.pi / 2) * central)
        size = np.where(
            rng.random(shape) * (1 + odds) < odds,
            k + rng.exponential(1 / k, shape),
            math.sqrt(2) * special.erfinv(central * rng.random(shape)),
        )
        return np.asarray(fit + self.noise_sd * rng.choice([-1, 1], shape) * size)
