"""Rotates rows of channels in place."""

import numpy as np

from priorkit_ext.matrix cimport product
from priorkit_ext.memory cimport Owner
from priorkit_ext.vector cimport copy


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

    def __call__(self, rows):
        cdef Owner call = Owner()
        cdef Py_ssize_t count, remaining = len(rows)
        cdef double* part = call.write(rows, remaining * self.size)
        with nogil:
            while remaining and self.rank:
                count = min(remaining, ROTATED_AT_ONCE)
                if self.left == NULL:
                    copy(count * self.size, part, self.between)
                else:
                    product(
                        count, self.size, self.rank, 1, part, False, self.left, False, 0,
                        self.between,
                    )
                product(
                    count, self.rank, self.size, 1, self.between, False, self.right, False,
                    self.left != NULL, part,
                )
                part += count * self.size
                remaining -= count
