"""A prior whose formulas are compiled. This class declares its fields and its capabilities."""

import attrs
import numpy as np

import priorkit
from priorkit.plugin import Array, NativePrior, Shape
from priorkit_sample._secant_term import SecantTerm


@attrs.frozen
class HyperbolicSecant:
    """A smooth relative of the Laplace prior: entries of density 1 / (pi scale cosh(x / scale))."""

    scale: float = priorkit.parameter(support="positive", units="x", doc="The spread of an entry.")

    def native(self) -> SecantTerm:
        return SecantTerm()

    log_density = NativePrior.log_density
    gradient = NativePrior.gradient
    curvature = NativePrior.curvature

    def draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        return self.scale * np.log(np.abs(rng.standard_cauchy(shape)))
