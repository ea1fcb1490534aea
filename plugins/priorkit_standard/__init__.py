"""The standard plugin: likelihoods, hyperpriors, common priors, proposals and estimators."""

from typing import Any

from priorkit import hookimpl
from priorkit_standard import _estimators, _hyperpriors, _likelihoods, _priors
from priorkit_standard._block_gibbs import BlockGibbs
from priorkit_standard._gibbs import Gibbs
from priorkit_standard._metropolis import Mala, Nuts, RandomWalk


@hookimpl
def priorkit_priors() -> dict[str, type]:
    return {
        "flat": _priors.Flat,
        "gaussian": _priors.Gaussian,
        "laplace": _priors.Laplace,
        "horseshoe": _priors.Horseshoe,
    }


@hookimpl
def priorkit_likelihoods() -> dict[str, type]:
    return {
        "gaussian": _likelihoods.Gaussian,
        "student-t": _likelihoods.StudentT,
        "huber": _likelihoods.Huber,
    }


@hookimpl
def priorkit_hyperpriors() -> dict[str, type]:
    return {
        "gamma": _hyperpriors.Gamma,
        "inverse-gamma": _hyperpriors.InverseGamma,
        "exponential": _hyperpriors.Exponential,
        "uniform": _hyperpriors.Uniform,
        "beta": _hyperpriors.Beta,
        "normal": _hyperpriors.Normal,
        "half-normal": _hyperpriors.HalfNormal,
        "half-cauchy": _hyperpriors.HalfCauchy,
        "weak-scale": _hyperpriors.WeakScale,
        "jeffreys": _hyperpriors.Jeffreys,
    }


@hookimpl
def priorkit_proposals() -> dict[str, type]:
    return {
        "random-walk": RandomWalk,
        "mala": Mala,
        "nuts": Nuts,
        "gibbs": Gibbs,
        "block-gibbs": BlockGibbs,
    }


@hookimpl
def priorkit_estimators() -> dict[str, type]:
    return {
        "mmse": _estimators.Mean,
        "sd": _estimators.StandardDeviation,
        "interval": _estimators.Interval,
        "mmap": _estimators.MarginalMap,
    }


@hookimpl(trylast=True)
def priorkit_default_likelihood() -> str:
    return "gaussian"


@hookimpl(trylast=True)
def priorkit_default_hyperprior(support: str, typical: float, power: float) -> Any:
    if support == "positive":
        return _hyperpriors.WeakScale(typical, power)
    if support == "unit":
        return _hyperpriors.Uniform(0, 1)
    return _hyperpriors.Normal(0, 10 * typical**power)


@hookimpl(tryfirst=True)
def priorkit_default_estimators() -> list[str]:
    return ["mmse", "sd", "interval"]
