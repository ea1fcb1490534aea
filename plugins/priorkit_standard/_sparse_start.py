"""Starts every other chain from a sparse fit, so R-hat shows a valley that no move crosses.

The engine's start, a ridge fit, shrinks away the columns that help only together.
"""

import math

import numpy as np

from priorkit.plugin import Chain, Operator
from priorkit_standard._collinear_sets import UnitColumns
from priorkit_standard._mixture_shape import Scale, prior_mean
from priorkit_standard._pruned_fit import PrunedFit


def start_odd_chain(chain: Chain, stored: Operator, fit: PrunedFit, noise: Scale) -> None:
    """Put the chain near the fit, with the noise that it leaves, if the posterior allows that."""
    if "x" in chain.given or not (fit.support.size and chain.index % 2):
        return
    model, arrays = chain.model, chain.state.arrays
    gains = UnitColumns(stored).gains
    spread = model.y_scale * max(1.5 * float(np.median(np.abs(fit.residual))), 1e-4)
    # Exact zeros would sit on the pole of a prior such as the horseshoe.
    x = 0.3 * spread * gains * chain.rng.standard_normal(model.size)
    x = np.where(gains > 0, np.clip(x, -model.x_scale, model.x_scale), 1e-3 * model.x_scale)
    x[fit.support] = model.y_scale * gains[fit.support] * fit.values
    x = prior_mean(chain) + x.reshape(model.shape)
    changes = {"x": np.where(x < 0, -1e-3 * x, x) if model.positive else x}
    if noise.parameter is not None and noise.block not in chain.given:
        changes[noise.block] = np.array(spread**noise.power)
    for name, value in changes.items():
        before = arrays[name].copy()
        arrays[name][...] = value
        chain.posterior.mark_moved()
        if not math.isfinite(chain.joint.call_log_density()):
            arrays[name][...] = before
            chain.posterior.mark_moved()
