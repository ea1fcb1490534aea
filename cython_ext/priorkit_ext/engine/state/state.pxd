from priorkit_ext.random cimport Rng


cdef class State(Owner):
    # Everything a chain must remember, as named float64 arrays. A checkpoint is these
    # arrays, the iteration and the generator: whatever a move carries from one iteration
    # to the next lives here, unless recomputing it gives the very same bits.
    cdef readonly dict arrays
    cdef readonly list recorded  # names of the arrays that go to result.draws
    cdef readonly dict statistics  # name in result.stats -> name in `arrays`
    cdef readonly list counters  # the statistics that restart from 0 after each draw
    cdef readonly object generator
    cdef Rng rng

    cdef double* x  # the block "x": the unknown, in the coordinates of the prior
    cdef readonly Py_ssize_t size
    cdef public long long iteration  # iterations finished
    cdef readonly long long warmup
    # Rises whenever a block changes, so that a move can tell whether its cache is stale.
    cdef long long version

    # The block of this name, made (zeroed) on first use and shared by all who ask.
    cdef double* block(self, str name, shape, bint recorded) except NULL
    # Private, zeroed memory for tuning and tallies. Equal names do not collide.
    cdef double* memory(self, str name, Py_ssize_t size) except NULL
    # A number reported with every draw. Equal names get a suffix.
    cdef double* statistic(self, str name, bint counter) except NULL

    cdef inline bint warming_up(self) noexcept nogil:
        return self.iteration < self.warmup
