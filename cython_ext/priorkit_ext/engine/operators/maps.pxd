cdef class LinearMap(Owner):
    # A matrix H. One instance serves one thread. Subclasses give forward and adjoint;
    # the column methods fall back on a product with a unit vector.
    cdef readonly Py_ssize_t rows, columns
    cdef double* _unit
    cdef double* _column

    cdef int forward(self, const double* x, double* out) except -1 nogil
    cdef int adjoint(self, const double* r, double* out) except -1 nogil
    # out += factor * H[:, j]
    cdef int add_column(self, Py_ssize_t j, double factor, double* out) except -1 nogil
    # H[:, j] . r
    cdef double column_dot(self, Py_ssize_t j, const double* r) except? -1 nogil
    # H[:, j] . (weights * r)
    cdef double weighted_column_dot(
        self, Py_ssize_t j, const double* weights, const double* r
    ) except? -1 nogil
    # out[j] = sum_i weights[i] H[i, j]^2
    cdef int column_squares(self, const double* weights, double* out) except -1 nogil
    cdef const double* _unit_response(self, Py_ssize_t j) except NULL nogil
