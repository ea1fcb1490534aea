"""Spiky noise on top of Gaussian noise."""

import attrs
import numpy as np

from priorkit import parameter
from priorkit.plugin import Array, NativeLikelihood, Problem
from priorkit_ext.hierarchical_id.native import SpikyNoise


def _default_spike_sd(problem: Problem) -> dict[str, object]:
    # It vanishes at 0, where spikes could not be told from the noise.
    return {"name": "inverse-gamma", "shape": 2, "scale": problem.y_scale}


@attrs.frozen
class Spiky:
    """Gaussian noise, and on a few of the data a large spike as well.

    Each datum has N(0, noise_sd^2) noise, plus N(0, spike_sd^2) with probability spike_fraction.
    """

    noise_sd: float = parameter(support="positive", units="y", doc="The sd of the Gaussian noise.")
    spike_sd: float = parameter(
        support="positive",
        units="y",
        default=_default_spike_sd,
        doc="The sd of a spike. By default inverse-gamma of shape 2, with the size of y as mean.",
    )
    spike_fraction: float = parameter(
        support="unit",
        default={"name": "beta", "a": 1, "b": 9},
        doc="The probability of a spike. The default hyperprior is Beta(1, 9).",
    )

    def native(self) -> SpikyNoise:
        return SpikyNoise()

    log_density = NativeLikelihood.log_density
    gradient = NativeLikelihood.gradient
    curvature = NativeLikelihood.curvature
    draw_precisions = NativeLikelihood.draw_precisions

    def simulate(self, fit: Array, rng: np.random.Generator) -> Array:
        spikes = self.spike_sd * (rng.random(np.shape(fit)) < self.spike_fraction)
        return np.asarray(rng.normal(fit, np.hypot(self.noise_sd, spikes)))
