"""The singular directions of an operator, laid out for the billiard."""

import numpy as np

from priorkit.plugin import Array, Operator

_CACHE_BYTES = 400_000_000


def _padded(count: int) -> int:
    return -(-count // 8) * 8


def _aligned_zeros(rows: int, columns: int) -> Array:
    """Return a matrix that starts on a cache line, where vector loads are twice as fast."""
    memory = np.zeros(rows * columns + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + rows * columns].reshape(rows, columns)


class Geometry:
    """H = left diag(singular_values) directions, without the directions that H cannot see."""

    def __init__(self, operator: Operator) -> None:
        rows, size = operator.rows, operator.columns
        left, values, self._right = np.linalg.svd(operator.dense(), full_matrices=rows < size)
        rounding = np.finfo(float).eps * max(rows, size) * values.max(initial=0)
        self.rank = rank = int(np.sum(values > rounding))
        self._left, self.singular_values = left[:, :rank], values[:rank]
        self.directions = _aligned_zeros(_padded(rank), _padded(size))
        self.directions[:rank, :size] = self._right[:rank]
        #: How many sets of velocities are kept.
        self.slots = min(max(_CACHE_BYTES // (8 * size * (size + rank)), 2), 16)
        self._velocities: dict[int, tuple[Array, Array]] = {}

    def least_squares(self, y: Array) -> tuple[Array, Array]:
        """Return the least-squares x of least norm: along the directions, and as it stands."""
        centres = y.ravel() @ self._left / self.singular_values
        return centres, centres @ self._right[: self.rank]

    def velocities(self, rung: int) -> tuple[Array, Array]:
        """Return the billiard's speeds and covariance for the mass matrix H'H / 2^rung + I."""
        if (kept := self._velocities.get(rung)) is not None:
            return kept
        (slabs, walls), size, rank = self.directions.shape, len(self._right), self.rank
        speeds = np.ones(size)
        speeds[:rank] = (1 + self.singular_values**2 / 2.0**rung) ** -0.5
        root = self._right.T * speeds
        covariance = _aligned_zeros(size, walls + slabs)
        covariance[:, :size] = root @ root.T
        covariance[:, walls : walls + rank] = root[:, :rank]
        # A new table, since chains on other threads may be reading the old one.
        recent = list(self._velocities.items())[1 - self.slots :]
        self._velocities = dict([*recent, (rung, (speeds[:rank], covariance))])
        return speeds[:rank], covariance
