"""The noise level that scales the prior, and a fit of the likelihood's parameters."""

import math
from typing import Any

import attrs
import numpy as np

from priorkit.plugin import Array, Model, has

_WIDEST_STEP = 3.0  # in the log or logit of a parameter
# In units of y_scale. The level only bounds the scales from below, so a low one says the least.
_NOMINAL_NOISE = 0.01


def noise_sd(model: Model, likelihood: Any) -> float:
    """Return the sd of Gaussian noise, else the likelihood's `noise_sd`, else the size of y."""
    if has(likelihood, "noise_precision"):
        return float(likelihood.noise_precision() ** -0.5)
    return float(getattr(likelihood, "noise_sd", None) or model.y_scale)


def held_noise_sd(model: Model) -> float | None:
    """Return the constant that stands for an inferred noise level beside other parts, or None.

    Their moves change the noise without asking this prior, so it must not depend on it.
    """
    inferred = any(each.role == "likelihood" for each in model.inferred.values())
    return _NOMINAL_NOISE * model.y_scale if model.data_change and inferred else None


def fit_parameter(model: Model, likelihood: Any, name: str, residual: Array) -> Any:
    """Return the likelihood with one inferred parameter moved towards its posterior mode.

    The mode is that of its log or logit, so a variance and a standard deviation agree.
    """
    from scipy import optimize, special

    inferred, y = model.inferred[name], model.y
    assert y is not None
    support, fit = inferred.declaration.support, y - residual.reshape(y.shape)
    present = getattr(likelihood, inferred.field)
    unit = model.typical(inferred.declaration.units)[0]

    def value_and_jacobian(step: float) -> tuple[float, float]:
        if support == "real":
            return present + unit * step, 1.0
        if support == "positive":
            return (present * math.exp(step),) * 2
        value = min(float(special.expit(special.logit(present) + step)), 1 - 1e-12)
        return value, value * (1 - value)

    def changed(step: float) -> Any:
        return attrs.evolve(likelihood, **{inferred.field: value_and_jacobian(step)[0]})

    def cost(step: float) -> float:
        value, jacobian = value_and_jacobian(step)
        total = inferred.hyperprior.log_density(value) + math.log(jacobian)
        return -float(total + changed(step).log_density(y, fit)) if total > -math.inf else math.inf

    with np.errstate(invalid="ignore"):  # the search falls back on bisection beside an infinity
        best = optimize.minimize_scalar(
            cost, bounds=(-_WIDEST_STEP, _WIDEST_STEP), options={"xatol": 1e-4}
        )
    return changed(best.x) if best.fun < cost(0) else likelihood
