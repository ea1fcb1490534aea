"""A prior in plain Python."""

import math

import attrs
import numpy as np

import priorkit
from priorkit.plugin import Array, Shape


@attrs.frozen
class AsymmetricLaplace:
    """Entries that lean to one sign: each is the difference of two exponential variates.

    The density is exp(-x / above) for x > 0 and exp(x / below) for x < 0, over above + below.
    """

    above: float = priorkit.parameter(
        support="positive", units="x", doc="The mean of a positive entry."
    )
    below: float = priorkit.parameter(
        support="positive", units="x", doc="The mean magnitude of a negative entry."
    )

    def log_density(self, x: Array) -> float:
        return float(np.vdot(x, self.gradient(x))) - x.size * math.log(self.above + self.below)

    def gradient(self, x: Array) -> Array:
        return np.where(x > 0, -1 / self.above, 1 / self.below)

    def prox(self, x: Array, step: float) -> Array:
        return x - np.clip(x, -step / self.below, step / self.above)

    def draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        return rng.exponential(self.above, shape) - rng.exponential(self.below, shape)
