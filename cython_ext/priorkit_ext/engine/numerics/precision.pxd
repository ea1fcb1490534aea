cdef class PrecisionFactor(Owner):
    # The Cholesky factor L of Q = H' diag(weights) H + diag(diagonal), banded or dense.
    # Build one with priorkit.plugin.factor_plan, which finds the structure of H.
    cdef readonly Py_ssize_t size, bandwidth
    cdef Py_ssize_t rows
    # Entry (i, j) of the lower triangle is at [j * stride + i]. That is LAPACK's dense
    # layout when stride == size, and its band layout when stride == bandwidth.
    cdef Py_ssize_t stride
    cdef double* lower
    cdef const double* _gram
    cdef const double* _entries
    cdef const Py_ssize_t* _first
    cdef const Py_ssize_t* _offset
    cdef double* _weighted

    # Start Q afresh, as weight * H'H or as H' diag(weights) H.
    cdef void set_uniform(self, double weight) noexcept nogil
    cdef void set_weighted(self, const double* weights) noexcept nogil
    # Add the diagonal and factor. False if Q is not numerically positive definite.
    cdef bint factor(self, const double* diagonal) noexcept nogil
    cdef void solve_lower(self, double* vector) noexcept nogil  # L^-1, in place
    cdef void solve_upper(self, double* vector) noexcept nogil  # L'^-1, in place
    cdef void multiply_upper(self, double* vector) noexcept nogil  # L', in place
    cdef double log_determinant(self) noexcept nogil  # of Q
    cdef Py_ssize_t _below(self, Py_ssize_t j) noexcept nogil
