"""H'H, which the search and the sampler share."""

import numpy as np

from priorkit.plugin import Array, Operator
from priorkit_ext.l1ball.sparse.native import padded_size
from priorkit_ext.memory import aligned_zeros

# It is formed only if that takes no more room and operations than these.
_LARGEST_GRAM, _COSTLIEST_GRAM = 2500, 1e10


def _padded_gram(matrix: Array) -> Array:
    size = matrix.shape[1]
    gram = aligned_zeros((size, padded_size(size)))
    np.matmul(matrix.T, matrix, out=gram[:, :size])
    return gram


def whole_gram(operator: Operator, most_columns_enter: bool = False) -> Array | None:
    """Return H'H with padded rows, unless it costs too much.

    A run in which most columns enter at some time would compute much of it anyway.
    """
    size, allowance = operator.columns, 2 if most_columns_enter else 1
    if size > allowance * _LARGEST_GRAM or size**2 * operator.rows > _COSTLIEST_GRAM:
        return None
    return operator.cached("gram", lambda: _padded_gram(operator.dense()))
