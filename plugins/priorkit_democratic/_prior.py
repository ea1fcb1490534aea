"""The democratic prior."""

import math
from typing import Any, ClassVar, Protocol, Self

import attrs
import numpy as np

from priorkit import InputError, parameter
from priorkit.plugin import Array, NativePrior, Problem, Shape, default_hyperprior, flag
from priorkit_ext.democratic.native import DemocraticPairsTerm, DemocraticTerm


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
    For N complex ones it is rate^2N exp(-rate max|x|) / ((2N)! pi^N), which bounds the modulus.
    A gamma hyperprior on the rate is conjugate.
    """

    rate: float = parameter(
        support="positive",
        units="1/x",
        default=_default_rate,
        doc="The paper's lambda. The largest of N magnitudes has mean N / rate.",
    )
    pairs: bool = flag(
        False,
        doc="The last axis of x holds real and imaginary parts. `complex=True` sets it.",
    )

    takes_complex: ClassVar[bool] = True

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        pairs = {"prior": {"pairs": True}, "shape": (2, 2)}
        return [{"infer": False}, {"rows": 2, "infer": True}, pairs]

    def prepare(self, problem: Problem) -> Self:
        if self.pairs and problem.shape[-1] != 2:
            raise InputError(f"pairs needs a last axis of 2, but x has shape {problem.shape}")
        return attrs.evolve(self, pairs=True) if problem.is_complex else self

    def native(self) -> DemocraticTerm | DemocraticPairsTerm:
        return DemocraticPairsTerm() if self.pairs else DemocraticTerm()

    log_density = NativePrior.log_density
    gradient = NativePrior.gradient
    prox = NativePrior.prox
    draw_coordinate = NativePrior.draw_coordinate
    gamma_form = NativePrior.gamma_form

    @property
    def lacks(self) -> tuple[str, ...]:
        """A subclass with another density must not inherit the mark of this one."""
        mark = () if type(self).log_density is Democratic.log_density else ("max_norm",)
        return (*mark, "draw_coordinate") if self.pairs else mark

    def _magnitudes(self, x: Array) -> Array:
        return np.hypot(*np.reshape(x, (-1, 2)).T) if self.pairs else np.abs(x)

    def max_norm(self, x: Array) -> float:
        return float(self._magnitudes(x).max())

    norm = max_norm

    def dual_norm(self, z: Array) -> float:
        return float(self._magnitudes(z).sum())

    def norm_weight(self) -> float:
        return self.rate

    def draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        size = math.prod(shape)
        if not self.pairs:
            return draw_vectors((), size, self.rate, rng).reshape(shape)
        # Uniform on discs, whose radius has the law of the box's half-width.
        areas, turns = rng.uniform(size=(2, size // 2))
        points = rng.gamma(size + 1, 1 / self.rate) * np.sqrt(areas) * np.exp(2j * np.pi * turns)
        return np.reshape(points.view(float), shape)
