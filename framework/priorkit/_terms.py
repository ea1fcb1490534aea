"""The native term behind a component: its own, or an adapter that calls its Python methods."""

import math
from typing import Any

from priorkit._capabilities import has
from priorkit._components import label
from priorkit._errors import InputError
from priorkit._fields import declarations
from priorkit._types import Array, Shape
from priorkit_ext.engine.native import PythonHyperprior, PythonLatent, PythonLikelihood, PythonPrior
from priorkit_ext.latent import LatentTerm
from priorkit_ext.posterior import NoData
from priorkit_ext.terms import HyperpriorTerm, LikelihoodTerm, PriorTerm

_TERM_METHODS = (
    "log_density",
    "gradient",
    "curvature",
    "prox",
    "draw_precisions",
    "mixture_mean",
    "gamma_form",
    "draw_coordinate",
    "noise_precision",
    "project",
    "pull_back",
    "latent_log_density",
    "latent_gradient",
)


def _is_native(
    component: object, hook: str = "native", methods: tuple[str, ...] = _TERM_METHODS
) -> bool:
    """Tell whether the hook speaks for the component: a subclass may have overridden it."""
    for cls in type(component).__mro__:
        if hook in vars(cls):
            return True
        if any(name in vars(cls) for name in methods):
            return False
    return False


def bind(term: Any, kind: str, component: object, shape: Shape) -> Any:
    """Give a term the size and the component's parameter values, and return it."""
    values = []
    for name in declarations(component):
        value = getattr(component, name)
        if not (value is None or isinstance(value, float) or hasattr(value, "ndim")):
            raise InputError(f"{name} of {label(kind, component)} must be a number here")
        values.append(value if isinstance(value, float) else math.nan)
    term.bind(label(kind, component), shape, values)
    return term


def prior_term(prior: Any, shape: Shape) -> PriorTerm:
    term: PriorTerm
    if _is_native(prior):
        term = prior.native()
    elif has(prior, "pull_back") and not hasattr(prior, "latent_log_density"):
        term = PythonLatent(prior, list(declarations(prior)), "")
    else:
        term = PythonPrior(prior, list(declarations(prior)))
    bind(term, "prior", prior, shape)
    return term


def latent_term(prior: Any, shape: Shape, density: PriorTerm) -> LatentTerm:
    """Return the latent side of a prior whose `density` of x is a term of its own."""
    term: LatentTerm
    if _is_native(prior, "native_latent"):
        term = prior.native_latent()
    else:
        term = PythonLatent(prior, list(declarations(prior)), "latent_")
    bind(term, "prior", prior, shape)
    term.share_parameters(density)
    return term


def likelihood_term(likelihood: Any, y: Array) -> LikelihoodTerm:
    term: LikelihoodTerm
    if likelihood is None:
        term = NoData()
    elif _is_native(likelihood):
        term = likelihood.native()
    else:
        term = PythonLikelihood(likelihood, list(declarations(likelihood)))
    bind(term, "likelihood", likelihood, y.shape)
    term.observe(y)
    return term


def hyperprior_term(hyperprior: Any) -> HyperpriorTerm:
    native = _is_native(hyperprior, methods=("log_density",))  # its form is set from Python
    term = hyperprior.native() if native else PythonHyperprior(hyperprior)
    bind(term, "hyperprior", hyperprior, (1,))
    if has(hyperprior, "gamma_form"):
        term.set_form(*hyperprior.gamma_form())
    return term
