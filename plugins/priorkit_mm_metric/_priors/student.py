"""The Student-t prior."""

from typing import ClassVar

import attrs
import numpy as np

from priorkit import InputError, parameter
from priorkit.plugin import Array, NativePrior, Problem, Shape
from priorkit_ext.mm_metric.native import StudentTerm
from priorkit_mm_metric._priors.inheritance import outdated


@attrs.frozen
class StudentT:
    """Independent heavy-tailed entries, for spike trains: location + scale times a t variate.

    The density of an entry is proportional to (1 + ((x - location) / scale)^2 / df)^(-(df + 1)/2),
    equation (30) of Marnissi et al. It gives no exact zeros.
    """

    df: float = parameter(support="positive", default=1.0, doc="Degrees of freedom; 1 is Cauchy.")
    location: float = parameter(units="x", default=0.0, doc="The centre of the entries.")
    scale: float = parameter(
        support="positive", units="x", vector=True, doc="The size of a typical entry."
    )

    unitless_columns: ClassVar[bool] = True

    @property
    def lacks(self) -> tuple[str, ...]:
        if np.ndim(self.scale):  # these two describe all entries by one law
            return "precision_gamma", "row_penalty", *outdated(self, "draw_precisions")
        return outdated(self, "draw_precisions", "precision_gamma", "row_penalty")

    def native(self) -> StudentTerm:
        return StudentTerm(np.asarray(self.scale) if np.ndim(self.scale) else None)

    def prepare(self, problem: Problem) -> "StudentT":
        given = np.shape(self.scale) if np.ndim(self.scale) else ()
        if given and given != problem.shape[-len(given) :]:
            raise InputError(f"scale has shape {given} but x has shape {problem.shape}")
        return self

    log_density = NativePrior.log_density
    gradient = NativePrior.gradient
    curvature = NativePrior.curvature
    draw_precisions = NativePrior.draw_precisions
    mixture_mean = NativePrior.mixture_mean

    def curvature_bound(self, shape: Shape) -> float | Array:
        bound = (self.df + 1) / (self.df * self.scale**2)
        return np.broadcast_to(bound, shape) if np.ndim(bound) else bound

    def precision_gamma(self) -> tuple[float, float]:
        return self.df / 2, self.df * self.scale**2 / 2

    def row_geometry(self, shape: Shape) -> tuple[Array, Array]:
        return np.eye(1), np.array(self.location)

    def row_penalty(self, squares: Array, rows: slice) -> tuple[Array, Array]:
        floor = self.df * self.scale**2
        return (self.df + 1) / 2 * np.log1p(squares / floor), (self.df + 1) / (floor + squares)

    def draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        return self.location + self.scale * rng.standard_t(self.df, shape)
