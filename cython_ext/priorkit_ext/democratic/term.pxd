from priorkit_ext.terms cimport PriorTerm


cdef double max_norm(Py_ssize_t size, const double* x) noexcept nogil


cdef class DemocraticTerm(PriorTerm):
    cdef double log_volume  # of N! 2^N
    cdef Py_ssize_t top  # during a sweep, the index of the largest magnitude
