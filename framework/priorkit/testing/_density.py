"""A prior as a function of x, or a likelihood as one of the fit, so that both share checks."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from hypothesis import strategies as st

from priorkit._chain.terms import latent_term, likelihood_term, prior_term
from priorkit._foundations.errors import InputError
from priorkit._foundations.parameters import declarations
from priorkit._foundations.types import Array, Shape
from priorkit._registry.validation import traits_of
from priorkit.contracts import has
from priorkit.testing._cases import Case
from priorkit.testing._check import Budget
from priorkit.testing._search import Inapplicable, require
from priorkit.testing.strategies import parameter_values
from priorkit_ext.latent import LatentTerm

_LATENT = {
    "log_density": "latent_log_density",
    "gradient": "latent_gradient",
    "draw": "draw_latent",
}


@attrs.frozen(eq=False)
class Density:
    component: Any
    shape: Shape
    #: The data of a likelihood; None for a prior.
    y: Array | None
    budget: Budget
    #: The range of each parameter that holds one number.
    ranges: dict[str, tuple[float, float]]
    #: Whether this is the density of the latent vector that a prior projects.
    latent: bool = False

    @classmethod
    def of(cls, case: Case, role: str) -> "Density":
        model = case.model
        component, ranges = getattr(model, role), {}
        for name in declarations(component):
            if isinstance(getattr(component, name), float):
                inferred = model.inferred.get(f"{role}.{name}")
                ranges[name] = traits_of(inferred and inferred.hyperprior, "hyperprior").bounds
        if role == "prior":
            return cls(component, model.shape, None, case.budget, ranges)
        return cls(component, model.operator.output_shape, model.y, case.budget, ranges)

    def _name(self, method: str) -> str:
        if self.latent and (method == "draw" or hasattr(self.component, _LATENT.get(method, ""))):
            return _LATENT[method]
        return method

    def offers(self, capability: str) -> bool:
        if self.latent and capability in ("continuous", "gradient"):
            return True  # `lacks` speaks of x
        return has(self.component, self._name(capability))

    def call(self, method: str, *arguments: Any) -> Any:
        leading, method = () if self.y is None else (self.y,), self._name(method)
        return getattr(self.component, method)(*leading, *arguments)

    def array(self, method: str, point: Array, *arguments: Any) -> Array:
        """Call a method that must return a finite array like `point`, and leave that alone."""
        given = point.copy()
        value = np.asarray(self.call(method, given, *arguments), float)
        require(np.array_equal(given, point), f"{method} must not change its argument")
        require(
            value.shape == point.shape,
            f"{method} must return shape {point.shape}, not {value.shape}",
        )
        require(np.isfinite(value).all(), f"{method} must be finite, but is {value}")
        return value

    def __call__(self, point: Array) -> float:
        return float(self.call("log_density", point))

    def quick(self) -> Callable[[Array], float]:
        """Return the log density as a chain evaluates it, without the set-up of each call."""
        if self.y is not None:
            return likelihood_term(self.component, self.y).call_log_density
        term = prior_term(self.component, self.shape)
        if not self.latent:
            return term.call_log_density
        if isinstance(term, LatentTerm):
            return term.call_latent_log_density
        return latent_term(self.component, self.shape, term).call_latent_log_density

    def mixture_mean(self) -> Array:
        if self.y is not None:
            return self.y
        if self.offers("mixture_mean"):
            return np.asarray(self.component.mixture_mean(self.shape), float)
        return np.zeros(self.shape)

    def parameters(self) -> st.SearchStrategy[dict[str, float]]:
        declared = declarations(self.component)
        return st.fixed_dictionaries(
            {name: parameter_values(declared[name].support) for name in self.ranges}
        )

    def at(self, parameters: dict[str, float], capability: str = "log_density") -> "Density":
        """Return the density at these values, each moved into its range if need be."""
        values = {}
        for name, value in parameters.items():
            low, high = self.ranges[name]
            values[name] = value if low < value < high else getattr(self.component, name)
        try:
            component = attrs.evolve(self.component, **values) if values else self.component
        except InputError:
            raise Inapplicable from None
        there = attrs.evolve(self, component=component)
        if not there.offers(capability):
            raise Inapplicable
        return there

    def inside(self, point: Array) -> Array:
        """Return the point, or one made from it, at which the density is positive."""
        for candidate in (point, np.abs(point), np.abs(point) / (1 + np.abs(point).sum())):
            if math.isfinite(self(candidate)):
                return candidate
        raise Inapplicable
