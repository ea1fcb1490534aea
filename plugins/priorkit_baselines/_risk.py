"""The weight of the prior at which the mode's fit errs least, by Stein's unbiased risk estimate.

The risk is |y - fit|^2 + 2 variance div(fit), but for a constant. The divergence comes from one
random change of y (Ramani, Blu and Unser 2008).
"""

import math

import attrs
import numpy as np

from priorkit.contracts import GaussianNoise, expect
from priorkit_baselines._mode_search import ModeSearch

# The weights to try lie within this factor of 1, and the best is found to within this share.
_REACH, _PRECISION = 12.0, 0.1
_NUDGE = 0.3  # in standard deviations of the noise
_TOLERANCE, _MOST_STEPS = 3e-3, 1000


def least_risk(search: ModeSearch) -> tuple[float, float]:
    """Return the least risk and its weight."""
    from scipy import optimize

    model = search.model
    assert model.y is not None
    y, variance = model.y.ravel(), 1 / expect(model.likelihood, GaussianNoise).noise_precision()
    nudge = _NUDGE * math.sqrt(variance) * np.random.default_rng(0).choice([-1.0, 1.0], y.size)
    nudged = attrs.evolve(model, y=np.reshape(y + nudge, model.y.shape))
    twin = ModeSearch(nudged, search.x, search.level)

    def risk(log_weight: float) -> float:
        for each in (search, twin):
            each.descend(math.exp(log_weight), _TOLERANCE, _MOST_STEPS)
        fit = search.fit()
        return float(np.sum((y - fit) ** 2) + 2 * nudge @ (twin.fit() - fit) / _NUDGE**2)

    bounds = -math.log(_REACH), math.log(_REACH)
    best = optimize.minimize_scalar(risk, bounds=bounds, options={"xatol": _PRECISION})
    return float(best.fun), math.exp(best.x)
