"""The standard plugin: likelihoods, hyperpriors, common priors, proposals and estimators."""

from collections.abc import Sequence

from priorkit import hookimpl
from priorkit.contracts import Hyperprior
from priorkit.plugin import Chain
from priorkit_standard._ar1 import Ar1Likelihood
from priorkit_standard._block_gibbs import BlockGibbs
from priorkit_standard._counts import Bernoulli, Binomial, NegativeBinomial, Poisson
from priorkit_standard._doubts import doubts
from priorkit_standard._estimators import Interval, MarginalMap, Mean, StandardDeviation
from priorkit_standard._gibbs import Gibbs
from priorkit_standard._hamiltonian import Hamiltonian
from priorkit_standard._hyperpriors import (
    Beta,
    Exponential,
    Gamma,
    HalfCauchy,
    HalfNormal,
    InverseGamma,
    Jeffreys,
    Normal,
    Uniform,
    WeakScale,
)
from priorkit_standard._likelihoods import GaussianLikelihood, HuberLikelihood, StudentTLikelihood
from priorkit_standard._metropolis import Mala, Nuts, RandomWalk
from priorkit_standard._noise_by_set import GaussianBySet
from priorkit_standard._parallel_gibbs import ParallelGibbs
from priorkit_standard._predictive import Predictive
from priorkit_standard._priors import Flat, Gaussian, Horseshoe, Laplace
from priorkit_standard._smooth._prior import Smooth

__all__ = [
    "Ar1Likelihood",
    "Bernoulli",
    "Beta",
    "Binomial",
    "BlockGibbs",
    "Exponential",
    "Flat",
    "Gamma",
    "Gaussian",
    "GaussianBySet",
    "GaussianLikelihood",
    "Gibbs",
    "HalfCauchy",
    "HalfNormal",
    "Hamiltonian",
    "Horseshoe",
    "HuberLikelihood",
    "Interval",
    "InverseGamma",
    "Jeffreys",
    "Laplace",
    "Mala",
    "MarginalMap",
    "Mean",
    "NegativeBinomial",
    "Normal",
    "Nuts",
    "ParallelGibbs",
    "Poisson",
    "Predictive",
    "RandomWalk",
    "Smooth",
    "StandardDeviation",
    "StudentTLikelihood",
    "Uniform",
    "WeakScale",
]


@hookimpl
def priorkit_priors() -> dict[str, type]:
    return {
        "flat": Flat,
        "gaussian": Gaussian,
        "laplace": Laplace,
        "horseshoe": Horseshoe,
        "smooth": Smooth,
    }


@hookimpl
def priorkit_likelihoods() -> dict[str, type]:
    return {
        "gaussian": GaussianLikelihood,
        "student-t": StudentTLikelihood,
        "huber": HuberLikelihood,
        "ar1": Ar1Likelihood,
        "gaussian-by-set": GaussianBySet,
        "bernoulli": Bernoulli,
        "binomial": Binomial,
        "poisson": Poisson,
        "negative-binomial": NegativeBinomial,
    }


@hookimpl
def priorkit_hyperpriors() -> dict[str, type]:
    return {
        "gamma": Gamma,
        "inverse-gamma": InverseGamma,
        "exponential": Exponential,
        "uniform": Uniform,
        "beta": Beta,
        "normal": Normal,
        "half-normal": HalfNormal,
        "half-cauchy": HalfCauchy,
        "weak-scale": WeakScale,
        "jeffreys": Jeffreys,
    }


@hookimpl
def priorkit_proposals() -> dict[str, type]:
    return {
        "random-walk": RandomWalk,
        "mala": Mala,
        "nuts": Nuts,
        "hmc": Hamiltonian,
        "gibbs": Gibbs,
        "block-gibbs": BlockGibbs,
        "parallel-gibbs": ParallelGibbs,
    }


@hookimpl
def priorkit_estimators() -> dict[str, type]:
    return {
        "mmse": Mean,
        "sd": StandardDeviation,
        "interval": Interval,
        "mmap": MarginalMap,
        "predictive": Predictive,
    }


@hookimpl(trylast=True)
def priorkit_default_likelihood() -> str:
    return "gaussian"


@hookimpl(trylast=True)
def priorkit_default_hyperprior(support: str, typical: float, power: float) -> Hyperprior:
    if support == "positive":
        return WeakScale(typical, power)
    if support == "unit":
        return Uniform(0, 1)
    return Normal(0, 10 * typical**power)


@hookimpl(tryfirst=True)
def priorkit_default_estimators() -> list[str]:
    return ["mmse", "sd", "interval"]


@hookimpl
def priorkit_doubts(chains: Sequence[Chain]) -> list[str]:
    return doubts(chains)
