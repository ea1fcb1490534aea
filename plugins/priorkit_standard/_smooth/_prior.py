"""The prior `smooth`."""

from typing import Any, ClassVar

import attrs
import numpy as np

from priorkit import InputError, parameter
from priorkit.plugin import (
    AUTO,
    Array,
    Chain,
    Model,
    NativePrior,
    Problem,
    Shape,
    default_hyperprior,
    integer,
)
from priorkit_ext.maps import LinearMap
from priorkit_ext.move import Move
from priorkit_ext.standard.native import SmoothTerm
from priorkit_standard._smooth import _exchange, _gibbs
from priorkit_standard._smooth._differences import Differences
from priorkit_standard._smooth._fits import FitPlan

# Operations in an iteration. Gradient paths suit an image far better than a series.
_COSTLIEST_SERIES, _COSTLIEST_IMAGE = 1e8, 5e6
# Differences below about 1e-14 of x are rounding error, and the posterior must stay clear of that.
_LEAST_TYPICAL = 1e-10
_MOST_CHECKED_ENTRIES = 20_000_000


def _axes(given: Any) -> tuple[int, ...] | None:
    if given is None:
        return None
    axes = np.atleast_1d(np.array(given, dtype=object)).tolist()
    if not axes or any(isinstance(k, bool) or not isinstance(k, int | np.integer) for k in axes):
        raise InputError(f"axes must be an integer or a list of integers, not {given!r}")
    return tuple(map(int, axes))


@attrs.frozen
class Smooth(_exchange.GaussianPart):
    """Normal differences: the density is sd^-rank(D) exp(-|D x|^2 / (2 sd^2)).

    D takes the differences of this order along each axis. Order 1 is a random walk, and order 2
    gives the smoother of Whittaker, and of Hodrick and Prescott. Polynomials of lower degree are
    free, so the data must determine them.
    """

    sd: float = parameter(support="positive", units="x", doc="The spread of a difference.")
    order: int = integer(2, most=3, doc="1 penalises slopes, 2 bends, and 3 changes of bend.")
    axes: tuple[int, ...] | None = attrs.field(
        default=None,
        converter=_axes,
        metadata={"doc": "The axes along which x is smooth. By default, all longer than `order`."},
    )

    follows_data: ClassVar[bool] = True

    def _differences(self, shape: Shape) -> Differences:
        if self.axes is None:
            axes = [axis for axis, length in enumerate(shape) if length > self.order]
        elif all(-len(shape) <= axis < len(shape) for axis in self.axes):
            axes = sorted(axis % len(shape) for axis in self.axes)
        else:
            raise InputError(f"axes is {list(self.axes)}, but x has shape {shape}")
        if len(set(axes)) < len(axes):
            raise InputError("axes names an axis twice")
        if not axes or min(shape[axis] for axis in axes) <= self.order:
            raise InputError(
                f"differences of order {self.order} need more than {self.order} entries along "
                f"an axis, but x has shape {shape}"
            )
        return Differences(tuple(shape), self.order, tuple(axes))

    def prepare(self, problem: Problem) -> "Smooth":
        """Centre the default on the sd at which x wanders, end to end, as far as the data do."""
        if problem.basis is not None:
            raise InputError("it compares neighbouring entries of x, so it cannot go with a basis")
        axes = self._differences(problem.shape).axes
        if self.sd is not AUTO or problem.y is None:
            return self
        length = max(problem.shape[axis] for axis in axes)
        spread = float(np.std(problem.centred_y)) / problem.y_scale or 1.0
        share = spread * min(length ** (len(axes) / 2 - self.order), 1)
        typical = problem.x_scale * max(share, _LEAST_TYPICAL)
        return attrs.evolve(self, sd=default_hyperprior("positive", typical))

    def _describe(self, shape: Shape) -> tuple[LinearMap, int, float]:
        found = self._differences(shape)
        return found.operator.native(), found.rank, len(found.axes) * 4.0**self.order

    def native(self) -> SmoothTerm:
        return SmoothTerm(self._describe)

    log_density = NativePrior.log_density
    gradient = NativePrior.gradient
    curvature = NativePrior.curvature
    gamma_form = NativePrior.gamma_form

    def continued(self, x: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        rises = np.array([np.zeros(count), self.sd * rng.standard_normal(count)])
        for order in reversed(range(self.order)):
            rises = np.diff(x[-self.order :], order)[-1] + rises.cumsum(axis=1)
        return rises[0], rises[1]

    def flat_directions(self, shape: Shape) -> Any:
        return self._differences(shape).null_space()

    def refusal(self, model: Model) -> str | None:
        operator, count = model.operator, self._differences(model.shape).nullity
        seen = min(count, operator.rows)
        if seen and count * max(operator.rows, model.size) <= _MOST_CHECKED_ENTRIES:
            images = operator.forward_many(self.flat_directions(model.shape).toarray())
            seen = int(np.linalg.matrix_rank(images, 1e-9 * operator.mean_column_square() ** 0.5))
        if seen == count:
            return None
        advice = "lower the order, or choose a proper prior"
        if model.intercept:
            advice = "leave out the intercept, as x has a level of its own"
        return (
            f"it is flat along the polynomials of degree below {self.order}, and the data "
            f"determine only {seen} of those {count} directions, so the posterior is improper; "
            f"{advice}"
        )

    def _plan(self, model: Model) -> FitPlan:
        found = self._differences(model.shape)
        return FitPlan(model, found.operator.matrix, found.nullity, found)

    def gibbs_refusal(self, model: Model) -> str | None:
        if not (
            model.has_gaussian_working_data or model.has_stand_in or model.has_curved_likelihood
        ):
            return "it needs a Gaussian scale mixture, or noise with a gradient and a curvature"
        is_series = len(self._differences(model.shape).axes) == 1
        if self._plan(model).cost > (_COSTLIEST_SERIES if is_series else _COSTLIEST_IMAGE):
            return f"the precision matrix of these {model.size:,} unknowns has no narrow band"
        return None

    def gibbs_moves(self, chain: Chain) -> list[Move]:
        return _gibbs.moves(chain, self._plan(chain.model))

    def exchange_moves(self, chain: Chain, rival: Chain) -> list[Move]:
        if self.gibbs_refusal(chain.model):
            return []
        plan, sd = self._plan(chain.model), chain.posterior.prior.values
        return _exchange.exchange_moves(chain, rival, plan, sd)

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        first = {"prior": {"order": 1}}
        return [
            {**first, "infer": False},
            {**first, "shape": 2, "rows": 5, "infer": True},
            {**first, "shape": (2, 2), "operator": "identity", "gaps": [1], "infer": False},
            {"shape": 4, "operator": "identity", "likelihood": "ar1", "infer": False},
            {**first, "shape": 2, "rows": 5, "likelihood": "student-t", "infer": True},
            {**first, "shape": 2, "rows": 12, "likelihood": "poisson", "infer": True},
            {**first, "shape": 2, "rows": 6, "likelihood": "huber", "infer": True},
        ]
