from priorkit_ext.terms cimport PriorTerm


cdef enum:
    SCALE, RADIUS, THRESHOLD, ZERO_FRACTION  # the parameters, in order


cdef class BallTerm(PriorTerm):
    # With the radius integrated out, x with c non-zeros has density W(c) exp(-rate |x|_1).
    cdef double radius_rate  # of the radius's exponential hyperprior; 0 without one
    cdef Py_ssize_t held_count
    cdef double held_norm
    cdef Py_ssize_t* _nonzeros

    cdef double rate(self) noexcept nogil
    cdef double growth(self, Py_ssize_t count) noexcept nogil  # W(count + 1) / W(count)
    cdef double log_growth(self, Py_ssize_t count) noexcept nogil
    cdef bint has_radius(self) noexcept nogil
    cdef void _log_shares(self, double* zero, double* nonzero) noexcept nogil
