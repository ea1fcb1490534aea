"""The generalized l1-ball prior."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import sparse

from priorkit import InputError, PriorkitError, parameter
from priorkit.plugin import (
    Array,
    Chain,
    Problem,
    Shape,
    at_most_one,
    choice,
    default_hyperprior,
    integer,
    resolve_operator,
)
from priorkit_ext.l1ball.latent.native import Ellipse, GeneralizedTerm
from priorkit_ext.move import Move
from priorkit_l1ball._latent._ball import (
    BASES,
    Ball,
    base_choice,
    optional_length,
    stretches,
    with_short_paths,
)
from priorkit_l1ball._latent._penalty_matrix import PenaltyMatrix, differences


@attrs.frozen(eq=False)
class GeneralizedBall(Ball):
    """D x is sparse, with exact zeros: the ball of |D x|_1 for any matrix D.

    Xu and Duan (2022), section 4. Give D as `matrix`, or name a `penalty`: total-variation (the
    default; x is piecewise constant), fused-lasso (sparse as well) or trend-filter (piecewise
    polynomial). Differences run along every axis of x. Give radius or threshold; by default the
    threshold is inferred. `inclusion` has an entry for each row of D. It suits up to a few
    hundred unknowns.
    """

    scale: float = parameter(support="positive", units="x", doc="The scale of a latent entry.")
    radius: float | None = optional_length("The bound on |D x|_1.")
    threshold: float | None = optional_length("The weight of |D x|_1 in the proximal map.")
    base: str = base_choice("gaussian")
    penalty: str | None = choice(
        None,
        ["total-variation", "fused-lasso", "trend-filter"],
        doc="D by name. The fused lasso lists the entries of x, then their differences.",
    )
    order: int | None = integer(
        None, least=0, most=3, doc="The degree of the trend filter's pieces; 1 by default."
    )
    matrix: Any = attrs.field(
        default=None, metadata={"doc": "D, as anything that can be an operator on x."}
    )
    # Shared by the copies that differ in their parameters.
    _laid_out: dict[object, tuple[object, PenaltyMatrix]] = attrs.field(factory=dict, repr=False)

    follows_data: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        at_most_one(self, "penalty", "matrix")
        if self.order is not None and self.penalty != "trend-filter":
            raise InputError('order belongs to penalty = "trend-filter"')

    def _penalty_matrix(self, shape: Shape) -> PenaltyMatrix:
        key = (tuple(shape), self.penalty, self.order)
        if key not in self._laid_out or self._laid_out[key][0] is not self.matrix:
            self._laid_out[key] = self.matrix, PenaltyMatrix(self._build(shape))
        return self._laid_out[key][1]

    def _build(self, shape: Shape) -> Array | sparse.sparray:
        if self.matrix is not None:
            operator = resolve_operator(self.matrix, shape)
            return operator.dense() if operator.matrix is None else operator.matrix
        if self.penalty == "trend-filter":
            return differences(shape, 2 if self.order is None else self.order + 1)
        if self.penalty == "fused-lasso":
            return sparse.vstack([sparse.eye_array(math.prod(shape)), differences(shape, 1)])
        return differences(shape, 1)

    def prepare(self, problem: Problem) -> "GeneralizedBall":
        named = self.penalty or (None if self.matrix is not None else "total-variation")
        prior = attrs.evolve(self, penalty=named)
        matrix = prior._penalty_matrix(problem.shape).matrix
        # The face where all of D x is zero is the worst conditioned.
        probe = attrs.evolve(prior, scale=1, radius=None, threshold=1e12 / abs(matrix).max())
        try:
            probe.project(np.random.default_rng(0).normal(size=problem.shape))
        except InputError:
            raise
        except PriorkitError as error:
            raise InputError(f"{error}: try a shorter x or a lower order") from None
        if self._zero_parameter():
            return prior
        # About the least threshold that flattens a random walk's worth of latent entries.
        typical = problem.x_scale * math.sqrt(problem.size) / abs(matrix.data).mean()
        return attrs.evolve(prior, threshold=default_hyperprior("positive", typical))

    def native(self) -> GeneralizedTerm:
        return GeneralizedTerm(BASES[self.base], self._penalty_matrix)

    native_latent = native
    log_density = Ball._log_density
    gradient = Ball._gradient

    def support_finder(self, shape: Shape) -> Callable[[Array], Array]:
        """Return a function that gives 1 for each row of D x that is not zero."""
        return self._penalty_matrix(shape).support

    def ball_norm(self, x: Array) -> float:
        return float(np.abs(self._penalty_matrix(x.shape).matrix @ x.ravel()).sum())

    def _subgradient(self, x: Array) -> Array:
        matrix = self._penalty_matrix(x.shape).matrix
        signs = np.sign(matrix @ x.ravel()) * self.support_finder(x.shape)(x)
        return np.reshape(matrix.T @ signs, x.shape)

    @property
    def path_depth(self) -> int:
        return 7 if self.base == "gaussian" else 10

    def latent_moves(self, chain: Chain) -> list[Move]:
        term = chain.latent_term
        if not isinstance(term, GeneralizedTerm):  # a subclass has replaced the projection
            return []
        moves = stretches(self, chain) if term.graph or term.independent_rows else []
        if self.base == "gaussian":
            moves.append(Ellipse(chain.posterior, term))
        return 3 * moves  # each is far cheaper than a path

    @staticmethod
    def check_cases() -> list[dict[str, object]]:
        spread = {"name": "gamma", "shape": 4, "rate": 8}
        return with_short_paths(
            {"prior": {"threshold": spread, "penalty": "fused-lasso"}},
            {"prior": {"radius": spread, "penalty": "trend-filter"}, "shape": (4,)},
        )
