# A small Cholesky factor L that grows and shrinks. Row k begins at rows[k * stride], and
# `reciprocals` are those of its diagonal.

from libc.math cimport sqrt

from priorkit_ext.vector cimport copy, dot


cdef inline double resolved_share() noexcept nogil:
    return 1e-14  # a pivot below this share of its diagonal entry is rounding error


cdef inline double short_dot(Py_ssize_t size, const double* a, const double* b) noexcept nogil:
    # Most factors are so small that calling the vector routine would cost more than the sum.
    cdef double total = 0
    cdef Py_ssize_t k
    if size > 16:
        return dot(size, a, b)
    for k in range(size):
        total += a[k] * b[k]
    return total


# vector = L^-1 vector, where its entries before `first` are 0 and are not read.
cdef inline void solve_lower(
    const double* rows, Py_ssize_t stride, const double* reciprocals, Py_ssize_t first,
    Py_ssize_t count, double* vector,
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(first, count):
        vector[k] -= short_dot(k - first, rows + k * stride + first, vector + first)
        vector[k] *= reciprocals[k]


# vector = L'^-1 vector
cdef inline void solve_upper(
    const double* rows, Py_ssize_t stride, const double* reciprocals, Py_ssize_t count,
    double* vector,
) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double value
    for k in range(count - 1, -1, -1):
        value = vector[k] = vector[k] * reciprocals[k]
        for i in range(k):
            vector[i] -= value * rows[k * stride + i]


cdef inline void rotate(double* pair, double cosine, double sine) noexcept nogil:
    pair[0], pair[1] = cosine * pair[0] + sine * pair[1], cosine * pair[1] - sine * pair[0]


# Drops a row, which leaves `count`, and rotates pairs of columns until L is triangular again.
# `whitened` turns with them, and so does `other` unless it is NULL.
cdef inline void drop_row(
    double* rows, Py_ssize_t stride, double* reciprocals, Py_ssize_t gone, Py_ssize_t count,
    double* whitened, double* other,
) noexcept nogil:
    cdef Py_ssize_t k, below
    cdef const double* pair
    cdef double cosine, sine
    for k in range(gone, count):
        copy(k + 2, rows + (k + 1) * stride, rows + k * stride)
    for k in range(gone, count):
        pair = rows + k * stride + k
        reciprocals[k] = 1 / sqrt(pair[0] * pair[0] + pair[1] * pair[1])
        cosine, sine = pair[0] * reciprocals[k], pair[1] * reciprocals[k]
        rotate(whitened + k, cosine, sine)
        if other != NULL:
            rotate(other + k, cosine, sine)
        for below in range(k, count):
            rotate(rows + below * stride + k, cosine, sine)
