"""Tells whether the Gibbs sampler is worth the products that its columns take."""

import numpy as np

from priorkit.plugin import Model, Operator

_SAMPLED_COLUMNS = 8
# The sum of a column's correlations with the others, to the fourth power. It is about this much
# in a series whose neighbouring columns have a correlation of 0.7.
_MUCH_LIKENESS = 0.5


def _likeness(operator: Operator) -> float:
    native, squares = operator.native(), operator.rough_column_squares()
    used, sums = np.flatnonzero(squares), [0.0]
    for j in np.random.default_rng(0).permutation(used)[:_SAMPLED_COLUMNS]:
        products = native.apply_adjoint(native.apply(np.eye(1, operator.columns, j)))
        own, products[j] = products[j], 0
        if own > 0:
            sums.append(np.sum((products[used] / own * products[used] / squares[used]) ** 2))
    return float(np.median(sums))


def are_alike(model: Model) -> bool:
    """Tell whether columns are costly, but so alike that a sampler must compare them."""
    operator = model.operator
    if operator.is_read_by_column or model.basis is not None:  # a basis has too many non-zeros
        return False
    return operator.cached("likeness", lambda: _likeness(operator)) > _MUCH_LIKENESS
