"""Maps whose entries are stored, or known."""

import numpy as np

from scipy.linalg.cython_blas cimport dgemv

from priorkit_ext.combination cimport Combination, add, begin, combine_all, finish
from priorkit_ext.nonzeros cimport list_nonzeros
from priorkit_ext.vector cimport (
    add_scaled, count_nonzero, dot, fill, multiply, shift, total, weighted_dot
)


cdef enum:
    SMALL = 4096  # up to this many entries, a call of BLAS costs more than its sums


cdef class StoredMap(LinearMap):
    """A matrix whose columns are cheap, so that a product can skip the zeros of x."""

    cdef Py_ssize_t* nonzeros

    def __init__(self, Py_ssize_t rows, Py_ssize_t columns):
        super().__init__(rows, columns)
        self.nonzeros = self.index_scratch(columns)

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t k
        fill(self.rows, 0, out)
        for k in range(list_nonzeros(self.columns, x, self.nonzeros)):
            self.add_column(self.nonzeros[k], x[self.nonzeros[k]], out)


cdef class DiagonalMap(LinearMap):
    cdef const double* diagonal

    def __init__(self, diagonal):
        super().__init__(len(diagonal), len(diagonal))
        self.diagonal = self.read(diagonal, self.rows)

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        multiply(self.rows, self.diagonal, x, out)

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        multiply(self.rows, self.diagonal, r, out)

    cdef int add_column(self, Py_ssize_t j, double factor, double* out) except -1 nogil:
        out[j] += factor * self.diagonal[j]

    cdef double column_dot(self, Py_ssize_t j, const double* r) except? -1 nogil:
        return self.diagonal[j] * r[j]

    cdef double weighted_column_dot(
        self, Py_ssize_t j, const double* weights, const double* r
    ) except? -1 nogil:
        return self.diagonal[j] * weights[j] * r[j]

    cdef int column_squares(self, const double* weights, double* out) except -1 nogil:
        multiply(self.rows, self.diagonal, weights, out)
        multiply(self.rows, self.diagonal, out, out)


cdef class DenseMap(StoredMap):
    """A matrix stored by columns. Column j is zero outside the rows start[j]:stop[j]."""

    cdef const double* entries
    cdef const Py_ssize_t* start
    cdef const Py_ssize_t* stop
    cdef const double* by_rows  # only of a small matrix
    cdef bint mostly_full

    def __init__(self, matrix, start, stop):
        super().__init__(*matrix.shape)
        if not np.all((0 <= start) & (start <= stop) & (stop <= self.rows)):
            raise ValueError("the column ranges do not lie within the matrix")
        self.entries = self.read(matrix.T, matrix.size)
        self.start = self.read_indices(start, self.columns)
        self.stop = self.read_indices(stop, self.columns)
        self.mostly_full = np.sum(stop - start) > 0.7 * matrix.size
        if matrix.size <= SMALL:
            self.by_rows = self.read(matrix, matrix.size)

    cdef void _product(self, char* transpose, const double* vector, double* out) noexcept nogil:
        cdef int rows = self.rows, columns = self.columns, stride = 1
        cdef double one = 1, zero = 0
        if self.by_rows == NULL:
            dgemv(transpose, &rows, &columns, &one, <double*>self.entries, &rows,
                  <double*>vector, &stride, &zero, out, &stride)
        elif transpose[0] == b"N":
            combine_all(rows, columns, self.entries, vector, out)
        else:
            combine_all(columns, rows, self.by_rows, vector, out)

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t k, glance = min(self.columns, 64)
        cdef Combination terms
        if not self.mostly_full:
            return StoredMap.forward(self, x, out)
        # A glance spares a sparse x the full count.
        if 4 * count_nonzero(glance, x) > 3 * glance and (
            2 * count_nonzero(self.columns, x) > self.columns
        ):
            self._product(b"N", x, out)
            return 0
        fill(self.rows, 0, out)
        begin(&terms, self.rows, out)
        for k in range(list_nonzeros(self.columns, x, self.nonzeros)):
            add(&terms, x[self.nonzeros[k]], self.entries + self.nonzeros[k] * self.rows)
        finish(&terms)

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        cdef Py_ssize_t j
        if self.mostly_full:
            self._product(b"T", r, out)
            return 0
        for j in range(self.columns):
            out[j] = self.column_dot(j, r)

    cdef int add_column(self, Py_ssize_t j, double factor, double* out) except -1 nogil:
        cdef Py_ssize_t start = self.start[j]
        add_scaled(self.stop[j] - start, factor, self.entries + j * self.rows + start, out + start)

    cdef double column_dot(self, Py_ssize_t j, const double* r) except? -1 nogil:
        cdef Py_ssize_t start = self.start[j]
        return dot(self.stop[j] - start, self.entries + j * self.rows + start, r + start)

    cdef double weighted_column_dot(
        self, Py_ssize_t j, const double* weights, const double* r
    ) except? -1 nogil:
        cdef Py_ssize_t start = self.start[j]
        return weighted_dot(
            self.stop[j] - start, self.entries + j * self.rows + start, weights + start, r + start
        )

    cdef int column_squares(self, const double* weights, double* out) except -1 nogil:
        cdef Py_ssize_t j, start
        for j in range(self.columns):
            start = self.start[j]
            multiply(self.stop[j] - start, self.entries + j * self.rows + start, weights + start,
                     self._column + start)
            out[j] = self.column_dot(j, self._column)


