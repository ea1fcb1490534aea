"""Python methods for components whose maths lives in a native term, so it is written once.

    @attrs.frozen
    class Logistic:
        def native(self): return LogisticTerm()
        log_density = NativePrior.log_density
        gradient = NativePrior.gradient

The methods that a class takes over are the capabilities it has.
"""

from typing import Any

import numpy as np

from priorkit._fields import declarations
from priorkit._terms import bind
from priorkit._types import Array, Shape
from priorkit_ext.terms import LikelihoodTerm, PriorTerm

Form = tuple[float, float, float] | None


def _prior(component: Any, shape: Shape) -> PriorTerm:
    term: PriorTerm = bind(component.native(), "prior", component, shape)
    return term


def _likelihood(component: Any, y: Array) -> LikelihoodTerm:
    term: LikelihoodTerm = bind(component.native(), "likelihood", component, np.shape(y))
    term.observe(y)
    return term


class NativePrior:
    """The capabilities that a `PriorTerm` can have."""

    def log_density(self: Any, x: Array) -> float:
        return _prior(self, np.shape(x)).call_log_density(x)

    def gradient(self: Any, x: Array) -> Array:
        return _prior(self, np.shape(x)).call_gradient(x)

    def curvature(self: Any, x: Array) -> Array:
        return _prior(self, np.shape(x)).call_curvature(x)

    def prox(self: Any, x: Array, step: float) -> Array:
        return _prior(self, np.shape(x)).call_prox(x, step)

    def draw_precisions(self: Any, x: Array, rng: np.random.Generator) -> Array:
        return _prior(self, np.shape(x)).call_draw_precisions(x, rng)

    def mixture_mean(self: Any, shape: Shape) -> Array:
        return _prior(self, shape).call_mixture_mean(shape)

    def draw_coordinate(
        self: Any, x: Array, index: int, precision: float, shift: float, rng: np.random.Generator
    ) -> float:
        return _prior(self, np.shape(x)).call_draw_coordinate(x, index, precision, shift, rng)

    def gamma_form(self: Any, x: Array, name: str) -> Form:
        return _prior(self, np.shape(x)).call_gamma_form(list(declarations(self)).index(name), x)


class NativeLikelihood:
    """The capabilities that a `LikelihoodTerm` can have."""

    def log_density(self: Any, y: Array, fit: Array) -> float:
        return _likelihood(self, y).call_log_density(fit)

    def gradient(self: Any, y: Array, fit: Array) -> Array:
        return _likelihood(self, y).call_gradient(fit)

    def curvature(self: Any, y: Array, fit: Array) -> Array:
        return _likelihood(self, y).call_curvature(fit)

    def draw_precisions(self: Any, y: Array, fit: Array, rng: np.random.Generator) -> Array:
        return _likelihood(self, y).call_draw_precisions(fit, rng)

    def gamma_form(self: Any, y: Array, fit: Array, name: str) -> Form:
        return _likelihood(self, y).call_gamma_form(list(declarations(self)).index(name), fit)

    def noise_precision(self: Any) -> float:
        return _likelihood(self, np.zeros(1)).call_noise_precision()


class NativeHyperprior:
    """The density of a `HyperpriorTerm`."""

    def log_density(self: Any, value: float) -> float:
        return float(bind(self.native(), "hyperprior", self, (1,)).call_log_density([value]))
