"""Noise whose level differs between sets of data."""

from typing import Any

import attrs
import numpy as np

from priorkit import InputError, parameter
from priorkit.plugin import Array, NativeLikelihood, Problem, default_hyperprior
from priorkit_ext.standard.native import NoiseBySet
from priorkit_standard._predictive import normal_log_density

MOST_SETS = 6


def _level(number: int) -> Any:
    return parameter(
        support="positive", units="y", default=None, doc=f"That of set {number}; else inferred."
    )


@attrs.frozen
class GaussianBySet:
    """Normal noise with a standard deviation for each set of data under the operator stack.

    It is what `gaussian` becomes there, unless that is given a level or the data have weights.
    """

    noise_sd_1: float | None = _level(1)
    noise_sd_2: float | None = _level(2)
    noise_sd_3: float | None = _level(3)
    noise_sd_4: float | None = _level(4)
    noise_sd_5: float | None = _level(5)
    noise_sd_6: float | None = _level(6)
    _ends: tuple[int, ...] = attrs.field(default=(), repr=False)

    def _levels(self) -> list[Any]:
        return [getattr(self, f"noise_sd_{k + 1}") for k in range(MOST_SETS)]

    def prepare(self, problem: Problem) -> "GaussianBySet":
        if problem.sets is None:
            raise InputError("it needs the operator stack, and no weights")
        sizes = np.bincount(problem.sets)
        if len(sizes) > MOST_SETS:
            raise InputError(
                f"it takes up to {MOST_SETS} sets, and there are {len(sizes)}: give `weights`, "
                "which may all be 1"
            )
        if any(level is not None for level in self._levels()[len(sizes) :]):
            raise InputError(f"there are only {len(sizes)} sets of data to give a level")
        # The sets may have different units.
        powers = np.bincount(problem.sets, problem.centred_y.ravel() ** 2) / np.maximum(sizes, 1)
        left_out = {
            f"noise_sd_{k + 1}": default_hyperprior("positive", power**0.5 or problem.y_scale)
            for k, power in enumerate(powers.tolist())
            if self._levels()[k] is None
        }
        return attrs.evolve(self, ends=(0, *sizes.cumsum().tolist()), **left_out)

    def native(self) -> NoiseBySet:
        if not self._ends:
            raise InputError("it knows the sets of data only within a model")
        return NoiseBySet(self._ends)

    log_density = NativeLikelihood.log_density
    gradient = NativeLikelihood.gradient
    curvature = NativeLikelihood.curvature
    draw_precisions = NativeLikelihood.draw_precisions
    gamma_form = NativeLikelihood.gamma_form

    def pointwise_log_density(self, y: Array, fit: Array) -> Array:
        return normal_log_density(y - fit, self.curvature(y, fit))

    def simulate(self, fit: Array, rng: np.random.Generator) -> Array:
        sizes = np.diff(self._ends)
        return np.asarray(rng.normal(fit, np.repeat(self._levels()[: len(sizes)], sizes)))

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        return [{"operator": {"name": "stack", "of": ["identity", "cumulative-sum"]}, "shape": 3}]
