"""Complex operators as real ones, which give the real and imaginary part of each datum.

Each is first made for a real x. That is all there is to know of it, as H (a + ib) = H a + i H b.
"""

from typing import Any

import numpy as np
from scipy import sparse

from priorkit._foundations.types import Array, Shape
from priorkit._operators.base import Operator
from priorkit._operators.matrices import DenseOperator, SparseOperator, stored_if_small

#: Multiplies a pair by i.
_TURN = np.array([[0.0, -1.0], [1.0, 0.0]])


def giving_pairs(operator: Operator) -> Operator:
    operator.is_complex = True
    return operator


def _stored(real: Any, imaginary: Any, columns: int, shapes: tuple[Shape, Shape]) -> Operator:
    """Put in place of each entry these many columns of its 2 x 2 real matrix."""
    blocks = (real, np.eye(2)[:, :columns]), (imaginary, _TURN[:, :columns])
    if sparse.issparse(real):
        return giving_pairs(SparseOperator(sum(sparse.kron(*each) for each in blocks), *shapes))
    return giving_pairs(DenseOperator(np.kron(*blocks[0]) + np.kron(*blocks[1]), *shapes))


def from_parts(real: Operator, imaginary: Operator) -> Operator:
    """Return the operator on a real x, given two stored matrices."""
    return _stored(real.matrix, imaginary.matrix, 1, (real.input_shape, (*real.output_shape, 2)))


class _OnComplex(Operator):
    is_complex = True

    def __init__(self, inner: Operator, input_shape: Shape, output_shape: Shape) -> None:
        super().__init__(input_shape, output_shape)
        self._inner = inner
        if not inner.is_complex:
            self.orthonormal_columns = inner.orthonormal_columns
            self.orthonormal_rows = inner.orthonormal_rows

    def forward(self, x: Array) -> Array:
        parts = np.moveaxis(x.reshape(self.input_shape), -1, 0)
        first, second = (self._inner.forward(np.ascontiguousarray(part)) for part in parts)
        if self._inner.is_complex:
            return np.asarray(first + second @ _TURN.T)
        return np.stack([first, second], axis=-1)

    def adjoint(self, r: Array) -> Array:
        r = r.reshape(self.output_shape)
        parts = (r, r @ _TURN) if self._inner.is_complex else np.moveaxis(r, -1, 0)
        return np.stack([self._inner.adjoint(np.ascontiguousarray(part)) for part in parts], -1)

    def mean_column_square(self) -> float:
        return self._inner.mean_column_square()


def on_complex(operator: Operator) -> Operator:
    """Return the same operator, real or complex, for an x that is given as pairs."""
    output = operator.output_shape if operator.is_complex else (*operator.output_shape, 2)
    shapes, matrix = ((*operator.input_shape, 2), output), operator.matrix
    if matrix is None:
        return stored_if_small(_OnComplex(operator, *shapes))
    if not operator.is_complex:
        return _stored(matrix, 0 * matrix, 2, shapes)
    return _stored(matrix[::2], matrix[1::2], 2, shapes)
