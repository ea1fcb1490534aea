"""The rank of an operator."""

import numpy as np
from scipy import sparse

from priorkit._operators.base import Operator

# Decomposing a matrix of more entries would take longer than most runs.
LARGEST_DECOMPOSED = 4_000_000


def find_rank(operator: Operator, *, same_units: bool = False) -> int | None:
    """Return the rank, or None if that would take too long.

    Each column of a stored matrix may have its own units, unless `same_units`. A column that was
    computed has not: however small it is, it may be nothing but rounding error.
    """
    if operator.orthonormal_columns or operator.orthonormal_rows or operator.rows == 0:
        return min(operator.rows, operator.columns)
    if sparse.issparse(operator.matrix):
        matrix = sparse.csr_array(operator.matrix)
        if np.diff(matrix.indptr).max() <= 2 and not np.any(matrix.sum(axis=1)):
            from scipy.sparse.csgraph import connected_components

            # Differences along the edges of a graph miss one constant for each of its parts.
            parts = connected_components(abs(matrix).T @ abs(matrix), return_labels=False)
            return operator.columns - int(parts)
    if operator.rows * operator.columns > LARGEST_DECOMPOSED:
        return None
    if same_units or operator.matrix is None:
        return int(np.linalg.matrix_rank(operator.dense()))
    norms = np.sqrt(operator.column_squares())
    return int(np.linalg.matrix_rank(operator.dense() / np.where(norms > 0, norms, 1)))
