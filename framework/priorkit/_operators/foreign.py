"""Operators that users bring: arrays, tables, sparse matrices and LinearOperators."""

import copy
import math
import threading
from typing import Any

import numpy as np
from scipy import sparse

from priorkit._foundations.arrays import check_magnitude, real_array
from priorkit._foundations.errors import InputError
from priorkit._foundations.limits import check_chain_fits, check_fits
from priorkit._foundations.pairs import as_pairs, from_pairs, is_complex, parts_last
from priorkit._foundations.types import Array, Shape
from priorkit._operators.base import Operator
from priorkit._operators.complex_maps import from_parts
from priorkit._operators.matrices import DenseOperator, SparseOperator, by_columns, stored_if_small

# Chains run on threads, and a user's operator may reuse its buffers.
_ONE_CALL_AT_A_TIME = threading.RLock()


class _MatrixFree(Operator):
    def __init__(self, operator: Any, input_shape: Shape, output_shape: Shape) -> None:
        super().__init__(input_shape, output_shape)
        self._operator = operator

    def _product(self, method: str, vector: Any, shape: Shape) -> Any:
        with _ONE_CALL_AT_A_TIME:
            try:
                return np.array(getattr(self._operator, method)(vector.flatten())).reshape(shape)
            except Exception as error:
                raise InputError(
                    f"the operator's {method} failed: {type(error).__name__}: {error}"
                ) from error

    def _real(self, product: Any) -> Array:
        if product.dtype.kind == "c":
            raise InputError("the operator returns complex numbers, but its dtype is not complex")
        return np.asarray(product, np.float64)

    def forward(self, x: Array) -> Array:
        return self._real(self._product("matvec", x, self.output_shape))

    def adjoint(self, r: Array) -> Array:
        return self._real(self._product("rmatvec", r, self.input_shape))


class _ComplexMatrixFree(_MatrixFree):
    is_complex = True

    def forward(self, x: Array) -> Array:
        return parts_last(self._product("matvec", x.astype(complex), self.output_shape[:-1]))

    def adjoint(self, r: Array) -> Array:
        product = self._product("rmatvec", from_pairs(r.reshape(-1, 2)), self.input_shape)
        return np.ascontiguousarray(product.real, np.float64)


class _Reshaped(Operator):
    def __init__(self, inner: Operator, input_shape: Shape, output_shape: Shape) -> None:
        super().__init__(input_shape, output_shape)
        self._inner = inner

    def forward(self, x: Array) -> Array:
        return self._inner.forward(x.reshape(self._inner.input_shape)).reshape(self.output_shape)

    def adjoint(self, r: Array) -> Array:
        return self._inner.adjoint(r.reshape(self._inner.output_shape)).reshape(self.input_shape)


def check_adjoint(operator: Operator, tolerance: float = 1e-5) -> None:
    """Refuse an operator unless <H x, r> = <x, H' r>. The default allows for float32."""
    rng = np.random.default_rng(0)
    for _ in range(3):
        x, r = rng.normal(size=operator.input_shape), rng.normal(size=operator.output_shape)
        image, back = operator.forward(x), operator.adjoint(r)
        if not (np.isfinite(image).all() and np.isfinite(back).all()):
            raise InputError("the operator returns NaN or infinity for a finite vector")
        left, right = np.vdot(image, r), np.vdot(x, back)
        if abs(left - right) > tolerance * (np.linalg.norm(image) + np.linalg.norm(back)):
            raise InputError(
                f"the operator fails the adjoint test: <H x, r> = {left:.6g} but "
                f"<x, H' r> = {right:.6g}; its adjoint (rmatvec) must be the transpose of matvec"
                + (", conjugated" if operator.is_complex else "")
            )


