"""The coordinates in which the precision of a row of channels is diagonal."""

import numpy as np

from priorkit import InputError
from priorkit.plugin import Array
from priorkit_ext.mm_metric.native import Rotation

# Eigenvalues this close to the largest, relatively, are taken to equal it. Rounding parts them
# by less, and no run could tell the difference.
_EQUAL = 1e-9


class Eigenbasis:
    """Turns rows about their centres into an eigenbasis of `precision`, and back, in place.

    An estimated covariance has a few strong directions, and is the same in all others. Any basis
    serves for those, so a few reflections reach one.
    """

    def __init__(self, precision: Array, centres: Array, size: int) -> None:
        self.values, axes = np.linalg.eigh(precision)
        channels = len(precision)
        if size % channels or not self.values[0] > 0:
            raise InputError(
                f"row_geometry must give a positive definite matrix whose size divides {size}"
            )
        rank = int(np.count_nonzero(self.values < (1 - _EQUAL) * self.values[-1]))
        self.values[rank:] = self.values[-1]
        axes = np.linalg.qr(axes[:, :rank], mode="complete")[0] if rank else np.eye(channels)
        self._forward, self._back = Rotation(axes, rank), Rotation(axes.T, rank)
        centres = np.broadcast_to(centres, (size // channels, channels))
        # Often only the first rows have centres.
        self._centres = np.array(centres[: np.flatnonzero(centres.any(axis=1)).max(initial=-1) + 1])

    def enter(self, array: Array, rows: slice) -> Array:
        """Turn these rows of the array, and return them."""
        part, centres = array[rows], self._centres[rows]
        if len(centres):
            part[: len(centres)] -= centres
        self._forward(part)
        return part

    def leave(self, array: Array, rows: slice) -> None:
        part, centres = array[rows], self._centres[rows]
        self._back(part)
        if len(centres):
            part[: len(centres)] += centres
