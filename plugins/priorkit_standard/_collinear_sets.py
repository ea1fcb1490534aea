"""Finds small sets of columns that are nearly dependent."""

import math

import attrs
import numpy as np
from numpy.typing import NDArray

from priorkit.plugin import Array, Operator
from priorkit_ext.standard.native import LARGEST_SET

Indices = NDArray[np.intp]

#: Added to the diagonal of correlations, which may be singular.
RIDGE = 1e-10
# A column's pursuit ends when its best partner explains less than this share of what is left.
_LEAST_SHARE = 0.05
_BATCH_ENTRIES = 500_000


class UnitColumns:
    """The columns of an operator, scaled to length 1 unless they are zero."""

    def __init__(self, operator: Operator) -> None:
        self.rows, self.count = operator.rows, operator.columns
        self.matrix, self._map = operator.matrix, operator.native()
        lengths = np.sqrt(operator.column_squares())
        self.gains = np.divide(1, lengths, out=np.zeros(self.count), where=lengths > 0)

    def take(self, indices: Indices) -> Array:
        """Return these columns, as rows."""
        if isinstance(self.matrix, np.ndarray):
            taken = self.matrix.T[indices]
        else:
            taken = np.empty((len(indices), self.rows))
            for row, index in zip(taken, indices, strict=True):
                row[:] = self._map.apply(np.eye(1, self.count, index))
        return np.asarray(taken * self.gains[indices, None])

    def combine(self, values: Array) -> Array:
        return self._map.apply(self.gains * values.ravel())

    def products(self, vectors: Array) -> Array:
        """Return the product of each row of `vectors` with every column."""
        if self.matrix is None:
            products = np.array([self._map.apply_adjoint(row) for row in vectors])
        else:
            products = vectors @ self.matrix
        return np.asarray(products * self.gains)


@attrs.frozen(eq=False)
class Sets:
    """Sets of columns. In each, the others explain the first."""

    #: A row for each set, padded with -1.
    members: Indices
    #: The correlations within each set, padded with the identity.
    correlations: Array
    #: The share of the first column's square that the others leave.
    unexplained: Array

    def gains(self, products: Array) -> Array:
        """Return how much of a vector's square each set explains, given its products with H."""
        own = np.where(self.members >= 0, products[self.members], 0)[..., None]
        return np.asarray(np.sum(own * np.linalg.solve(self.correlations, own), axis=(1, 2)))


def collinear_sets(columns: UnitColumns, seeds: Indices, among_seeds: bool = False) -> Sets:
    """Return for each seed the few columns that explain it best, of all or of the other seeds."""
    allowed = np.isin(np.arange(columns.count), seeds) if among_seeds else None
    batches = math.ceil(len(seeds) * max(columns.rows, columns.count) / _BATCH_ENTRIES)
    batches = max(min(batches, len(seeds)), 1)
    found = [_pursue(columns, batch, allowed) for batch in np.array_split(seeds, batches)]
    return Sets(*(np.concatenate(parts) for parts in zip(*found, strict=True)))


def _pursue(
    columns: UnitColumns, seeds: Indices, allowed: NDArray[np.bool_] | None
) -> tuple[Indices, Array, Array]:
    """Run orthogonal matching pursuit (Pati, Rezaiifar and Krishnaprasad 1993) on each seed.

    A set ends with the last partner that explains more than the best of random columns would.
    """
    members = np.full((len(seeds), LARGEST_SET), -1, np.intp)
    members[:, 0] = seeds
    correlations = np.tile(np.eye(LARGEST_SET) * (1 + RIDGE), (len(seeds), 1, 1))
    sizes, unexplained = np.ones(len(seeds), int), np.ones(len(seeds))
    rivals = columns.count if allowed is None else allowed.sum()
    by_chance = min(-math.expm1(-(2 * math.log(max(rivals, 1)) + 4) / columns.rows), 0.8)
    live = np.arange(len(seeds))
    taken = columns.take(seeds)[:, None]
    residuals, left = taken[:, 0], np.ones(len(seeds))
    for size in range(1, min(LARGEST_SET, columns.count)):
        if not live.size:
            break
        merits = np.abs(columns.products(residuals))
        if allowed is not None:
            merits *= allowed
        np.put_along_axis(merits, members[live, :size], 0, axis=1)
        best = merits.argmax(axis=1)
        # A partner may count for far more than its merit, if the others nearly span it.
        goes_on = (merits[np.arange(len(live)), best] ** 2 > 0.1 * _LEAST_SHARE * left) & (
            left > 100 * RIDGE
        )
        live, best, before = live[goes_on], best[goes_on], left[goes_on]
        members[live, size] = best
        taken = np.concatenate([taken[goes_on], columns.take(best)[:, None]], axis=1)
        new = (taken[:, :-1] @ taken[:, -1, :, None])[..., 0]
        correlations[live, size, :size] = correlations[live, :size, size] = new
        block = correlations[live, : size + 1, : size + 1]
        slopes = np.linalg.solve(block[:, 1:, 1:], block[:, 1:, :1])
        residuals = taken[:, 0] - (slopes.transpose(0, 2, 1) @ taken[:, 1:])[:, 0]
        left = np.einsum("ij,ij->i", residuals, residuals)
        share = 1 - left / before
        counts = (share > max(by_chance, 2 * _LEAST_SHARE)) | (size == 1)
        sizes[live[counts]], unexplained[live[counts]] = size + 1, left[counts]
        goes_on = share > _LEAST_SHARE
        live, taken, residuals, left = (each[goes_on] for each in (live, taken, residuals, left))
    within = np.arange(LARGEST_SET) < sizes[:, None]
    inside = within[:, :, None] & within[:, None, :]
    padded = np.where(inside, correlations, np.eye(LARGEST_SET))
    return np.where(within, members, -1), padded, unexplained
