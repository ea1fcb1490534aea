"""Which priors can be restricted to x >= 0."""

import math

import numpy as np

from priorkit._foundations.errors import InputError
from priorkit._foundations.parameters import UNITS, declarations, with_fields
from priorkit._model.model import Model
from priorkit.contracts import Prior, has


def _apart(model: Model) -> Prior:
    """Return the prior with its inferred parameters off their starts, where two may be equal."""
    own = [each.field for each in model.inferred.values() if each.role == "prior"]
    values = {name: getattr(model.prior, name) * 0.9**k for k, name in enumerate(own, 1)}
    try:
        return with_fields(model.prior, **values)
    except InputError:
        return model.prior


def _is_symmetric(model: Model, each_sign: bool) -> bool:
    rng, density = np.random.default_rng(0), _apart(model).log_density
    for _ in range(8):
        x = model.x_scale * rng.uniform(0.05, 1, model.shape)
        signs = rng.choice([-1.0, 1.0], model.shape) if each_sign else -1
        if not math.isclose(density(x), density(signs * x), rel_tol=1e-9, abs_tol=1e-9):
            return False
    return True


def positive_refusal(model: Model) -> str | None:
    """Say why not, or return None. The mass of x >= 0 must not depend on what is inferred.

    It does not if the signs of the entries are fair coins, or if only a scale about 0 is inferred.
    """
    prior, traits = model.prior, model.prior_traits
    if traits.keeps_positive:
        return None
    if not has(prior, "continuous") or traits.hidden_blocks or traits.exact_zeros:
        return "it cannot be restricted to positive values"
    if math.isfinite(traits.support_bounds[0]) or math.isfinite(traits.support_bounds[1]):
        return "it has bounds of its own, so leave `positive` out"
    inferred = {name: each for name, each in model.inferred.items() if each.role == "prior"}
    if not inferred:
        return None
    if all(each.declaration.support != "real" for each in inferred.values()):
        lengths = [
            f"prior.{name}"
            for name, declaration in declarations(prior).items()
            if UNITS[declaration.units][0] == "x" and np.any(getattr(prior, name))
        ]
        if _is_symmetric(model, each_sign=lengths != list(inferred)):
            return None
    return (
        f"under `positive` its normaliser would depend on {', '.join(inferred)}, because it is no "
        "scale family centred on 0: give those a fixed value"
    )
