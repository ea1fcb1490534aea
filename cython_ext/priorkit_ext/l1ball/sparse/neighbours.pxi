"""The columns that could stand in for each other."""

import numpy as np

from libc.math cimport sqrt

from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng, uniform


cdef enum:
    KEPT = 8


cdef class Neighbours(Owner):
    """`squares` is the diagonal of H'H."""

    # For each column, the few that are most correlated with it, found when first asked for.
    cdef Columns columns
    cdef const double* inverse_squares  # 0 for a zero column
    cdef Py_ssize_t* table
    cdef double* closeness  # 1 + the largest squared correlation, or 0 while unknown
    cdef double* work

    def __init__(self, Columns columns not None, squares):
        self.columns = columns
        self.inverse_squares = self.read(1 / np.where(squares > 0, squares, np.inf), columns.size)
        self.table = self.index_scratch(columns.size * KEPT)
        self.closeness = self.scratch(columns.size)
        self.work = self.scratch(columns.size)

    cdef const Py_ssize_t* _of(self, Py_ssize_t j) except NULL nogil:
        cdef Py_ssize_t* best = self.table + j * KEPT
        if self.closeness[j]:
            return best
        cdef const double* products = self.columns.plain_products(j, self.work)
        cdef double scores[KEPT]
        cdef double score
        cdef Py_ssize_t i, rank
        for rank in range(KEPT):
            best[rank], scores[rank] = j, 0
        for i in range(self.columns.size):
            score = products[i] * (products[i] * self.inverse_squares[i])
            rank = KEPT - 1
            if score > scores[rank] and i != j:
                while rank > 0 and score > scores[rank - 1]:
                    best[rank], scores[rank] = best[rank - 1], scores[rank - 1]
                    rank -= 1
                best[rank], scores[rank] = i, score
        self.closeness[j] = 1 + scores[0] * self.inverse_squares[j]
        return best

    # A random neighbour of j, the closer the likelier; j itself where it has too few.
    cdef Py_ssize_t pick(self, Py_ssize_t j, Rng rng) except -1 nogil:
        cdef double u = uniform(rng)
        return self._of(j)[<Py_ssize_t>(KEPT * u * u)]

    # The probability that pick(j) gives i, times a constant.
    cdef double chance(self, Py_ssize_t j, Py_ssize_t i) except -1 nogil:
        cdef const Py_ssize_t* best = self._of(j)
        cdef Py_ssize_t rank
        for rank in range(KEPT):
            if best[rank] == i:
                return sqrt(rank + 1) - sqrt(rank)
        return 0

    # The squared correlation of column j with its closest neighbour.
    cdef double coherence(self, Py_ssize_t j) except -1 nogil:
        self._of(j)
        return self.closeness[j] - 1
