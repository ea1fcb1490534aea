from priorkit_ext.memory cimport Owner


cdef class MajorantMetric(Owner):
    # A factor L of Q = H' diag(noise weights) H + V' diag(prior weights) V + ridge I, or of a
    # matrix above it. The weights come in one array, the noise's first.
    cdef readonly Py_ssize_t size, weight_count
    cdef double log_determinant  # of Q, up to a constant

    # Returns 0 if Q is not numerically positive definite.
    cdef int set_weights(self, const double* weights) except -1 nogil
    cdef int solve_lower(self, double* vector) except -1 nogil  # L^-1, in place
    cdef int solve_upper(self, double* vector) except -1 nogil  # L'^-1, in place
    # L', in place. A metric that does not depend on x needs none.
    cdef int multiply_upper(self, double* vector) except -1 nogil
