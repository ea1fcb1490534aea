"""Measures the lengths of all columns roughly, for a fixed number of products.

For standard normal z, (H' W^(1/2) z)_j is normal with the variance H_j' W H_j. So the sum of k such
squares is that variance times a chi-square variate with k degrees of freedom, whatever H is.
"""

import hashlib

import numpy as np
from scipy import special

from priorkit.plugin import Array, Model, Operator
from priorkit_ext.maps import LinearMap, PythonMap

_PROBES = 256  # which make a bound about half of the true value
_CHANCE_OF_ERROR = 1e-18  # for each column: less than a 53-bit uniform can show


def _probed_squares(operator: Operator, weights: Array) -> Array:
    """Return an unbiased estimate of the diagonal of H' diag(weights) H."""
    rng, native, roots = np.random.default_rng(0), operator.native(), np.sqrt(weights)
    total = np.zeros(operator.columns)
    for _ in range(_PROBES):
        total += native.apply_adjoint(roots * rng.standard_normal(operator.rows)) ** 2
    return total / _PROBES


def lower_bounds(operator: Operator, weights: Array) -> Array:
    """Return lower bounds on that diagonal."""
    largest_excess = float(special.chdtri(_PROBES, _CHANCE_OF_ERROR)) / _PROBES
    return _probed_squares(operator, weights) / largest_excess


def rough_regression(model: Model) -> tuple[LinearMap, Array, Array]:
    """Return H, y / y_scale and the columns' rough lengths, weighted by the sketch of a link."""
    operator, y = model.operator, model.centred_y.ravel() / model.y_scale
    plain = operator.native()
    if model.sketch is None:
        return plain, y, np.sqrt(operator.rough_column_squares())
    weights = model.sketch.weights.ravel() / model.sketch.weights.mean()
    roots, shares = np.sqrt(weights), model.intercept * weights / weights.sum()

    def weigh(fit: Array) -> Array:
        return np.asarray(roots * (fit - shares @ fit))

    weighted = PythonMap(
        operator.rows,
        operator.columns,
        lambda x: weigh(plain.apply(x)),
        lambda r: plain.apply_adjoint(roots * r - shares * (roots @ r)),
    )
    key = "probed squares", hashlib.sha256(weights.tobytes()).digest()
    squares = operator.cached(key, lambda: _probed_squares(operator, weights))
    return weighted, weigh(y), np.sqrt(squares)
