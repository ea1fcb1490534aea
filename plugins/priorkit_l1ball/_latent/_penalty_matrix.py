"""The matrix D of a generalized ball, laid out for projections."""

import math

import numpy as np
from scipy import sparse

from priorkit import InputError
from priorkit.plugin import Array, FactorPlan, Shape, factor_plan, resolve_operator

# A path takes thousands of factorisations. Beyond this many operations each, a run takes days.
_COSTLIEST = 3e7


def differences(shape: Shape, order: int) -> sparse.csr_array:
    """Return the differences of this order along each axis in turn, as `np.diff` lists them."""
    parts = []
    for axis, length in enumerate(shape):
        if length > order:
            part = sparse.eye_array(length, format="csr")
            for _ in range(order):
                part = part[1:] - part[:-1]
            before, after = (math.prod(side) for side in (shape[:axis], shape[axis + 1 :]))
            parts.append(
                sparse.kron(sparse.kron(sparse.eye_array(before), part), sparse.eye_array(after))
            )
    if not parts:
        raise InputError(f"x of shape {shape} is too short for differences of order {order}")
    return sparse.vstack(parts)


def _narrow_rows(matrix: sparse.csr_array) -> sparse.csr_array:
    """Return the rows that are not zero, in the order that gives D D' the narrower band."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    matrix = matrix[np.diff(matrix.indptr) > 0]
    by_column = matrix[np.argsort(matrix.indices[matrix.indptr[:-1]], kind="stable")]
    overlaps = np.sum(np.bincount(matrix.indices) ** 2.0)
    if overlaps > _COSTLIEST:
        return by_column
    by_search = matrix[reverse_cuthill_mckee((abs(matrix) @ abs(matrix).T).tocsr(), True)]
    return min(by_column, by_search, key=lambda rows: _plan(rows).width)


def _plan(rows: sparse.csr_array) -> FactorPlan:
    return factor_plan(resolve_operator(rows, (rows.shape[1],)), transposed=True)


class PenaltyMatrix:
    """`matrix` is D as given. `rows` are those that a projection uses, and `plan` is for them."""

    def __init__(self, matrix: Array | sparse.sparray) -> None:
        self.matrix = sparse.csr_array(matrix, dtype=np.float64, copy=True)
        self.matrix.sum_duplicates()
        self.matrix.eliminate_zeros()
        if not self.matrix.nnz:
            raise InputError("the matrix is all zeros, so its ball is the whole space")
        self.rows = rows = _narrow_rows(self.matrix)
        self.plan = plan = _plan(rows)
        if plan.cost(weighted=False) > _COSTLIEST:
            raise InputError(
                f"D has {plan.size:,} rows that overlap in a band of {plan.width:,}: too many for "
                "the thousands of projections that each draw needs"
            )
        self.row_norms = np.sqrt(rows.multiply(rows).sum(axis=1))
        widths = np.diff(rows.indptr)
        #: Whether each row ties two entries together, or one to zero.
        self.graph = bool(np.all((widths == 1) | ((widths == 2) & (rows.sum(axis=1) == 0))))
        self._rounding = 1e-9 * abs(self.matrix).sum(axis=1)

    def support(self, x: Array) -> Array:
        """Return 1 for each row of D x that is not zero."""
        sizes = np.abs(self.matrix @ x.ravel())
        return np.asarray(sizes > self._rounding * np.abs(x).max(), np.float64)
