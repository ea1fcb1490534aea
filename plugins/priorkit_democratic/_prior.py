"""The democratic prior."""

import math
from typing import Any, Protocol

import attrs
import numpy as np

from priorkit import parameter
from priorkit.plugin import Array, NativePrior, Problem, Shape, default_hyperprior
from priorkit_ext.democratic.native import DemocraticTerm


def typical_peak(problem: Problem) -> float:
    """Return the half-width of a uniform distribution with the typical size of x."""
    return math.sqrt(3) * problem.x_scale


def _default_rate(problem: Problem) -> Any:
    # The mean of max|x| is N / rate.
    return default_hyperprior("positive", typical_peak(problem) / problem.size, -1)


def draw_vectors(leading: Shape, size: int, rate: float, rng: np.random.Generator) -> Array:
    """Return exact draws: uniform on a box whose half-width is Gamma(size + 1, rate)."""
    return rng.gamma(size + 1, 1 / rate, (*leading, 1)) * rng.uniform(-1, 1, (*leading, size))


class MaxNorm(Protocol):
    """A density that falls with the largest magnitude.

    It is rate^N exp(-rate max|x|) times a constant, and `rate` is its only parameter.
    """

    def max_norm(self, x: Array, /) -> float:
        """Return the largest magnitude."""


@attrs.frozen
class Democratic:
    """Anti-sparse x, whose entries share the load: the density falls with the largest magnitude.

    For N entries it is rate^N exp(-rate max|x|) / (N! 2^N) (Elvira, Chainais and Dobigeon 2017).
    A gamma hyperprior on the rate is conjugate.
    """

    rate: float = parameter(
        support="positive",
        units="1/x",
        default=_default_rate,
        doc="The paper's lambda. The largest of N magnitudes has mean N / rate.",
    )

    def native(self) -> DemocraticTerm:
        return DemocraticTerm()

    log_density = NativePrior.log_density
    gradient = NativePrior.gradient
    prox = NativePrior.prox
    draw_coordinate = NativePrior.draw_coordinate
    gamma_form = NativePrior.gamma_form

    @property
    def lacks(self) -> tuple[str, ...]:
        """A subclass with another density must not inherit the mark of this one."""
        return () if type(self).log_density is Democratic.log_density else ("max_norm",)

    def max_norm(self, x: Array) -> float:
        return float(np.abs(x).max())

    norm = max_norm

    def dual_norm(self, z: Array) -> float:
        return float(np.abs(z).sum())

    def norm_weight(self) -> float:
        return self.rate

    def draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        return draw_vectors((), int(np.prod(shape)), self.rate, rng).reshape(shape)
