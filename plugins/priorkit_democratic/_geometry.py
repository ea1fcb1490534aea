"""The singular directions of an operator, laid out for the billiard."""

import numpy as np

from priorkit.plugin import Array, Operator
from priorkit_ext.memory import aligned_zeros

_CACHE_BYTES = 400_000_000


def _padded(count: int) -> int:
    return -(-count // 8) * 8


def _laid_out(*blocks: Array, rows: int = 0) -> Array:
    """Return the blocks side by side, padded so that each row of each starts on a cache line."""
    starts = np.cumsum([0] + [_padded(block.shape[1]) for block in blocks])
    rows, columns = rows or len(blocks[0]), int(starts[-1])
    matrix = aligned_zeros((rows, columns))
    for start, block in zip(starts, blocks, strict=False):
        matrix[: len(block), start : start + block.shape[1]] = block
    return matrix


class Geometry:
    """H = left diag(singular_values) directions, and the null space of H."""

    def __init__(self, operator: Operator) -> None:
        rows, size = operator.rows, operator.columns
        left, values, right = np.linalg.svd(operator.dense(), full_matrices=rows < size)
        rounding = np.finfo(float).eps * max(rows, size) * values.max(initial=0)
        self.rank = rank = int(np.sum(values > rounding))
        self._left, self.singular_values = left[:, :rank], values[:rank]
        self.directions = _laid_out(right[:rank], rows=_padded(rank))
        self._right = self.directions[:rank, :size]
        # An entry that H all but determines would turn rounding errors into bounces.
        null = right[rank:] * (np.sum(right[rank:] ** 2, axis=0) > 1e-24)
        self.smaller_basis = self.directions if rank <= size - rank else _laid_out(null)
        self.null_projector = _laid_out(null.T @ null) if rank < size else None
        #: How many sets of velocities are kept.
        self.slots = min(max(_CACHE_BYTES // (8 * size * (size + rank)), 2), 16)
        self._velocities: dict[int, tuple[Array, Array]] = {}

    def least_squares(self, y: Array) -> tuple[Array, Array, Array]:
        """Return the least-norm least-squares x along the directions, as it stands, and its fit."""
        products = y.ravel() @ self._left
        centres = products / self.singular_values
        return centres, centres @ self._right, self._left @ products

    def velocities(self, rung: int) -> tuple[Array, Array]:
        """Return the row space's speeds and covariance for the mass matrix H'H / 2^rung + I."""
        if (found := self._velocities.get(rung)) is None:
            speeds = (1 + self.singular_values**2 / 2.0**rung) ** -0.5
            root = self._right.T * speeds
            found = speeds, _laid_out(root @ root.T, root)
            # A new table, since chains on other threads may be reading the old one.
            recent = list(self._velocities.items())[1 - self.slots :]
            self._velocities = dict([*recent, (rung, found)])
        return found
