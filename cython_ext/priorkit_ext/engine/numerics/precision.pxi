"""Cholesky factors of posterior precision matrices."""

import numpy as np

from libc.math cimport log, sqrt
from scipy.linalg.cython_blas cimport dsyrk
from scipy.linalg.cython_lapack cimport dpbtrf, dpotrf

from priorkit_ext.vector cimport add_scaled, copy, dot, fill, rescale


cdef class PrecisionFactor(Owner):
    """Row i of H is zero but for entries[offset[i]:offset[i + 1]], from column first[i] on.

    `gram` is H'H in the layout of `lower`, from `unweighted_gram`, to share between chains.
    """

    def __init__(self, Py_ssize_t size, entries, first, offset, gram=None):
        lengths = np.diff(offset)
        if offset[0] != 0 or np.any((lengths < 0) | (first < 0) | (first + lengths > size)):
            raise ValueError("the rows do not lie within the matrix")
        self.size = size
        self.rows = len(first)
        self.bandwidth = max(lengths.max(initial=1), 1) - 1
        self.stride = size if self.bandwidth == size - 1 else self.bandwidth
        self._entries = self.read(entries, offset[self.rows])
        self._first = self.read_indices(first, self.rows)
        self._offset = self.read_indices(offset, self.rows + 1)
        self.lower = self.scratch(size * (self.bandwidth + 1))
        if self.rows and np.all(lengths == size):
            self._weighted = self.scratch(self.rows * size)
        self._gram = self.read(
            self.unweighted_gram() if gram is None else gram, size * (self.bandwidth + 1)
        )

    def unweighted_gram(self):
        cdef Owner call = Owner()
        out = np.empty(self.size * (self.bandwidth + 1))
        if self._gram == NULL:
            self.set_weighted(call.read(np.ones(self.rows), self.rows))
        else:
            self.set_uniform(1)
        copy(out.size, self.lower, call.write(out, out.size))
        return out

    cdef Py_ssize_t _below(self, Py_ssize_t j) noexcept nogil:
        return min(self.bandwidth, self.size - 1 - j)

    cdef void set_uniform(self, double weight) noexcept nogil:
        copy(self.size * (self.bandwidth + 1), self._gram, self.lower)
        rescale(self.size * (self.bandwidth + 1), weight, self.lower)

    cdef void set_weighted(self, const double* weights) noexcept nogil:
        cdef Py_ssize_t i, k, length
        cdef const double* row
        cdef int size = self.size, rows = self.rows
        cdef double one = 1, zero = 0
        if self._weighted != NULL:
            copy(self.rows * self.size, self._entries, self._weighted)
            for i in range(self.rows):
                rescale(size, sqrt(weights[i]), self._weighted + i * size)
            dsyrk(b"L", b"N", &size, &rows, &one, self._weighted, &size, &zero, self.lower, &size)
            return
        fill(self.size * (self.bandwidth + 1), 0, self.lower)
        for i in range(self.rows):
            row = self._entries + self._offset[i]
            length = self._offset[i + 1] - self._offset[i]
            for k in range(length):
                if row[k] != 0:
                    add_scaled(length - k, weights[i] * row[k], row + k,
                               self.lower + (self._first[i] + k) * (self.stride + 1))

    cdef bint factor(self, const double* diagonal) noexcept nogil:
        cdef Py_ssize_t j
        cdef int size = self.size, bandwidth = self.bandwidth, leading = bandwidth + 1, info = 0
        for j in range(self.size):
            self.lower[j * (self.stride + 1)] += diagonal[j]
        if self.stride == self.size:
            dpotrf(b"L", &size, self.lower, &size, &info)
        else:
            dpbtrf(b"L", &size, &bandwidth, self.lower, &leading, &info)
        return info == 0

    cdef void solve_lower(self, double* vector) noexcept nogil:
        cdef Py_ssize_t j
        cdef const double* column
        for j in range(self.size):
            column = self.lower + j * (self.stride + 1)
            vector[j] /= column[0]
            add_scaled(self._below(j), -vector[j], column + 1, vector + j + 1)

    cdef void solve_upper(self, double* vector) noexcept nogil:
        cdef Py_ssize_t j
        cdef const double* column
        for j in range(self.size - 1, -1, -1):
            column = self.lower + j * (self.stride + 1)
            vector[j] = (vector[j] - dot(self._below(j), column + 1, vector + j + 1)) / column[0]

    cdef void multiply_upper(self, double* vector) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            vector[j] = dot(self._below(j) + 1, self.lower + j * (self.stride + 1), vector + j)

    cdef double log_determinant(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef double total = 0
        for j in range(self.size):
            total += log(self.lower[j * (self.stride + 1)])
        return 2 * total
