"""What the ball priors share: a latent vector from a base distribution, and its projection."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, cast

import attrs
import numpy as np

from priorkit import InputError, parameter
from priorkit.plugin import (
    Array,
    Chain,
    Problem,
    Shape,
    at_most_one,
    choice,
    default_hyperprior,
    parameter_names,
)
from priorkit_ext.l1ball.latent.native import Base, ProjectedTerm, Stretch
from priorkit_ext.move import Move

BASES = {"laplace": Base.LAPLACE, "gaussian": Base.GAUSSIAN, "local-scales": Base.LOCAL_SCALES}


def sparse_scale(problem: Problem) -> object:
    """Return the default hyperprior of the scale of a sparse x."""
    # A sparse x leaves all of y to a few entries, so they are larger than a dense x's.
    alone = problem.x_scale * (1 if problem.y is None else math.sqrt(problem.size))
    return default_hyperprior("positive", alone)


def optional_length(doc: str) -> float | None:
    return cast(float | None, parameter(support="positive", units="x", default=None, doc=doc))


def base_choice(default: str, options: tuple[str, ...] = tuple(BASES)) -> str:
    doc = "The distribution before the projection."
    if "local-scales" in options:
        doc += " Under local-scales each entry is Laplace with an exponential scale of its own."
    return cast(str, choice(default, options, doc=doc))


@attrs.frozen(eq=False)
class Ball:
    """The Python face of a `ProjectedTerm`. A subclass declares the fields and the norm."""

    lacks: ClassVar = ("continuous",)
    exact_zeros: ClassVar[bool] = True

    if TYPE_CHECKING:  # fields of the subclasses

        @property
        def scale(self) -> float: ...
        @property
        def radius(self) -> float | None: ...
        @property
        def threshold(self) -> float | None: ...

    @property
    def zero_fraction(self) -> float | None:
        return None

    def __attrs_post_init__(self) -> None:
        self._zero_parameter()

    def _zero_parameter(self) -> str | None:
        """Return the name of the parameter that sets the zeros, if one is given."""
        names = ("radius", "threshold", "zero_fraction")
        return at_most_one(self, *(name for name in parameter_names(self) if name in names))

    def native_latent(self) -> ProjectedTerm:
        raise NotImplementedError

    def ball_norm(self, x: Array) -> float:
        raise NotImplementedError

    def _subgradient(self, x: Array) -> Array:
        """Return a subgradient of the norm at x."""
        raise NotImplementedError

    def _term(self, shape: Shape) -> ProjectedTerm:
        values = [self.scale, self.radius, self.threshold, self.zero_fraction]
        if not self._zero_parameter() or not all(
            isinstance(value, float | None) for value in values
        ):
            raise InputError("scale, and the parameter that sets the zeros, must be numbers here")
        term = self.native_latent()
        term.bind("the prior", shape, [math.nan if value is None else value for value in values])
        return term

    def project(self, latent: Array) -> Array:
        return self._term(np.shape(latent)).call_project(latent)

    def pull_back(self, latent: Array, cotangent: Array) -> Array:
        return self._term(np.shape(latent)).call_pull_back(latent, cotangent)

    def _log_density(self, latent: Array) -> float:
        return float(self._term(np.shape(latent)).call_latent_log_density(latent))

    def _gradient(self, latent: Array) -> Array:
        return np.asarray(self._term(np.shape(latent)).call_latent_gradient(latent))

    def draw_latent(self, shape: Shape, rng: np.random.Generator) -> Array:
        return self._term(shape).call_draw_latent(shape, rng)

    def draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        term = self._term(shape)
        return np.asarray(term.call_project(term.call_draw_latent(shape, rng)))

    def _threshold_for(self, x: Array) -> float | Array:
        """Return a threshold at which x can arise."""
        if self.radius is None:
            return self.threshold or 0.0
        return self.scale if self.ball_norm(x) > (1 - 1e-9) * self.radius else 0

    def lift(self, x: Array) -> Array:
        return np.asarray(x + self._threshold_for(x) * self._subgradient(x))

    def start(self, chain: Chain, x_is_given: bool) -> None:
        """Fit the radius to a given x."""
        if "x" not in chain.given or self.radius is None:
            return
        inferred = "prior.radius" in chain.parameters
        radius = float(chain.block("prior.radius")) if inferred else self.radius
        norm = self.ball_norm(chain.x)
        if inferred and "prior.radius" not in chain.given:
            chain.block("prior.radius")[...] = norm or radius
        elif norm > (1 + 1e-9) * radius:
            raise InputError(f"init lies outside the ball: its norm is {norm:g}, above {radius:g}")


def suit_parameters(chain: Chain) -> None:
    """Draw the free parameters given a fitted x: those that suit an empty x would empty it."""
    for name in 10 * [*chain.parameters]:
        if name != "prior.radius" and name not in chain.given:  # the radius is the norm of x
            chain.parameters[name].call_step()


def stretches(ball: Ball, chain: Chain) -> list[Move]:
    """Return the moves that change the threshold, and the scale with it, while x stays."""
    term, inferred = chain.latent_term, chain.parameters
    threshold = inferred.get("prior.threshold")
    if not isinstance(term, ProjectedTerm) or not (threshold or ball.radius):
        return []
    scales = [None, inferred["prior.scale"]] if "prior.scale" in inferred else [None]
    return [Stretch(chain.posterior, term, threshold, scale) for scale in scales]


def with_short_paths(*cases: Mapping[str, object]) -> list[dict[str, object]]:
    """Return check cases for `nuts` alone. Long paths would add to their cost, not their power."""
    return [{**case, "proposal": {"name": "nuts", "max_depth": 3}} for case in cases]
