"""Gives chains that run side by side their own copies of the small matrices they keep reading.

Two cores that read the same cache lines slow each other by about 2%, even if neither writes.
"""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

import numpy as np
from numpy.typing import NDArray

_LARGEST_BYTES = 4_000_000  # a larger matrix does not stay in a core's own cache anyway
_LINE_BYTES = 64
_wanted = ContextVar("unsharing", default=False)


@contextlib.contextmanager
def unsharing(wanted: bool) -> Iterator[None]:
    """Decide whether `unshared` copies, while chains are built."""
    token = _wanted.set(wanted)
    try:
        yield
    finally:
        _wanted.reset(token)


def unshared(matrix: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return `matrix`, which must never change, or a copy of it."""
    if not (_wanted.get() and matrix.flags.c_contiguous and matrix.nbytes <= _LARGEST_BYTES):
        return matrix
    # The copy is aligned as the original is, since BLAS may round by the alignment.
    room = np.empty(matrix.nbytes + _LINE_BYTES, np.uint8)
    skip = (matrix.ctypes.data - room.ctypes.data) % _LINE_BYTES
    copy = np.ndarray(matrix.shape, matrix.dtype, room, skip)
    copy[...] = matrix
    return copy
