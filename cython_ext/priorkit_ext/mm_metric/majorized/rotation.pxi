"""Rotates rows of channels in place."""

import numpy as np

from priorkit_ext.matrix cimport product
from priorkit_ext.memory cimport Owner
from priorkit_ext.vector cimport add_scaled, copy


cdef enum:
    ROTATED_AT_ONCE = 128  # rows at a time: BLAS then skips packing, and they stay in the cache


cdef class Rotation(Owner):
    """Multiplies by `matrix`, which differs from the identity by a term of at most this rank.

    If the rank is low, it is quicker to add that term, in two thin products.
    """

    cdef Py_ssize_t size, rank
    cdef const double* left
    cdef const double* right
    cdef double* between

    def __init__(self, matrix, Py_ssize_t rank):
        self.size = len(matrix)
        self.rank = rank if 3 * rank < self.size else self.size
        self.between = self.scratch(ROTATED_AT_ONCE * self.rank)
        if self.rank == self.size:
            self.right = self.read(matrix, self.size * self.size)
        elif rank:
            left, values, right = np.linalg.svd(matrix - np.eye(self.size))
            self.left = self.read((left * values)[:, :rank], self.size * rank)
            self.right = self.read(right[:rank], self.size * rank)

    cdef void apply(self, Py_ssize_t remaining, double* part) noexcept nogil:
        cdef Py_ssize_t count
        while remaining and self.rank:
            count = min(remaining, ROTATED_AT_ONCE)
            if self.left == NULL:
                copy(count * self.size, part, self.between)
            else:
                product(
                    count, self.size, self.rank, 1, part, False, self.left, False, 0, self.between
                )
            product(
                count, self.rank, self.size, 1, self.between, False, self.right, False,
                self.left != NULL, part,
            )
            part += count * self.size
            remaining -= count


cdef class Eigenbasis(Owner):
    """Turns `count` rows about their centres, which only the first have, and turns them back.

    The precision's eigenvalues are `values`. From `distinct` on they are equal.
    """

    cdef Rotation forward, back
    cdef readonly Py_ssize_t channels
    cdef Py_ssize_t count, distinct, centred
    cdef const double* values
    cdef const double* centres

    def __init__(
        self, values, Rotation forward not None, Rotation back not None, centres, Py_ssize_t count
    ):
        self.channels, self.count, self.centred = len(values), count, len(centres)
        if forward.size != self.channels or back.size != self.channels or self.centred > count:
            raise ValueError("the rotations or the centres do not fit the rows")
        self.forward, self.back = forward, back
        self.values = self.read(values, self.channels)
        self.distinct = np.flatnonzero(values != values[self.channels - 1]).max(initial=-1) + 1
        self.centres = self.read(centres, self.centred * self.channels)

    cdef void enter(self, Py_ssize_t first, Py_ssize_t count, double* x) noexcept nogil:
        cdef Py_ssize_t n = self.channels, centred = min(self.centred - first, count)
        if centred > 0:
            add_scaled(centred * n, -1, self.centres + first * n, x + first * n)
        self.forward.apply(count, x + first * n)

    cdef void leave(self, double* x) noexcept nogil:
        self.back.apply(self.count, x)
        if self.centred:
            add_scaled(self.centred * self.channels, 1, self.centres, x)

    def call_enter(self, rows):
        cdef Owner call = Owner()
        cdef double* x = call.write(rows, self.count * self.channels)
        with nogil:
            self.enter(0, self.count, x)
