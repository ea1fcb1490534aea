from priorkit_ext.terms cimport LikelihoodTerm, PriorTerm


cdef enum:  # the parameters of a MixtureTerm
    LOCATION
    SPREAD
    VARIANCE_SHAPE
    VARIANCE_SCALE


cdef class SimplexTerm(PriorTerm):
    # The log prior probability of `count` non-zero weights.
    cdef double log_count(self, Py_ssize_t count) noexcept nogil


cdef class MixtureTerm(LikelihoodTerm):
    # The components in use come first in these three, which have `capacity` entries.
    cdef double* weights
    cdef double* means
    cdef double* sds
    cdef Py_ssize_t capacity
    # The data before they were rounded to `resolution`; NULL if that is 0.
    cdef double* unrounded
    cdef double resolution
    cdef double unit
    cdef double* _shares
    cdef double* _heights

    cdef const double* data(self) noexcept nogil
    cdef Py_ssize_t count(self) noexcept nogil
    # The log prior density of a component's mean and log variance.
    cdef double log_component(self, double mean, double sd) noexcept nogil
    # After `focus`, `shares(value, &log_peak)` returns each component's weighted density at
    # the value, over the largest of them, exp(log_peak) / sqrt(2 pi).
    cdef Py_ssize_t focus(self) noexcept nogil
    cdef const double* shares(self, Py_ssize_t count, double value, double* log_peak) noexcept nogil
