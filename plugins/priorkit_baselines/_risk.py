"""The weight of the prior at which the mode's fit errs least, by Stein's unbiased risk estimate.

The risk is |y - fit|^2 + 2 variance div(fit), but for a constant. The divergence comes from one
random change of y (Ramani, Blu and Unser 2008). Under a link, the fit is the mean of y, and each
datum has the variance that the likelihood gives it there (after Luisier, Blu and Unser 2011).
"""

import math

import attrs
import numpy as np

from priorkit.contracts import GaussianNoise, Simulates, expect, has_link
from priorkit.plugin import Array
from priorkit_baselines._mode_search import ModeSearch

# The weights to try lie within this factor of 1, and the best is found to within this share.
_REACH, _PRECISION = 12.0, 0.1
_NUDGE = 0.3  # in standard deviations of the noise
_TOLERANCE, _MOST_STEPS = 3e-3, 1000


def _whole_fit(search: ModeSearch) -> Array:
    sketch = search.model.sketch
    assert sketch is not None
    return search.fit().reshape(sketch.offset.shape) + sketch.offset


def _mean(search: ModeSearch) -> Array:
    likelihood = search.model.likelihood
    return (
        likelihood.inverse_link(_whole_fit(search)).ravel()
        if has_link(likelihood)
        else search.fit()
    )


def _nudge(search: ModeSearch, y: Array) -> Array:
    model, rng = search.model, np.random.default_rng(0)
    if model.sketch is None:
        variance = 1 / expect(model.likelihood, GaussianNoise).noise_precision()
        return np.asarray(_NUDGE * math.sqrt(variance) * rng.choice([-1.0, 1.0], y.size))
    replicate = expect(model.likelihood, Simulates).simulate(_whole_fit(search), rng)
    nudge = _NUDGE * (replicate.ravel() - _mean(search))
    return np.asarray(np.maximum(nudge, -y))  # counts stay positive


def least_risk(search: ModeSearch) -> tuple[float, float]:
    """Return the least risk and its weight."""
    from scipy import optimize

    model = search.model
    assert model.y is not None
    y = model.y.ravel()
    nudge = _nudge(search, y)
    nudged = attrs.evolve(model, y=np.reshape(y + nudge, model.y.shape))
    twin = ModeSearch(nudged, search.x, search.level)

    def risk(log_weight: float) -> float:
        for each in (search, twin):
            each.descend(math.exp(log_weight), _TOLERANCE, _MOST_STEPS)
        fit = _mean(search)
        return float(np.sum((y - fit) ** 2) + 2 * nudge @ (_mean(twin) - fit) / _NUDGE**2)

    bounds = -math.log(_REACH), math.log(_REACH)
    best = optimize.minimize_scalar(risk, bounds=bounds, options={"xatol": _PRECISION})
    return float(best.fun), math.exp(best.x)
