"""Operators that are stored matrices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from priorkit._foundations.types import Array, Shape
from priorkit._operators.base import NativeOperator, Operator
from priorkit_ext.maps import DenseMap, DiagonalMap, LinearMap, SparseMap
from priorkit_ext.memory import aligned_zeros

# Up to this many entries a stored matrix is far quicker than calls into Python.
_LARGEST_TO_STORE = 250_000
_BLOCK, _LARGE = 32_768, 5_000_000


def column_blocks(matrix: Array) -> list[slice]:
    """Cut the columns into blocks that fit a cache, so that no temporary is as large as H."""
    step = max(1, _BLOCK // max(len(matrix), 1))
    return [slice(first, first + step) for first in range(0, matrix.shape[1], step)]


def nonzero_ranges(matrix: Array) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the start and stop of the rows outside which each column is zero."""
    rows, size = matrix.shape
    start, stop = np.zeros(size, np.intp), np.full(size, rows, np.intp)
    ragged = np.flatnonzero((matrix[0] == 0) | (matrix[-1] == 0))
    nonzero = (matrix if 8 * len(ragged) > size else matrix[:, ragged]) != 0
    chosen = slice(None) if 8 * len(ragged) > size else ragged
    start[chosen] = nonzero.argmax(axis=0)
    stop[chosen] = np.where(nonzero.any(axis=0), rows - nonzero[::-1].argmax(axis=0), start[chosen])
    return start, stop


def by_columns(matrix: Array) -> Array:
    """Return a copy that is stored column by column."""
    copy = aligned_zeros(matrix.shape[::-1]).T
    step = len(matrix) if matrix.flags.f_contiguous else max(64, _BLOCK // (matrix.shape[1] or 1))
    for first in range(
        0, len(matrix), step or 1
    ):  # in strips, which a transposition keeps in cache
        copy[first : first + step] = matrix[first : first + step]
    return copy


class DenseOperator(NativeOperator):
    #: The user's own array, of which `matrix` is a copy.
    source: Array | None = None

    def __init__(self, matrix: Array, input_shape: Shape, output_shape: Shape) -> None:
        super().__init__(input_shape, output_shape)
        self.matrix = matrix if matrix.flags.f_contiguous else by_columns(matrix)
        self._start, self._stop = nonzero_ranges(self.matrix)

    def give_up_copy(self) -> Array | None:
        """Hand over the copy of a large matrix, if the user's own is at hand to take its place."""
        source, self.source = self.source, None
        if source is None or source.size <= _LARGE:
            return None
        copy, self.matrix = self.matrix, source
        copy.flags.writeable = True
        return np.asarray(copy)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "source": None}

    def native(self) -> LinearMap:
        return DenseMap(self.matrix, self._start, self._stop)

    def absolute(self) -> Operator:
        return DenseOperator(np.abs(self.matrix), self.input_shape, self.output_shape)

    @property
    def column_cost(self) -> float:
        return float(np.mean(self._stop - self._start))


class SparseOperator(NativeOperator):
    def __init__(self, matrix: Any, input_shape: Shape, output_shape: Shape) -> None:
        super().__init__(input_shape, output_shape)
        self.matrix = sparse.csc_array(matrix, dtype=np.float64, copy=True)
        self.matrix.check_format()
        self.matrix.sum_duplicates()
        self.matrix.eliminate_zeros()
        # Widened once here, so that chains share the index arrays.
        self.matrix.indices = self.matrix.indices.astype(np.intp)
        self.matrix.indptr = self.matrix.indptr.astype(np.intp)
        self.orthogonal_columns = bool(np.bincount(self.matrix.indices).max(initial=0) <= 1)

    def native(self) -> LinearMap:
        return SparseMap(self.matrix)

    def forward(self, x: Array) -> Array:
        return np.reshape(self.matrix @ np.ravel(x), self.output_shape)

    def adjoint(self, r: Array) -> Array:
        return np.reshape(self.matrix.T @ np.ravel(r), self.input_shape)

    def absolute(self) -> Operator:
        return SparseOperator(abs(self.matrix), self.input_shape, self.output_shape)

    @property
    def column_cost(self) -> float:
        return float(4 * self.matrix.nnz / self.columns)


class DiagonalOperator(NativeOperator):
    orthogonal_columns = True

    def __init__(self, diagonal: Array, input_shape: Shape, output_shape: Shape) -> None:
        super().__init__(input_shape, output_shape)
        self.diagonal = diagonal.ravel()
        self.matrix = sparse.diags_array(self.diagonal)
        self.is_identity = bool(np.all(diagonal == 1))
        self.orthonormal_columns = self.orthonormal_rows = bool(np.all(np.abs(diagonal) == 1))

    def native(self) -> LinearMap:
        return DiagonalMap(self.diagonal)

    def absolute(self) -> Operator:
        return DiagonalOperator(np.abs(self.diagonal), self.input_shape, self.output_shape)

    def forward(self, x: Array) -> Array:
        return np.reshape(self.diagonal * np.ravel(x), self.output_shape)

    def adjoint(self, r: Array) -> Array:
        return np.reshape(self.diagonal * np.ravel(r), self.input_shape)

    @property
    def column_cost(self) -> float:
        return 1


def stored_if_small(operator: Operator) -> Operator:
    """Return a small matrix-free operator as a dense one, and a large one as it is."""
    if operator.rows * operator.columns > _LARGEST_TO_STORE:
        return operator
    stored = DenseOperator(operator.dense(), operator.input_shape, operator.output_shape)
    stored.orthogonal_columns = operator.orthogonal_columns
    stored.orthonormal_columns = operator.orthonormal_columns
    stored.orthonormal_rows = operator.orthonormal_rows
    stored.is_complex = operator.is_complex
    return stored
