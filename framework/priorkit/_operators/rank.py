"""The rank of an operator."""

import numpy as np
from scipy import sparse

from priorkit._operators.base import Operator

# Decomposing a matrix of more entries would take longer than most runs.
_LARGEST_DECOMPOSED = 4_000_000


def find_rank(operator: Operator) -> int | None:
    """Return the rank, whatever the columns' units, or None if that would take too long."""
    if operator.orthonormal_columns or operator.orthonormal_rows or operator.rows == 0:
        return min(operator.rows, operator.columns)
    if sparse.issparse(operator.matrix):
        matrix = sparse.csr_array(operator.matrix)
        if np.diff(matrix.indptr).max() <= 2 and not np.any(matrix.sum(axis=1)):
            from scipy.sparse.csgraph import connected_components

            # Differences along the edges of a graph miss one constant for each of its parts.
            parts = connected_components(abs(matrix).T @ abs(matrix), return_labels=False)
            return operator.columns - int(parts)
    if operator.rows * operator.columns > _LARGEST_DECOMPOSED:
        return None
    norms = np.sqrt(operator.column_squares())
    return int(np.linalg.matrix_rank(operator.dense() / np.where(norms > 0, norms, 1)))
