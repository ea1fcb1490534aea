"""Counts how often each coordinate is non-zero."""

from priorkit_ext.move cimport Accumulator
from priorkit_ext.nonzeros cimport list_nonzeros
from priorkit_ext.state cimport State
from priorkit_ext.vector cimport add_scaled


cdef class NonzeroCounts(Accumulator):
    """Adds the `chances` of a `JointRedraw` in place of the indicators, while they are current."""

    cdef const double* chances
    cdef State state
    cdef double* counts
    cdef double* support_size
    cdef Py_ssize_t* nonzeros

    def __init__(self, State state not None, counts, chances=None):
        self.state = state
        if chances is not None:
            self.chances = self.write(chances, state.size + 1)
        self.counts = self.write(counts, state.size)
        self.support_size = state.block("support_size", (), True)
        self.nonzeros = self.index_scratch(state.size)

    cdef int update(self, const double* signal, long long count) except -1 nogil:
        cdef Py_ssize_t k, found = list_nonzeros(self.state.size, self.state.x, self.nonzeros)
        if self.chances != NULL and self.chances[self.state.size] == 2:
            add_scaled(self.state.size, 1, self.chances, self.counts)
        else:
            for k in range(found):
                self.counts[self.nonzeros[k]] += 1
        self.support_size[0] = found
