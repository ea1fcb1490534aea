"""Products, stacks and projections of operators, in the form that keeps their columns cheap."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from priorkit._foundations.types import Array
from priorkit._operators.base import NativeOperator, Operator
from priorkit._operators.derived import Product, Wrapper, compose
from priorkit._operators.matrices import (
    DenseOperator,
    DiagonalOperator,
    SparseOperator,
    stored_if_small,
)
from priorkit._operators.running_sums import RunningSums
from priorkit_ext.engine.native import LinearMap, ProductMap, ProjectedMap, StackMap

# A product of sparse matrices is multiplied out if that takes no more operations than this.
_COSTLIEST_SPARSE_PRODUCT = 50_000_000


class _AfterSparse(Wrapper):
    """A sparse matrix after a matrix-free operator, whose columns stay about as cheap."""

    def __init__(self, outer: Operator, inner: Operator) -> None:
        super().__init__(inner.input_shape, outer.output_shape)
        self._outer, self._inner = outer, inner
        squarer = inner.squarer(sparse.csr_array(outer.matrix))
        shapes = outer.input_shape, outer.output_shape
        self._squarer = None if squarer is None else SparseOperator(squarer, *shapes)

    def native(self) -> LinearMap:
        squarer = None if self._squarer is None else self._squarer.native()
        return ProductMap(self._outer.native(), self._inner.native(), squarer)

    def running_sums(self) -> RunningSums | None:
        sums = self._inner.running_sums()
        return sums and sums.under(sparse.csr_array(self._outer.matrix), self)

    def mean_column_square(self) -> float:
        known = self._squarer is not None and isinstance(self._inner, NativeOperator)
        return (NativeOperator if known else Operator).mean_column_square(self)

    @property
    def column_cost(self) -> float:
        return self._inner.column_cost + self._outer.column_cost * self._outer.columns / 2


def multiply(outer: Operator, inner: Operator) -> Operator:
    """Return `outer` after `inner`, as a matrix if that is about as large as they are."""
    shapes = inner.input_shape, outer.output_shape
    for one, other in ((outer, inner), (inner, outer)):
        if one.is_identity and (other.input_shape, other.output_shape) == shapes:
            return other
    if isinstance(outer, DiagonalOperator) and isinstance(inner, DiagonalOperator):
        return DiagonalOperator(outer.diagonal * inner.diagonal, *shapes)
    if sparse.issparse(outer.matrix) and sparse.issparse(inner.matrix):
        if outer.matrix.nnz * inner.matrix.nnz / inner.rows <= _COSTLIEST_SPARSE_PRODUCT:
            return SparseOperator(outer.matrix @ inner.matrix, *shapes)
    elif isinstance(inner, DenseOperator) and outer.rows <= 2 * inner.rows + inner.columns:
        return DenseOperator(outer.forward_many(inner.matrix.T).T, *shapes)
    elif isinstance(outer, DenseOperator) and inner.columns <= 2 * outer.columns + outer.rows:
        return compose(outer, inner)
    if sparse.issparse(outer.matrix):
        return _AfterSparse(outer, inner)
    return stored_if_small(Product(outer, inner))


class _Stacked(NativeOperator):
    def __init__(self, members: Sequence[Operator]) -> None:
        super().__init__(members[0].input_shape, (sum(member.rows for member in members),))
        self._members = members
        self.orthogonal_columns = all(member.orthogonal_columns for member in members)

    def native(self) -> LinearMap:
        stacked = self._members[0].native()
        for member in self._members[1:]:
            stacked = StackMap(stacked, member.native())
        return stacked

    def column_squares(self) -> Array:
        return np.asarray(sum(member.column_squares() for member in self._members))

    def mean_column_square(self) -> float:
        return sum(member.mean_column_square() for member in self._members)

    @property
    def column_cost(self) -> float:
        return sum(member.column_cost for member in self._members)

    @property
    def has_cheap_columns(self) -> bool:
        return all(member.has_cheap_columns for member in self._members)


def stack(members: Sequence[Operator]) -> Operator:
    """Return the operator with the rows of all of these."""
    stacked, matrices = _Stacked(members), [member.matrix for member in members]
    shapes = stacked.input_shape, stacked.output_shape
    if any(matrix is None for matrix in matrices):
        return stacked
    stored = sum(matrix.size for matrix in matrices if isinstance(matrix, np.ndarray))
    if 3 * stored > stacked.rows * stacked.columns:
        return DenseOperator(np.vstack([member.dense() for member in members]), *shapes)
    return SparseOperator(sparse.vstack([sparse.csr_array(matrix) for matrix in matrices]), *shapes)


class _Projected(Wrapper):
    def __init__(self, inner: Operator, basis: Array, loadings: Array) -> None:
        super().__init__(inner.input_shape, inner.output_shape)
        self._inner, self._basis, self._loadings = inner, basis, loadings
        products = [inner.adjoint(row.reshape(self.output_shape)).ravel() for row in basis]
        self._explained = np.sum(
            loadings * (2 * np.array(products) - basis @ basis.T @ loadings), 0
        )

    def native(self) -> LinearMap:
        return ProjectedMap(self._inner.native(), self._basis, self._loadings)

    def running_sums(self) -> RunningSums | None:
        sums = self._inner.running_sums()
        return sums and sums.less(self._basis, self._loadings)

    def column_squares(self) -> Array:
        return np.asarray(np.maximum(self._inner.column_squares() - self._explained, 0))

    def mean_column_square(self) -> float:
        return max(self._inner.mean_column_square() - float(np.mean(self._explained)), 0)

    @property
    def column_cost(self) -> float:
        return self._inner.column_cost + self._basis.size


def project(operator: Operator, basis: Array, loadings: Array) -> Operator:
    """Return H - Q C, given the rows of Q' and the loadings C."""
    if isinstance(operator, DenseOperator):
        shapes = operator.input_shape, operator.output_shape
        return DenseOperator(operator.matrix - basis.T @ loadings, *shapes)
    projected = _Projected(operator, np.ascontiguousarray(basis), np.ascontiguousarray(loadings))
    return projected if operator.matrix is None else stored_if_small(projected)
