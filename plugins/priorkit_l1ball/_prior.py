"""The l1-ball prior."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np

from priorkit import parameter
from priorkit.plugin import (
    Array,
    Chain,
    Model,
    NativePrior,
    Problem,
    Shape,
    at_most_one,
    choice,
    default_hyperprior,
)
from priorkit_ext.l1_projection import project
from priorkit_ext.l1ball.term import BallTerm
from priorkit_ext.move import Move
from priorkit_l1ball import _gibbs


def _default_scale(problem: Problem) -> Any:
    # A sparse x leaves all of y to a few entries, so they are larger than a dense x's.
    alone = problem.x_scale * (1 if problem.y is None else math.sqrt(problem.size))
    return default_hyperprior("positive", alone)


@attrs.frozen
class L1Ball:
    """Sparse x with exact zeros: a continuous vector projected on an l1 ball.

    Xu and Duan (2022). The projection soft-thresholds the vector. Give one of radius, threshold
    and zero_fraction. By default zero_fraction is inferred under Beta(p, 1) for p unknowns, so
    that x is entirely zero with probability 1/2; under a radius it never is.
    """

    scale: float = parameter(
        support="positive",
        units="x",
        default=_default_scale,
        doc="The scale of the base distribution: the mean magnitude of a non-zero entry.",
    )
    radius: float | None = parameter(
        support="positive", units="x", default=None, doc="The radius of the ball."
    )
    threshold: float | None = parameter(
        support="positive", units="x", default=None, doc="How much each magnitude is reduced."
    )
    zero_fraction: float | None = parameter(
        support="unit", default=None, doc="The probability that an entry is zero."
    )
    base: str = choice("laplace", ["laplace"], doc="The distribution before the projection.")

    lacks: ClassVar = ("continuous",)
    exact_zeros: ClassVar[bool] = True
    unitless_columns: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        at_most_one(self, "radius", "threshold", "zero_fraction")

    def prepare(self, problem: Problem) -> "L1Ball":
        if at_most_one(self, "radius", "threshold", "zero_fraction"):
            return self
        sparse: Any = {"name": "beta", "a": problem.size, "b": 1}
        return attrs.evolve(self, zero_fraction=sparse)

    def native(self) -> BallTerm:
        return BallTerm()

    log_density = NativePrior.log_density

    def project(self, latent: Array) -> Array:
        if self.radius is not None:
            return project(latent, self.radius)
        threshold = self.threshold or -self.scale * math.log1p(-(self.zero_fraction or 0))
        return np.asarray(latent - np.clip(latent, -threshold, threshold))

    def draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        return self.project(rng.laplace(0, self.scale, shape))

    def start(self, chain: Chain, x_is_given: bool) -> None:
        """Start from a few small entries, different in each chain."""
        if not x_is_given:
            model = chain.model
            chosen = chain.rng.integers(model.size, size=3)
            chain.x.flat[chosen] = 0.1 * model.x_scale * chain.rng.standard_normal(3)

    def gibbs_refusal(self, model: Model) -> str | None:
        return _gibbs.refusal(model)

    def gibbs_moves(self, chain: Chain) -> list[Move]:
        return _gibbs.moves(chain)
