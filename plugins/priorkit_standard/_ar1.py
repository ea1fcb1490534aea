"""Serially correlated noise."""

from typing import Any, ClassVar

import attrs
import numpy as np

from priorkit import InputError, parameter
from priorkit.plugin import AUTO, Array, NativeLikelihood, Problem
from priorkit_ext.standard.native import Ar1Noise
from priorkit_standard._default_noise import default_noise


@attrs.frozen
class Ar1Likelihood:
    """Stationary normal noise whose values d steps apart have the correlation correlation^d.

    Gaps count towards d, and so do uneven times in the labels of y.
    """

    noise_sd: float = parameter(
        support="positive", units="y", doc="The standard deviation of the noise, not of its shocks."
    )
    correlation: float = parameter(
        support="unit", doc="That of neighbours. By default it is uniform between 0 and 1."
    )
    _gaps: Array | None = attrs.field(default=None, repr=False, eq=False)

    with_differences: ClassVar[bool] = True

    def prepare(self, problem: Problem) -> "Ar1Likelihood":
        noise_sd = default_noise(problem, 1) if self.noise_sd is AUTO else self.noise_sd
        return attrs.evolve(self, noise_sd=noise_sd, gaps=problem.gaps)

    def native(self) -> Ar1Noise:
        if self._gaps is None:
            raise InputError("it knows the times of the data only within a model")
        return Ar1Noise(self._gaps)

    log_density = NativeLikelihood.log_density
    gradient = NativeLikelihood.gradient
    curvature = NativeLikelihood.curvature
    draw_precisions = NativeLikelihood.draw_precisions
    gamma_form = NativeLikelihood.gamma_form

    def simulate(self, fit: Array, rng: np.random.Generator) -> Array:
        assert self._gaps is not None
        noise = self.noise_sd * rng.standard_normal(self._gaps.size + 1)
        for i, kept in enumerate((self.correlation**self._gaps).tolist()):
            noise[i + 1] = kept * noise[i] + (1 - kept**2) ** 0.5 * noise[i + 1]
        return np.asarray(fit + np.concatenate([noise, np.diff(noise)]))

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        return [{"infer": False}, {"rows": 6, "gaps": [1, 2], "infer": True}]