cdef class SparseMap(StoredMap):
    """A SciPy matrix in canonical compressed sparse column form."""

    cdef const double* entries
    cdef const Py_ssize_t* row
    cdef const Py_ssize_t* start

    def __init__(self, matrix):
        super().__init__(*matrix.shape)
        self.entries = self.read(matrix.data, matrix.nnz)
        self.row = self.read_indices(matrix.indices, matrix.nnz)
        self.start = self.read_indices(matrix.indptr, self.columns + 1)

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        # Columns of a few entries would cost more to call than to sum.
        cdef Py_ssize_t j, k
        cdef const Py_ssize_t* row = self.row
        cdef const Py_ssize_t* start = self.start
        cdef const double* entries = self.entries
        cdef double product
        for j in range(self.columns):
            product = 0
            for k in range(start[j], start[j + 1]):
                product += entries[k] * r[row[k]]
            out[j] = product

    cdef int add_column(self, Py_ssize_t j, double factor, double* out) except -1 nogil:
        cdef Py_ssize_t k
        for k in range(self.start[j], self.start[j + 1]):
            out[self.row[k]] += factor * self.entries[k]

    cdef double column_dot(self, Py_ssize_t j, const double* r) except? -1 nogil:
        cdef Py_ssize_t k
        cdef double product = 0
        for k in range(self.start[j], self.start[j + 1]):
            product += self.entries[k] * r[self.row[k]]
        return product

    cdef double weighted_column_dot(
        self, Py_ssize_t j, const double* weights, const double* r
    ) except? -1 nogil:
        cdef Py_ssize_t k
        cdef double product = 0
        for k in range(self.start[j], self.start[j + 1]):
            product += self.entries[k] * weights[self.row[k]] * r[self.row[k]]
        return product

    cdef int column_squares(self, const double* weights, double* out) except -1 nogil:
        cdef Py_ssize_t j, k
        for j in range(self.columns):
            out[j] = 0
            for k in range(self.start[j], self.start[j + 1]):
                out[j] += weights[self.row[k]] * self.entries[k] * self.entries[k]


cdef class CumulativeSumMap(LinearMap):
    """The lower triangle of ones, never stored."""

    def __init__(self, Py_ssize_t size):
        super().__init__(size, size)

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t i
        cdef double level = 0
        for i in range(self.rows):
            level += x[i]
            out[i] = level

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        cdef Py_ssize_t i
        cdef double remaining = 0
        for i in range(self.rows - 1, -1, -1):
            remaining += r[i]
            out[i] = remaining

    cdef int add_column(self, Py_ssize_t j, double factor, double* out) except -1 nogil:
        shift(self.rows - j, factor, out + j)

    cdef double column_dot(self, Py_ssize_t j, const double* r) except? -1 nogil:
        return total(self.rows - j, r + j)

    cdef double weighted_column_dot(
        self, Py_ssize_t j, const double* weights, const double* r
    ) except? -1 nogil:
        return dot(self.rows - j, weights + j, r + j)

    cdef int column_squares(self, const double* weights, double* out) except -1 nogil:
        self.adjoint(weights, out)
