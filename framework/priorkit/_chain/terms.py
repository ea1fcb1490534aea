"""The native term behind a component: its own, or an adapter that calls its Python methods."""

import math
from typing import TypeVar

from priorkit._foundations.errors import InputError
from priorkit._foundations.parameters import declarations, parameter_names
from priorkit._foundations.types import Array, Shape
from priorkit._registry.components import label
from priorkit.contracts import (
    ConjugateHyperprior,
    HasLatentDensity,
    Hyperprior,
    Likelihood,
    Native,
    NativeLatent,
    Prior,
    expect,
    has,
    has_link,
    offers,
)
from priorkit_ext.engine.native import PythonHyperprior, PythonLatent, PythonLikelihood, PythonPrior
from priorkit_ext.latent import LatentTerm
from priorkit_ext.link import LinkTerm
from priorkit_ext.posterior import NoData
from priorkit_ext.terms import HyperpriorTerm, LikelihoodTerm, PriorTerm, Term

T = TypeVar("T", bound=Term)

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
    "draw_working_data",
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
            return vars(cls)[hook] is not None
        if any(name in vars(cls) for name in methods):
            return False
    return False


def native_term(component: object, kind: str, base: type[T]) -> T:
    term = expect(component, Native).native()
    if not isinstance(term, base):
        raise InputError(
            f"{label(kind, component)}: native must return a {base.__name__}, not {term!r:.80}"
        )
    return term


def bind(term: T, kind: str, component: object, shape: Shape) -> T:
    """Give a term the size and the component's parameter values, and return it."""
    values = []
    for name in declarations(component):
        value = getattr(component, name)
        if not (value is None or isinstance(value, float) or hasattr(value, "ndim")):
            raise InputError(f"{name} of {label(kind, component)} must be a number here")
        values.append(value if isinstance(value, float) else math.nan)
    term.bind(label(kind, component), shape, values)
    return term


def prior_term(prior: Prior, shape: Shape) -> PriorTerm:
    term: PriorTerm
    if _is_native(prior):
        term = native_term(prior, "prior", PriorTerm)
    elif has(prior, "pull_back") and not offers(prior, HasLatentDensity):
        term = PythonLatent(prior, parameter_names(prior), "")
    else:
        term = PythonPrior(prior, parameter_names(prior))
    bind(term, "prior", prior, shape)
    return term


def latent_term(prior: Prior, shape: Shape, density: PriorTerm) -> LatentTerm:
    """Return the latent side of a prior whose `density` of x is a term of its own."""
    term: LatentTerm
    if _is_native(prior, "native_latent"):
        term = expect(prior, NativeLatent).native_latent()
    else:
        term = PythonLatent(prior, parameter_names(prior), "latent_")
    bind(term, "prior", prior, shape)
    term.share_parameters(density)
    return term


def likelihood_term(likelihood: Likelihood | None, y: Array) -> LikelihoodTerm:
    term: LikelihoodTerm
    if likelihood is None:
        term = NoData()
    elif _is_native(likelihood):
        base = LinkTerm if has_link(likelihood) else LikelihoodTerm
        term = native_term(likelihood, "likelihood", base)
    else:
        term = PythonLikelihood(likelihood, parameter_names(likelihood))
    bind(term, "likelihood", likelihood, y.shape)
    term.observe(y)
    return term


def hyperprior_term(hyperprior: Hyperprior) -> HyperpriorTerm:
    native = _is_native(hyperprior, methods=("log_density",))  # its form is set from Python
    term: HyperpriorTerm
    if native:
        term = native_term(hyperprior, "hyperprior", HyperpriorTerm)
    else:
        term = PythonHyperprior(hyperprior)
    bind(term, "hyperprior", hyperprior, (1,))
    if offers(hyperprior, ConjugateHyperprior):
        term.set_form(*hyperprior.gamma_form())
    return term
