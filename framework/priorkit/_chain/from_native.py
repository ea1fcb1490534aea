"""Python methods for components whose maths lives in a native term, so it is written once.

    @attrs.frozen
    class Logistic:
        def native(self): return LogisticTerm()
        log_density = NativePrior.log_density
        gradient = NativePrior.gradient

The methods that a class takes over are the capabilities it has.
"""

import numpy as np

from priorkit._chain.terms import bind, native_term
from priorkit._foundations.parameters import parameter_names
from priorkit._foundations.types import Array, Shape
from priorkit.contracts import GammaForm
from priorkit_ext.link import LinkTerm
from priorkit_ext.terms import HyperpriorTerm, LikelihoodTerm, PriorTerm


def _prior(component: object, shape: Shape) -> PriorTerm:
    return bind(native_term(component, "prior", PriorTerm), "prior", component, shape)


def _likelihood(component: object, y: Array) -> LikelihoodTerm:
    term = native_term(component, "likelihood", LikelihoodTerm)
    bind(term, "likelihood", component, np.shape(y))
    term.observe(y)
    return term


class NativePrior:
    """The capabilities that a `PriorTerm` can have."""

    def log_density(self: object, x: Array) -> float:
        return _prior(self, np.shape(x)).call_log_density(x)

    def gradient(self: object, x: Array) -> Array:
        return _prior(self, np.shape(x)).call_gradient(x)

    def curvature(self: object, x: Array) -> Array:
        return _prior(self, np.shape(x)).call_curvature(x)

    def prox(self: object, x: Array, step: float) -> Array:
        return _prior(self, np.shape(x)).call_prox(x, step)

    def draw_precisions(self: object, x: Array, rng: np.random.Generator) -> Array:
        return _prior(self, np.shape(x)).call_draw_precisions(x, rng)

    def mixture_mean(self: object, shape: Shape) -> Array:
        return _prior(self, shape).call_mixture_mean(shape)

    def draw_coordinate(
        self: object, x: Array, index: int, precision: float, shift: float, rng: np.random.Generator
    ) -> float:
        return _prior(self, np.shape(x)).call_draw_coordinate(x, index, precision, shift, rng)

    def gamma_form(self: object, x: Array, name: str) -> GammaForm | None:
        return _prior(self, np.shape(x)).call_gamma_form(parameter_names(self).index(name), x)


class NativeLikelihood:
    """The capabilities that a `LikelihoodTerm` can have."""

    def log_density(self: object, y: Array, fit: Array) -> float:
        return _likelihood(self, y).call_log_density(fit)

    def gradient(self: object, y: Array, fit: Array) -> Array:
        return _likelihood(self, y).call_gradient(fit)

    def curvature(self: object, y: Array, fit: Array) -> Array:
        return _likelihood(self, y).call_curvature(fit)

    def draw_precisions(self: object, y: Array, fit: Array, rng: np.random.Generator) -> Array:
        return _likelihood(self, y).call_draw_precisions(fit, rng)

    def gamma_form(self: object, y: Array, fit: Array, name: str) -> GammaForm | None:
        return _likelihood(self, y).call_gamma_form(parameter_names(self).index(name), fit)

    def draw_working_data(
        self: object, y: Array, fit: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        term = _likelihood(self, y)
        assert isinstance(term, LinkTerm)
        return term.call_draw_working_data(fit, rng)

    def noise_precision(self: object) -> float:
        return _likelihood(self, np.zeros(1)).call_noise_precision()


class NativeHyperprior:
    """The density of a `HyperpriorTerm`."""

    def log_density(self: object, value: float) -> float:
        term = bind(native_term(self, "hyperprior", HyperpriorTerm), "hyperprior", self, (1,))
        return term.call_log_density(np.array([value]))
