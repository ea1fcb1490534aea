"""The coordinates in which the precision of a row of channels is diagonal."""

import numpy as np

from priorkit import InputError
from priorkit.plugin import Array
from priorkit_ext.mm_metric.native import Eigenbasis, Rotation

# Eigenvalues this close to the largest, relatively, are taken to equal it. Rounding parts them
# by less, and no run could tell the difference.
_EQUAL = 1e-9


def eigenbasis(precision: Array, centres: Array, size: int) -> Eigenbasis:
    """Return what turns rows about their centres into an eigenbasis of `precision`, and back.

    An estimated covariance has a few strong directions, and is the same in all others. Any basis
    serves for those, so a few reflections reach one.
    """
    values, axes = np.linalg.eigh(precision)
    channels = len(precision)
    if size % channels or not values[0] > 0:
        raise InputError(
            f"row_geometry must give a positive definite matrix whose size divides {size}"
        )
    rank = int(np.count_nonzero(values < (1 - _EQUAL) * values[-1]))
    values[rank:] = values[-1]
    axes = np.linalg.qr(axes[:, :rank], mode="complete")[0] if rank else np.eye(channels)
    centres = np.broadcast_to(centres, (size // channels, channels))
    # Often only the first rows have centres.
    first = centres[: np.flatnonzero(centres.any(axis=1)).max(initial=-1) + 1]
    return Eigenbasis(values, Rotation(axes, rank), Rotation(axes.T, rank), first, len(centres))
