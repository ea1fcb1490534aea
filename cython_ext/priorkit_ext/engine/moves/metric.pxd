cdef class Metric(Owner):
    # A factor L of an estimate L L' of the posterior covariance, learnt in warm-up.
    # Metric(state, factor, efficiency): `factor` is the first L, a vector if diagonal or else
    # lower triangular; `efficiency` is roughly the effective draws that one iteration gives.
    cdef State state
    cdef Py_ssize_t size
    cdef bint dense
    cdef double efficiency
    cdef object _factor_array, _moment_array
    cdef double* _factor
    cdef double* _moments
    cdef double* _origin
    cdef double* _window
    cdef double* _work

    cdef void colour(self, const double* white, double* out) noexcept nogil  # L white
    cdef void pull_back(self, const double* gradient, double* out) noexcept nogil  # L' gradient
    # Call once an iteration. Returns 1 when L has just changed.
    cdef int learn(self, const double* point) except -1 nogil
    cdef int _refit(self) except -1
