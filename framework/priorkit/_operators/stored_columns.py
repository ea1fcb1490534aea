"""Stores the columns of a matrix-free operator, for samplers that change one entry at a time."""

from typing import Any

import numpy as np
from scipy import sparse

from priorkit._operators.base import Operator
from priorkit._operators.combs import ROUNDING, local_matrix
from priorkit._operators.matrices import DenseOperator, SparseOperator

# Unless the operator is local, each column takes a product: a few seconds for this many.
_MOST_COLUMNS, _MOST_ENTRIES = 128 * 128, 20_000_000
_FEW_ROWS = 1024


def with_cheap_columns(operator: Operator) -> Operator:
    """Return it as a matrix, formed once, unless its columns are cheap already or too many."""
    if operator.has_cheap_columns:
        return operator
    return operator.cached("stored columns", lambda: _stored(operator)) or operator


def _stored(operator: Operator) -> Operator | None:
    matrix = local_matrix(operator, _MOST_ENTRIES)
    if matrix is None and _is_short_and_wide(operator):
        matrix = _by_rows(operator)
    elif matrix is None and operator.columns <= _MOST_COLUMNS and operator.is_read_by_column:
        matrix = _column_by_column(operator)
    if matrix is None:
        return None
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
