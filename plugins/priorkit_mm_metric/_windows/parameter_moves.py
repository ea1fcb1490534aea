"""Moves of a heavy-tailed prior's location and scale that carry its quiet entries along.

Entries below the noise follow the prior, and pin its parameters; the spikes follow the data.
"""

import math
from collections.abc import Callable

import numpy as np

from priorkit.plugin import Array, Chain
from priorkit_ext.adaptation import StepSize
from priorkit_ext.move import Move
from priorkit_mm_metric._move_helpers import accepts, quick_density

#: From a step, the new x, the new parameter and the log Jacobian.
Transform = Callable[[float], tuple[Array, float, float]]


def _metropolis(chain: Chain, name: str, transform: Transform, first_step: float) -> Move:
    value, step_size = chain.state.arrays[name], StepSize(chain.state, first_step, 0.44)
    log_hyperprior = quick_density(chain.model.inferred[name].hyperprior)

    def step() -> None:
        before, kept = chain.joint.call_log_density(), (chain.x.copy(), float(value))
        x, proposal, log_ratio = transform(step_size.call_value() * chain.rng.standard_normal())
        if np.isfinite(x).all() and math.isfinite(log_hyperprior(proposal) + log_ratio):
            chain.x[...], value[...] = x, proposal
            chain.posterior.mark_moved()
            log_ratio += chain.joint.call_log_density() - before
        else:
            log_ratio = -math.inf
        if not accepts(chain.rng, log_ratio):
            chain.x[...], value[...] = kept
        step_size.call_learn_rate(math.exp(min(log_ratio, 0)) if log_ratio == log_ratio else 0)

    return chain.move(step, ("x",), "proposal 'window-gibbs'")


def quiet_moves(chain: Chain) -> list[Move]:
    """Return a shift for each inferred location, and a stretch for each inferred scale."""
    model, moves = chain.model, []
    for name, inferred in model.inferred.items():
        if inferred.role == "prior" and inferred.declaration.units == "x":
            if inferred.declaration.support == "positive":
                moves.append(_metropolis(chain, name, _stretch(chain, name), model.size**-0.5))
            else:
                first = model.x_scale / model.size**0.5
                moves.append(_metropolis(chain, name, _shift(chain, name), first))
    return moves


def _shift(chain: Chain, name: str) -> Transform:
    return lambda step: (chain.x + step, float(chain.state.arrays[name]) + step, 0.0)


def _stretch(chain: Chain, name: str) -> Transform:
    """With a = |x - mean| in units of the noise, multiply the scale and expm1(a) by c.

    Small entries grow by c, and large ones by only log(c) units.
    """
    model, posterior = chain.model, chain.posterior
    squares = np.maximum(model.operator.column_squares(), 1e-200).reshape(model.shape)

    def transform(step: float) -> tuple[Array, float, float]:
        step, scale = min(max(step, -5), 5), float(chain.state.arrays[name])
        peak = 1.0 if model.y is None else posterior.likelihood.call_curvature(model.y).max()
        unit, mean = (peak * squares) ** -0.5, posterior.prior.call_mixture_mean(model.shape)
        offsets = chain.x - mean
        growth = np.log1p(-math.expm1(step) * np.expm1(-np.abs(offsets) / unit))
        log_jacobian = (model.size + 1) * step - growth.sum()
        if abs(math.log(scale) + step) > 300:
            log_jacobian = -math.inf
        return chain.x + np.sign(offsets) * unit * growth, scale * math.exp(step), log_jacobian

    return transform
