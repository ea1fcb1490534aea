"""Distributions of scalar parameters."""

import math
from typing import ClassVar

import attrs
import numpy as np

from priorkit import InputError
from priorkit.contracts import GammaForm
from priorkit.plugin import NativeHyperprior, number
from priorkit_ext.standard.native import (
    BetaTerm,
    CauchyRootTerm,
    NormalTerm,
    PowerGammaTerm,
)

_POSITIVE = (0.0, math.inf)


class _PowerGamma:
    """A density t^exponent exp(-rate t^power), under which t^power is gamma distributed."""

    bounds: ClassVar = _POSITIVE

    def gamma_form(self) -> GammaForm:
        raise NotImplementedError

    def native(self) -> PowerGammaTerm:
        exponent, rate, power = self.gamma_form()
        shape = (exponent + 1) / power
        constant = math.log(abs(power)) + shape * math.log(rate) - math.lgamma(shape)
        return PowerGammaTerm(exponent, rate, power, constant)

    log_density = NativeHyperprior.log_density

    def draw(self, rng: np.random.Generator) -> float:
        exponent, rate, power = self.gamma_form()
        return float(max(rng.gamma((exponent + 1) / power) / rate, 1e-150) ** (1 / power))


@attrs.frozen
class Gamma(_PowerGamma):
    """Density proportional to t^(shape - 1) exp(-rate t)."""

    shape: float = number(above=1e-15)
    rate: float = number(above=0)

    def gamma_form(self) -> GammaForm:
        return self.shape - 1, self.rate, 1


@attrs.frozen
class InverseGamma(_PowerGamma):
    """Density proportional to t^(-shape - 1) exp(-scale / t)."""

    shape: float = number(above=1e-15)
    scale: float = number(above=0)

    def gamma_form(self) -> GammaForm:
        return -self.shape - 1, self.scale, -1


@attrs.frozen
class Exponential(_PowerGamma):
    """Density proportional to exp(-t / mean)."""

    mean: float = number(above=0)

    def gamma_form(self) -> GammaForm:
        return 0, 1 / self.mean, 1


@attrs.frozen
class HalfNormal(_PowerGamma):
    """The magnitude of a N(0, scale^2) variate."""

    scale: float = number(above=1e-150, below=1e150)

    def gamma_form(self) -> GammaForm:
        return 0, 0.5 / self.scale**2, 2


@attrs.frozen
class Jeffreys:
    """The improper density 1 / t. The posterior may be improper too."""

    bounds: ClassVar = _POSITIVE
    proper: ClassVar[bool] = False

    def gamma_form(self) -> GammaForm:
        return -1, 0, 1

    def native(self) -> PowerGammaTerm:
        return PowerGammaTerm(*self.gamma_form(), 0)

    log_density = NativeHyperprior.log_density


@attrs.frozen
class HalfCauchy:
    """Density proportional to 1 / (1 + (t / scale)^2) on t > 0."""

    scale: float = number(above=0)

    bounds: ClassVar = _POSITIVE

    def native(self) -> CauchyRootTerm:
        return CauchyRootTerm(self.scale, 1, math.inf, math.log(2 / math.pi))

    log_density = NativeHyperprior.log_density

    def draw(self, rng: np.random.Generator) -> float:
        return self.scale * abs(rng.standard_cauchy())


@attrs.frozen
class WeakScale:
    """The default for positive parameters: t = s^power, with s half-Cauchy of this scale.

    s stays within a factor 1e8 of the scale, so that noiseless data leave the posterior proper.
    """

    scale: float = number(above=0)
    power: float = number(1, doc="2 for a variance, -1 for a rate.")
    floor: float | None = number(None, above=0, doc="Raises the lower bound of s.")

    bounds: ClassVar = _POSITIVE
    _SPAN: ClassVar[float] = 1e8

    def __attrs_post_init__(self) -> None:
        if self.power == 0:
            raise InputError("power must not be 0")
        if self._least >= 1:
            raise InputError("floor must be below scale")

    @property
    def _least(self) -> float:
        return max(1 / self._SPAN, (self.floor or 0) / self.scale)

    def native(self) -> CauchyRootTerm:
        mass = (math.atan(self._SPAN) - math.atan(self._least)) * abs(self.power)
        return CauchyRootTerm(self.scale, self.power, self._SPAN, -math.log(mass), self._least)

    log_density = NativeHyperprior.log_density

    def draw(self, rng: np.random.Generator) -> float:
        angle = rng.uniform(math.atan(self._least), math.atan(self._SPAN))
        return float((self.scale * math.tan(angle)) ** self.power)


@attrs.frozen
class Uniform:
    """Constant density between low and high."""

    low: float = number()
    high: float = number()

    def __attrs_post_init__(self) -> None:
        if not self.low < self.high:
            raise InputError(f"low must be below high, but they are {self.low} and {self.high}")

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low, self.high

    def native(self) -> BetaTerm:
        return BetaTerm(1, 1, self.low, self.high, -math.log(self.high - self.low))

    log_density = NativeHyperprior.log_density

    def draw(self, rng: np.random.Generator) -> float:
        return rng.uniform(self.low, self.high)


@attrs.frozen
class Beta:
    """Density proportional to t^(a - 1) (1 - t)^(b - 1) between 0 and 1."""

    a: float = number(above=0)
    b: float = number(above=0)

    bounds: ClassVar = (0.0, 1.0)

    def native(self) -> BetaTerm:
        constant = math.lgamma(self.a + self.b) - math.lgamma(self.a) - math.lgamma(self.b)
        return BetaTerm(self.a, self.b, 0, 1, constant)

    log_density = NativeHyperprior.log_density

    def draw(self, rng: np.random.Generator) -> float:
        return rng.beta(self.a, self.b)


@attrs.frozen
class Normal:
    """N(mean, sd^2), for parameters of either sign."""

    mean: float = number()
    sd: float = number(above=0)

    bounds: ClassVar = (-math.inf, math.inf)

    def native(self) -> NormalTerm:
        return NormalTerm(self.mean, self.sd, -math.log(self.sd * math.sqrt(2 * math.pi)))

    log_density = NativeHyperprior.log_density

    def draw(self, rng: np.random.Generator) -> float:
        return rng.normal(self.mean, self.sd)
