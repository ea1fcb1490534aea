"""Operators made from others: centred and scaled columns, chosen rows, and products."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from priorkit._foundations.types import Array
from priorkit._operators.base import NativeOperator, Operator
from priorkit._operators.matrices import DenseOperator, SparseOperator, column_blocks
from priorkit._operators.running_sums import RunningSums
from priorkit_ext.maps import AdjustedMap, LinearMap, ProductMap, SelectedRowsMap
from priorkit_ext.memory import aligned_zeros


class Wrapper(NativeOperator):
    """An operator whose columns are made from those of another."""

    _inner: Operator

    @property
    def has_cheap_columns(self) -> bool:
        return super().has_cheap_columns and self._inner.has_cheap_columns


class _Adjusted(Wrapper):
    def __init__(self, inner: Operator, centres: Array, gains: Array) -> None:
        super().__init__(inner.input_shape, inner.output_shape)
        self._inner, self._centres, self._gains = inner, centres, gains

    def native(self) -> LinearMap:
        return AdjustedMap(self._inner.native(), self._centres, self._gains)

    def running_sums(self) -> RunningSums | None:
        sums, count = self._inner.running_sums(), int(self._centres.any())
        ones, centres = np.ones((count, self.rows)), self._centres[None][:count]
        return sums and sums.less(ones, centres, self._gains)

    def adjusted(self, centres: Array, gains: Array) -> Operator:
        shifts = centres / np.where(self._gains == 0, 1, self._gains)
        return _Adjusted(self._inner, self._centres + shifts, self._gains * gains)

    def mean_column_square(self) -> float:
        return Operator.mean_column_square(self)

    @property
    def column_cost(self) -> float:
        return self._inner.column_cost + (self.rows if self._centres.any() else 0)


def adjust_columns(
    operator: Operator, centres: Array, gains: Array, unused: bool = False
) -> Operator:
    """Return the operator whose column j is gains[j] * (H[:, j] - centres[j]).

    `unused` says that no chain will use the old one, whose memory may then be taken.
    """
    shapes = operator.input_shape, operator.output_shape
    if isinstance(operator, DenseOperator):
        matrix, spare = operator.matrix, operator.give_up_copy() if unused else None
        adjusted = aligned_zeros(matrix.shape[::-1]).T if spare is None else spare
        for block in column_blocks(adjusted):
            np.subtract(matrix[:, block], centres[block], out=adjusted[:, block])
            adjusted[:, block] *= gains[block]
        return DenseOperator(adjusted, *shapes)
    if isinstance(operator, _Adjusted):
        return operator.adjusted(centres, gains)
    if operator.matrix is not None and not centres.any():
        return SparseOperator(operator.matrix.tocsc().multiply(gains), *shapes)
    return _Adjusted(operator, centres, gains)


class _SelectedRows(Wrapper):
    def __init__(self, inner: Operator, rows: NDArray[np.intp]) -> None:
        super().__init__(inner.input_shape, rows.shape)
        self._inner, self._rows = inner, rows

    def native(self) -> LinearMap:
        return SelectedRowsMap(self._inner.native(), self._rows)

    def running_sums(self) -> RunningSums | None:
        sums = self._inner.running_sums()
        return sums and sums.under(
            sparse.eye_array(self._inner.rows, format="csr")[self._rows], self
        )

    def mean_column_square(self) -> float:
        return Operator.mean_column_square(self)

    @property
    def column_cost(self) -> float:
        return self._inner.column_cost + 2 * self._inner.rows


def select_rows(operator: Operator, observed: NDArray[np.bool_]) -> Operator:
    """Return the operator with only the rows where `observed` is true."""
    rows = np.flatnonzero(observed)
    selected: Operator
    if isinstance(operator, DenseOperator):
        selected = DenseOperator(operator.matrix[rows], operator.input_shape, rows.shape)
    elif operator.matrix is not None:
        selected = SparseOperator(operator.matrix.tocsr()[rows], operator.input_shape, rows.shape)
    else:
        selected = _SelectedRows(operator, rows)
    selected.orthonormal_rows = operator.orthonormal_rows
    return selected


class Product(Operator):
    """`outer` applied after `inner`."""

    def __init__(self, outer: Operator, inner: Operator) -> None:
        super().__init__(inner.input_shape, outer.output_shape)
        self.outer, self.inner = outer, inner
        self.orthonormal_columns = outer.orthonormal_columns and inner.orthonormal_columns
        self.orthogonal_columns = outer.orthonormal_columns and inner.orthogonal_columns
        self.orthonormal_rows = outer.orthonormal_rows and inner.orthonormal_rows

    def native(self) -> LinearMap:
        if self.outer.is_identity:
            return self.inner.native()
        return ProductMap(self.outer.native(), self.inner.native())

    def forward(self, x: Array) -> Array:
        return self.outer.forward(self.inner.forward(x))

    def adjoint(self, r: Array) -> Array:
        return self.inner.adjoint(self.outer.adjoint(r))


def compose(outer: Operator, inner: Operator) -> Operator:
    """Return the product. A dense `outer` is multiplied out; any other must follow a basis."""
    if outer.rows == 0:
        return SparseOperator((0, inner.columns), inner.input_shape, (0,))
    if not isinstance(outer, DenseOperator):
        return Product(outer, inner)
    rows = [inner.adjoint(row.reshape(inner.output_shape)).ravel() for row in outer.matrix]
    product = DenseOperator(np.array(rows), inner.input_shape, outer.output_shape)
    product.orthonormal_rows = outer.orthonormal_rows and inner.orthonormal_rows
    return product