def _shapes(size: Shape, data_shape: Shape | None, shape: Shape | None) -> tuple[Shape, Shape]:
    if len(size) != 2:
        raise InputError(f"the operator must be a matrix, but has shape {size}")
    rows, columns = map(int, size)
    if rows == 0 or columns == 0:
        raise InputError(f"the operator is empty: its shape is {size}")
    check_chain_fits((max(rows, columns),))
    if data_shape is not None and math.prod(data_shape) != rows:
        raise InputError(
            f"y has shape {data_shape} but the operator has shape {size}: "
            "it needs one row for each entry of y"
            + ("; transpose it?" if math.prod(data_shape) == columns else "")
        )
    if shape is not None and math.prod(shape) != columns:
        raise InputError(
            f"x has shape {shape} but the operator has shape {size}: "
            "it needs one column for each entry of x"
        )
    return shape or (columns,), data_shape or (rows,)


def _from_sparse(matrix: Any, shapes: tuple[Shape, Shape]) -> Operator:
    if is_complex(matrix):
        parts = sparse.csc_array(matrix).real, sparse.csc_array(matrix).imag
        return from_parts(*(_from_sparse(part, shapes) for part in parts))
    try:
        operator = SparseOperator(matrix, *shapes)
    except ValueError as error:
        raise InputError(f"the sparse operator is malformed: {error}") from None
    entries = operator.matrix.tocoo()
    for bad in np.flatnonzero(~np.isfinite(entries.data))[:1]:
        raise InputError(
            f"the operator has {entries.data[bad]} at row {entries.row[bad]}, "
            f"column {entries.col[bad]}"
        )
    check_magnitude(np.abs(entries.data).max(initial=0), "the operator")
    return operator


def as_operator(given: Any, data_shape: Shape | None, shape: Shape | None) -> Operator:
    """Return a checked, private operator for what the user gave as H."""
    if sparse.issparse(given):
        return _from_sparse(given, _shapes(given.shape, data_shape, shape))
    if isinstance(given, Operator):
        size = (given.rows, given.columns)
        shapes = _shapes(size, data_shape or given.output_shape, shape or given.input_shape)
        own: Operator = copy.copy(given)
        if shapes != (given.input_shape, given.output_shape):
            own = _Reshaped(given, *shapes)
        check_adjoint(own)
        return own if own.matrix is not None else stored_if_small(own)
    if hasattr(given, "matvec") and hasattr(given, "shape"):
        dims = getattr(given, "dims", None)  # as PyLops names the shape of x
        if shape is None and isinstance(dims, tuple) and math.prod(dims) == given.shape[-1]:
            shape = tuple(map(int, dims))
        shapes = _shapes(tuple(given.shape), data_shape, shape)
        operator: Operator
        if is_complex(given):
            operator = _ComplexMatrixFree(given, shapes[0], (*shapes[1], 2))
        else:
            operator = _MatrixFree(given, *shapes)
        check_adjoint(operator)
        return stored_if_small(operator)
    if is_complex(given):
        real, imaginary = np.moveaxis(as_pairs(given, "the operator"), -1, 0)
        return from_parts(*(as_operator(part, data_shape, shape) for part in (real, imaginary)))
    # A large array of floats is copied just once, into the order that chains need.
    source = given.to_numpy() if _is_table_of_floats(given) else given
    is_plain = type(source) is np.ndarray and source.dtype == np.float64 and source.ndim == 2
    if is_plain:
        check_fits(8 * source.size, f"the operator, of shape {source.shape},", "give a part of it")
        with np.errstate(all="ignore"):
            is_plain = source.size > 0 and bool(np.isfinite(source.sum()))
    matrix = by_columns(source) if is_plain else real_array(given, "the operator")
    if matrix.ndim == 1 and matrix.shape == data_shape:  # one regressor
        matrix = matrix[:, None]
    check_magnitude(max(matrix.max(), -matrix.min()), "the operator")
    matrix.flags.writeable = False
    dense = DenseOperator(matrix, *_shapes(matrix.shape, data_shape, shape))
    dense.source = source if is_plain else None
    return dense


def _is_table_of_floats(given: Any) -> bool:
    return hasattr(given, "iloc") and given.ndim == 2 and set(given.dtypes) == {np.dtype(float)}
