"""What the densities of a chain's scale mixtures show: their tails, width and scale parameters."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from priorkit.contracts import Role, has
from priorkit.plugin import Array, Chain
from priorkit_ext.parameter import Parameter

_SIZES = np.logspace(-8, 6, 43)


class Scale(NamedTuple):
    """An inferred parameter that grows by c^power when its variates are stretched by c."""

    parameter: Parameter | None = None
    power: float = 1.0

    @property
    def block(self) -> str:
        assert self.parameter is not None
        return self.parameter.updates[0]


def prior_mean(chain: Chain) -> Array:
    return chain.posterior.prior.call_mixture_mean(chain.model.shape)


def heavy_tailed_width(chain: Chain) -> float | None:
    """Return the likeliest size of an entry, or None unless the prior is a heavy-tailed mixture.

    Under a log-concave prior and Gaussian noise, x has one mode given the parameters.
    """
    model = chain.model
    is_mixture = has(model.prior, "draw_precisions") and has(model.prior, "continuous")
    if model.y is None or not is_mixture or model.prior_traits.hidden_blocks:
        return None
    mean, sizes = prior_mean(chain), model.x_scale * _SIZES
    with np.errstate(all="ignore"):
        logs = np.array([chain.posterior.prior.call_log_density(mean + size) for size in sizes])
        logs = np.where(np.isfinite(logs), logs / model.size, -np.inf)
        falls = -np.diff(logs)
        slopes = falls / np.diff(sizes)
        flattens = (slopes[1:] < 0.9 * slopes[:-1]) & (falls[:-1] > 1e-3)
    # The tails may depend on a shape parameter, and be light only at its starting value.
    may_flatten = any(
        each.role == "prior" and each.declaration.units in (None, "1")
        for each in model.inferred.values()
    )
    if not (flattens.any() or may_flatten):
        return None
    return float(sizes[np.argmax(logs + np.log(sizes))])


def prior_scale(chain: Chain) -> Scale:
    mean, term = prior_mean(chain), chain.posterior.prior
    spread = chain.model.x_scale * _uneven(mean)
    return _scale(chain, "prior", mean.size, lambda c: term.call_log_density(mean + c * spread))


def noise_scale(chain: Chain) -> Scale:
    y, term = chain.model.y, chain.posterior.likelihood
    if y is None or chain.model.sketch or chain.model.likelihood_traits.hidden_blocks:
        return Scale()
    spread = chain.model.y_scale * _uneven(y)
    return _scale(chain, "likelihood", y.size, lambda c: term.call_log_density(y + c * spread))


def _uneven(like: Array) -> Array:
    return np.reshape(np.cos(np.arange(like.size) + 0.5), like.shape)


def _scale(chain: Chain, role: Role, size: int, log_density: Callable[[float], float]) -> Scale:
    """Find the t with p(c v | c^power t) = p(v | t) / c^size. Units alone do not prove that."""

    def holds(block: Array, power: float, factor: float) -> bool:
        before, expected = float(block), log_density(1) - size * math.log(factor)
        block[...] = before * factor**power
        found = log_density(factor)
        block[...] = before
        return math.isclose(found, expected, rel_tol=1e-7, abs_tol=1e-7 * size)

    for name, each in chain.model.inferred.items():
        units = each.declaration.units
        if each.role == role and each.declaration.support == "positive" and units:
            power = chain.model.typical(units)[1]
            if all(holds(chain.state.arrays[name], power, factor) for factor in (0.01, 3, 100)):
                return Scale(chain.parameters[name], power)
    return Scale()
