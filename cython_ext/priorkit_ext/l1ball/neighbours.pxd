from priorkit_ext.l1ball.columns cimport Columns
from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng


cdef class Neighbours(Owner):
    # For each column, the few that are most correlated with it, found when first asked for.
    cdef Columns columns
    cdef const double* inverse_squares  # 0 for a zero column
    cdef Py_ssize_t* table
    cdef double* closeness  # 1 + the largest squared correlation, or 0 while unknown
    cdef double* work

    # A random neighbour of j, the closer the likelier; j itself where it has too few.
    cdef Py_ssize_t pick(self, Py_ssize_t j, Rng rng) except -1 nogil
    # The probability that pick(j) gives i, times a constant.
    cdef double chance(self, Py_ssize_t j, Py_ssize_t i) except -1 nogil
    # The squared correlation of column j with its closest neighbour.
    cdef double coherence(self, Py_ssize_t j) except -1 nogil
    cdef const Py_ssize_t* _of(self, Py_ssize_t j) except NULL nogil
