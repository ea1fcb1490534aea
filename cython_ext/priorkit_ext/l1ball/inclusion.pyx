"""Counts how often each coordinate is non-zero."""

from priorkit_ext.move cimport Accumulator
from priorkit_ext.nonzeros cimport next_nonzero
from priorkit_ext.state cimport State


cdef class NonzeroCounts(Accumulator):
    cdef State state
    cdef double* counts
    cdef double* support_size

    def __init__(self, State state not None, counts):
        self.state = state
        self.counts = self.write(counts, state.size)
        self.support_size = state.block("support_size", (), True)

    cdef int update(self, const double* signal, long long count) except -1 nogil:
        cdef Py_ssize_t j = next_nonzero(self.state.size, self.state.x, 0), found = 0
        while j < self.state.size:
            self.counts[j] += 1
            found += 1
            j = next_nonzero(self.state.size, self.state.x, j + 1)
        self.support_size[0] = found
