from priorkit_ext.random cimport Rng


cdef class Move(Owner):
    # One step that leaves the posterior invariant. It may tune itself while
    # state.warming_up(), never after, and allocates nothing.
    cdef Posterior posterior
    cdef State state
    cdef Rng rng
    # The blocks it updates. The engine updates every inferred parameter that no move names.
    cdef public tuple updates

    cdef int step(self) except -1 nogil


cdef class Accumulator(Owner):
    # A streaming estimator. Its tallies are blocks of the state, so checkpoints keep them.

    # Called for each draw; `signal` is x as the user sees it, `count` includes this draw.
    cdef int update(self, const double* signal, long long count) except -1 nogil
