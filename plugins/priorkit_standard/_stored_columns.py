"""Stores the columns of an operator on a basis of small atoms, such as a blur of the block DCT."""

import numpy as np
from scipy import sparse

from priorkit.plugin import Model, Operator, resolve_operator

# Each column is found by one product, which takes a few seconds for this many.
_MOST_COLUMNS, _MOST_ENTRIES_A_COLUMN = 128 * 128, 500
_ROUNDING = 1e-14  # of a column's largest entry, as a Fourier transform leaves it


def cheap_columns(model: Model) -> Operator:
    """Return H as a sparse matrix if it is one in all but storage, and else as it is."""
    operator = model.operator
    if model.basis is None or operator.matrix is not None or model.size > _MOST_COLUMNS:
        return operator
    return operator.cached("stored columns", lambda: _stored(operator)) or operator


def _stored(operator: Operator) -> Operator | None:
    native, size, count = operator.native(), operator.columns, 0
    rows, entries = [], []
    # In random order, the first few columns speak for all.
    order = np.random.default_rng(0).permutation(size)
    for done, j in enumerate(order):
        column = native.apply(np.eye(1, size, j))
        rows.append(np.flatnonzero(np.abs(column) > _ROUNDING * np.abs(column).max(initial=0)))
        entries.append(column[rows[-1]])
        if (count := count + len(rows[-1])) > _MOST_ENTRIES_A_COLUMN * (done + 32):
            return None
    places = np.concatenate(rows), np.repeat(order, [len(each) for each in rows])
    matrix = sparse.csc_array((np.concatenate(entries), places), (operator.rows, size))
    return resolve_operator(matrix, (size,))
