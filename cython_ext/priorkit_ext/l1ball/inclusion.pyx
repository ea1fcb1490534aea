"""Counts how often each coordinate is non-zero."""

from priorkit_ext.move cimport Accumulator
from priorkit_ext.state cimport State
from priorkit_ext.vector cimport count_nonzero


cdef class NonzeroCounts(Accumulator):
    cdef State state
    cdef double* counts
    cdef double* support_size

    def __init__(self, State state not None, counts):
        self.state = state
        self.counts = self.write(counts, state.size)
        self.support_size = state.block("support_size", (), True)

    cdef int update(self, const double* signal, long long count) except -1 nogil:
        cdef Py_ssize_t j, size = self.state.size
        cdef const double* x = self.state.x
        cdef double* counts = self.counts
        for j in range(size):
            counts[j] += 1.0 if x[j] != 0 else 0.0
        self.support_size[0] = count_nonzero(size, x)
