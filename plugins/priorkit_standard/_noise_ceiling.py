"""A bound on white noise that holds whatever x is.

Steps of accelerated gradient descent leave the residual p(H H') y, for a polynomial p that does not
depend on y. Its mean square is at least the noise variance times that of p(H H') z for white z.
"""

import numpy as np

from priorkit.plugin import Array, Operator

_STEPS, _PROBES = 300, 3
# Below this many degrees of freedom the bound is too uncertain to gain anything.
_LEAST_FREEDOM, _STANDARD_ERRORS = 50, 2


def largest_variance(y: Array, operator: Operator) -> float | None:
    native, step = operator.native(), 0.95 / (operator.squared_norm() or 1)
    now = before = np.vstack([y.ravel(), np.random.default_rng(0).normal(size=(_PROBES, y.size))])
    bounds = []
    for k in range(_STEPS):
        ahead = now + k / (k + 3) * (now - before)
        images = [native.apply(native.apply_adjoint(row)) for row in ahead]
        before, now = now, ahead - step * np.array(images)
        if (freedom := np.sum(now[1:] ** 2) / _PROBES) < _LEAST_FREEDOM:
            break
        bounds.append(np.sum(now[0] ** 2) / freedom * (1 + _STANDARD_ERRORS * (2 / freedom) ** 0.5))
    return float(min(bounds, default=0)) or None
