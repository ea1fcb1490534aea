"""The nuclear-ball prior."""

import math
from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np

from priorkit import InputError, parameter
from priorkit.plugin import Array, Chain, Problem, Shape, default_hyperprior
from priorkit_ext.l1ball.latent.native import NuclearTerm
from priorkit_ext.move import Move
from priorkit_l1ball._latent._ball import (
    BASES,
    Ball,
    base_choice,
    optional_length,
    stretches,
    with_short_paths,
)

# A path takes hundreds of decompositions. Beyond this many operations each, a run takes days.
_COSTLIEST = 1e8


def _check_shape(shape: Shape) -> None:
    if len(shape) != 2:
        raise InputError(f"x must be a matrix, but has shape {shape}: give `shape`")
    if math.prod(shape) * min(shape) > _COSTLIEST:
        raise InputError(f"x of shape {shape} is too large for paths through its latent matrix")


def _support(x: Array) -> Array:
    values = np.linalg.svd(x, compute_uv=False)
    return np.asarray(values > 1e-12 * values[0], np.float64)


class _Term(NuclearTerm):
    def prepare(self, shape: Shape) -> None:
        _check_shape(shape)
        super().prepare(shape)


@attrs.frozen
class NuclearBall(Ball):
    """A matrix of exactly low rank: the ball of the sum of the singular values.

    Xu and Duan (2022), section 7. The projection soft-thresholds the singular values of a latent
    matrix. Give radius or threshold; by default the threshold is inferred. The posterior of the
    rank is draws["rank"]. It serves any operator, and suits matrices of a few hundred entries.
    """

    scale: float = parameter(support="positive", units="x", doc="The scale of a latent entry.")
    radius: float | None = optional_length("The bound on the sum of the singular values.")
    threshold: float | None = optional_length("How much each singular value is reduced.")
    base: str = base_choice("gaussian")

    support_name: ClassVar[str] = "rank"
    follows_data: ClassVar[bool] = True

    def prepare(self, problem: Problem) -> "NuclearBall":
        _check_shape(problem.shape)
        if self._zero_parameter():
            return self
        # The largest singular value of a matrix of independent entries.
        edge = problem.x_scale * sum(map(math.sqrt, problem.shape))
        return attrs.evolve(self, threshold=default_hyperprior("positive", edge))

    def native(self) -> NuclearTerm:
        return _Term(BASES[self.base])

    native_latent = native
    log_density = Ball._log_density
    gradient = Ball._gradient

    def support_finder(self, shape: Shape) -> Callable[[Array], Array]:
        """Return a function that gives 1 for each singular value that is not zero."""
        return _support

    def ball_norm(self, x: Array) -> float:
        return float(np.linalg.norm(x, "nuc"))

    def _subgradient(self, x: Array) -> Array:
        left, _, right = np.linalg.svd(x, full_matrices=False)
        # Equal singular values have no volume, so those below the threshold are kept apart.
        lengths = np.where(_support(x), 1, np.linspace(0.9, 0.1, len(right)))
        return np.asarray(left * lengths @ right)

    def latent_moves(self, chain: Chain) -> list[Move]:
        return stretches(self, chain)

    @staticmethod
    def check_cases() -> list[dict[str, object]]:
        threshold = {"name": "gamma", "shape": 4, "rate": 3}
        return with_short_paths(
            {"prior": {"threshold": threshold}, "shape": (3, 2)},
            {"prior": {"radius": 1.5, "base": "laplace"}, "shape": (2, 2)},
        )
