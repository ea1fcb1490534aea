"""Common priors."""

import math
from typing import Any, ClassVar, TypeVar

import attrs
import numpy as np
from scipy import sparse

from priorkit import InputError, parameter
from priorkit.plugin import (
    Array,
    Chain,
    Model,
    NativePrior,
    Problem,
    Shape,
    find_rank,
    parameter_names,
)
from priorkit_ext.move import Move
from priorkit_ext.standard.native import FlatTerm, GaussianTerm, HorseshoeTerm, LaplaceTerm
from priorkit_standard._smooth._exchange import GaussianPart, independent_exchange_moves

_P = TypeVar("_P")


def _vector(value: Any) -> Any:
    """Return a parameter that is given entry by entry, and None for any other."""
    return value if np.ndim(value) else None


def _with_fitting_vectors(prior: _P, problem: Problem) -> _P:
    for name in parameter_names(prior):
        vector = _vector(getattr(prior, name))
        if vector is not None and vector.shape != problem.shape[-vector.ndim :]:
            raise InputError(f"{name} has shape {vector.shape} but x has shape {problem.shape}")
    return prior


def _continued(prior: Any, x: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    if any(_vector(getattr(prior, name)) is not None for name in parameter_names(prior)):
        raise InputError("a prior that is given entry by entry cannot be continued")
    return np.full(count, getattr(prior, "mean", 0.0)), prior.draw((count,), rng)


@attrs.frozen
class Flat:
    """No information about x: a constant, improper density.

    The data must then determine x, so the operator needs full column rank.
    """

    def native(self) -> FlatTerm:
        return FlatTerm()

    log_density = NativePrior.log_density
    gradient = NativePrior.gradient
    curvature = NativePrior.curvature
    prox = NativePrior.prox
    draw_precisions = NativePrior.draw_precisions
    draw_coordinate = NativePrior.draw_coordinate

    def flat_directions(self, shape: Shape) -> Any:
        return sparse.eye_array(math.prod(shape))

    def refusal(self, model: Model) -> str | None:
        operator = model.operator
        rank = min(operator.rows - model.intercept, operator.columns)
        if rank == operator.columns:
            computed = model.basis is not None or model.operator_name is not None
            found = find_rank(operator, same_units=computed)
            rank = rank if found is None else found
        if rank < operator.columns:
            return (
                f"the data determine only {rank} of the {operator.columns} directions of x, so "
                "the posterior is improper; choose a proper prior"
            )
        return None


@attrs.frozen
class Gaussian(GaussianPart):
    """Independent normal entries: x_j ~ N(mean_j, sd_j^2), as in ridge regression."""

    mean: float = parameter(units="x", default=0.0, vector=True, doc="The prior mean.")
    sd: float = parameter(support="positive", units="x", vector=True, doc="The prior's spread.")

    unitless_columns: ClassVar[bool] = True
    takes_complex: ClassVar[bool] = True

    def native(self) -> GaussianTerm:
        return GaussianTerm(_vector(self.mean), _vector(self.sd))

    prepare = _with_fitting_vectors
    continued = _continued
    log_density = NativePrior.log_density
    gradient = NativePrior.gradient
    curvature = NativePrior.curvature
    prox = NativePrior.prox
    draw_precisions = NativePrior.draw_precisions
    mixture_mean = NativePrior.mixture_mean
    draw_coordinate = NativePrior.draw_coordinate
    gamma_form = NativePrior.gamma_form

    def draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        return rng.normal(self.mean, self.sd, shape)

    def exchange_moves(self, chain: Chain, rival: Chain) -> list[Move]:
        return independent_exchange_moves(chain, rival, _vector(self.sd))


@attrs.frozen
class Laplace:
    """The Bayesian lasso: independent entries of density exp(-|x_j| / scale) / (2 scale)."""

    scale: float = parameter(
        support="positive", units="x", vector=True, doc="The mean magnitude of an entry."
    )

    unitless_columns: ClassVar[bool] = True

    @property
    def lacks(self) -> tuple[str, ...]:
        """With a scale for each entry, the penalty is no multiple of the l1 norm."""
        return () if _vector(self.scale) is None else ("dual_norm", "norm", "norm_weight")

    def native(self) -> LaplaceTerm:
        return LaplaceTerm(_vector(self.scale))

    prepare = _with_fitting_vectors
    continued = _continued
    log_density = NativePrior.log_density
    gradient = NativePrior.gradient
    prox = NativePrior.prox
    draw_precisions = NativePrior.draw_precisions
    draw_coordinate = NativePrior.draw_coordinate
    gamma_form = NativePrior.gamma_form

    def norm(self, x: Array) -> float:
        return float(np.abs(x).sum())

    def dual_norm(self, z: Array) -> float:
        return float(np.abs(z).max())

    def norm_weight(self) -> float:
        return 1 / self.scale

    def draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        return rng.laplace(0, self.scale, shape)


@attrs.frozen
class Horseshoe:
    """Nearly sparse entries: x_j ~ N(0, (scale l_j)^2) with each l_j half-Cauchy.

    Carvalho, Polson and Scott (2010). It gives no exact zeros.
    """

    scale: float = parameter(support="positive", units="x", vector=True, doc="The global scale.")

    unitless_columns: ClassVar[bool] = True

    def native(self) -> HorseshoeTerm:
        return HorseshoeTerm(_vector(self.scale))

    prepare = _with_fitting_vectors
    continued = _continued
    log_density = NativePrior.log_density
    gradient = NativePrior.gradient
    draw_precisions = NativePrior.draw_precisions

    def draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        return self.scale * rng.standard_cauchy(shape) * rng.standard_normal(shape)

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        # The last cases have collinear sets of two and of three columns, for the Gibbs jumps.
        matrix = np.random.default_rng(0).standard_normal((7, 4))
        matrix[:, 1] = matrix[:, 0] + 0.2 * matrix[:, 1]
        matrix[:, 3] = matrix[:, 0] - matrix[:, 2] + 0.1 * matrix[:, 3]
        robust = {"operator": matrix, "likelihood": "student-t", "infer": True}
        return [
            {"infer": False},
            {"rows": 2, "infer": True},
            {"operator": matrix, "infer": False, "proposal": "gibbs"},
            {"operator": matrix, "infer": True, "proposal": "block-gibbs"},
            {**robust, "proposal": "block-gibbs"},
        ]
