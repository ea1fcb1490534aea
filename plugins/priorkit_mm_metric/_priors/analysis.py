"""The linear part of smooth-lp: its operator V, the groups of V's rows, and V's rank."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from priorkit import InputError
from priorkit.plugin import Array, Operator, Shape, real_array

Indices = NDArray[np.intp]

# V and H are decomposed together up to this many entries.
_LARGEST_STACK = 400_000
# The null space of V is sought while its singular vectors have at most this many entries.
_LARGEST_DECOMPOSED = 4_000_000


class Analysis(NamedTuple):
    operator: Operator
    groups: NDArray[np.intp]
    offsets: Array | None
    #: None if it is not known.
    rank: int | None


def by_columns(matrix: Any, groups: Indices) -> tuple[Indices, Indices, Array]:
    """Return where each column of a sparse matrix starts, and its rows and entries by group."""
    entries = sparse.coo_array(matrix)
    order = np.lexsort((groups[entries.row], entries.col))
    starts = np.searchsorted(entries.col[order], np.arange(entries.shape[1] + 1))
    return starts, entries.row[order].astype(np.intp), entries.data[order]


def per_row(values: Array, name: str, operator: Operator) -> Array:
    """Return one value for each row of the operator."""
    if values.size == operator.rows:
        return values.ravel()
    try:
        return np.broadcast_to(values, operator.output_shape).ravel()
    except ValueError:
        raise InputError(
            f"{name} has shape {values.shape} but the analysis operator gives shape "
            f"{operator.output_shape}"
        ) from None


def read_groups(given: object) -> str | Array:
    """Check the `groups` of a spec."""
    if isinstance(given, str):
        if given not in ("anisotropic", "isotropic"):
            raise InputError(f'groups must be "anisotropic", "isotropic" or labels, not {given!r}')
        return given
    labels = real_array(given, "groups")
    if np.any(labels % 1):
        raise InputError("the labels in groups must be whole numbers")
    return labels


def number_groups(groups: str | Array, operator: Operator, shape: Shape) -> NDArray[np.intp]:
    """Return the group of each row, from 0."""
    rows = np.arange(operator.rows)
    if not isinstance(groups, str):
        return np.unique(per_row(groups, "groups", operator), return_inverse=True)[1]
    if groups == "anisotropic":
        return rows
    if operator.rows % operator.columns:
        raise InputError(
            f"isotropic groups need an operator that stacks whole arrays of shape {shape}, as "
            f"gradient does, but it has {operator.rows} rows; give labels instead"
        )
    return rows % operator.columns


def null_space(analysis: Analysis) -> Any:
    """Return rows that span the null space of V, or no rows if finding them would take too long."""
    operator = analysis.operator
    none = np.zeros((0, operator.columns))
    if analysis.rank == operator.columns:
        return none
    if sparse.issparse(operator.matrix):
        matrix = sparse.csr_array(operator.matrix)
        if np.diff(matrix.indptr).max() <= 2 and not np.any(matrix.sum(axis=1)):
            from scipy.sparse.csgraph import connected_components

            # Differences along the edges of a graph miss a constant on each of its components.
            labels = connected_components(abs(matrix).T @ abs(matrix))[1]
            return sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))
    if max(operator.rows, operator.columns) ** 2 > _LARGEST_DECOMPOSED:
        return none
    return linalg.null_space(operator.dense()).T


def leaves_a_direction_free(analysis: Analysis, operator: Operator) -> bool:
    """Tell whether neither V nor H sees some direction of x. Large ones are tried on a constant."""
    if analysis.rank == operator.columns:
        return False
    if analysis.rank is not None and analysis.rank < operator.columns - operator.rows:
        return True
    both = [part for part in (analysis.operator, operator) if part.rows]
    if sum(part.rows for part in both) * operator.columns <= _LARGEST_STACK:
        stack = np.vstack([part.dense() / (np.abs(part.dense()).max() or 1) for part in both])
        return bool(np.linalg.matrix_rank(stack) < operator.columns)
    return all(
        np.sum(part.forward(np.ones(part.input_shape)) ** 2)
        <= 1e-20 * part.columns * part.mean_column_square()
        for part in both
    )
