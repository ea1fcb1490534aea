"""Stores the columns of a matrix-free operator, for samplers that change one entry at a time."""

import tempfile
from typing import Any

import numpy as np
from scipy import sparse

from priorkit._foundations.errors import InputError, warn
from priorkit._foundations.types import Array
from priorkit._operators.base import LARGEST_DENSE, Operator
from priorkit._operators.combs import ROUNDING, local_matrix
from priorkit._operators.matrices import DenseOperator, SparseOperator

_MOST_ENTRIES = 20_000_000
_FEW_ROWS = 1024


def with_cheap_columns(operator: Operator, *, for_sweeps: bool = False) -> Operator:
    """Return it as a matrix, formed once, unless its columns are cheap already or too many.

    Set `for_sweeps` if every iteration visits each column. Storing then costs less than one
    iteration would, so it is done at any size.
    """
    if operator.has_cheap_columns:
        return operator
    stored = operator.cached("stored columns", lambda: _stored(operator))
    if stored is None and for_sweeps:
        stored = operator.cached("columns for sweeps", lambda: _stored_for_sweeps(operator))
    return stored or operator


def _stored_for_sweeps(operator: Operator) -> Operator:
    if not operator.is_read_by_column and (matrix := _column_by_column(operator)) is not None:
        return _from_sparse(matrix, operator)
    fits = operator.rows * operator.columns <= LARGEST_DENSE
    dense = operator.dense() if fits else _in_a_file(operator)
    return DenseOperator(dense, operator.input_shape, operator.output_shape)


def _in_a_file(operator: Operator) -> Array:
    """Return the matrix, mapped from a temporary file that goes when the array does."""
    native, shape = operator.native(), (operator.rows, operator.columns)
    need = f"Sweeps need the {shape[0]:,} x {shape[1]:,} operator as a matrix"
    place = f"{8e-9 * shape[0] * shape[1]:.2g} GB in {tempfile.gettempdir()}"
    advice = "The proposals nuts and hmc need no matrix."
    warn(f"{need}, which takes {place}. {advice}")
    try:
        with tempfile.TemporaryFile() as file:
            for j in range(operator.columns):
                file.write(native.apply(np.eye(1, operator.columns, j)).tobytes())
            file.flush()
            return np.asarray(np.memmap(file, np.float64, "r", shape=shape, order="F"))
    except OSError as error:
        raise InputError(f"{need}, but {place} could not be written: {error}. {advice}") from error


def _stored(operator: Operator) -> Operator | None:
    matrix = local_matrix(operator, _MOST_ENTRIES)
    if matrix is None and _is_short_and_wide(operator):
        matrix = _by_rows(operator)
    elif matrix is None and operator.is_read_by_column:
        matrix = _column_by_column(operator)
    return None if matrix is None else _from_sparse(matrix, operator)


def _from_sparse(matrix: Any, operator: Operator) -> Operator:
    shapes = operator.input_shape, operator.output_shape
    if 3 * matrix.nnz > operator.rows * operator.columns:
        return DenseOperator(matrix.toarray(order="F"), *shapes)
    return SparseOperator(matrix, *shapes)


def _is_short_and_wide(operator: Operator) -> bool:
    rows, columns = operator.rows, operator.columns
    return rows <= _FEW_ROWS and rows < columns and rows * columns <= _MOST_ENTRIES


def _by_rows(operator: Operator) -> Any:
    matrix = operator.dense()
    return sparse.csc_array(matrix * (np.abs(matrix) > ROUNDING * np.abs(matrix).max(axis=0)))


def _column_by_column(operator: Operator) -> Any:
    native, size, count = operator.native(), operator.columns, 0
    rows, entries = [], []
    # In random order, the first few columns speak for all.
    order = np.random.default_rng(0).permutation(size)
    for done, j in enumerate(order):
        column = native.apply(np.eye(1, size, j))
        rows.append(np.flatnonzero(np.abs(column) > ROUNDING * np.abs(column).max(initial=0)))
        entries.append(column[rows[-1]])
        if (count := count + len(rows[-1])) > _MOST_ENTRIES / size * min(done + 32, size):
            return None
    places = np.concatenate(rows), np.repeat(order, [len(each) for each in rows])
    return sparse.csc_array((np.concatenate(entries), places), (operator.rows, size))
