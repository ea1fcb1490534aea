"""The ball of the nuclear norm: the projection soft-thresholds the singular values.

For a wide matrix B with B B' = U diag(s^2) U', it is U diag(g) U' B, g = max(1 - k / s, 0).
Its derivative is that of a matrix function, by divided differences (Daleckii and Krein).
"""

import numpy as np

from libc.math cimport fabs, fmax, fmin, log, sqrt
from scipy.linalg.cython_lapack cimport dsyev

from priorkit_ext.l1_projection cimport l1_threshold
from priorkit_ext.l1ball.parameters cimport RADIUS, THRESHOLD
from priorkit_ext.matrix cimport product
from priorkit_ext.memory cimport fail
from priorkit_ext.vector cimport add_scaled, copy, dot, fill, rescale


cdef void apply(
    bint transposed, int rows, int columns, double* square, double* matrix, double* out
) noexcept nogil:
    # out = square @ matrix, or square' @ matrix, all stored by rows.
    product(rows, rows, columns, 1, square, transposed, matrix, False, 0, out)


cdef class NuclearTerm(ProjectedTerm):
    cdef int rows, columns  # of the matrix laid wide
    cdef const Py_ssize_t* order  # its entries, as indices of x
    cdef double* vectors  # U'
    cdef double* rotated  # U' B
    cdef double* singular
    cdef double* gains
    cdef double* wide
    cdef double* change
    cdef double* lapack_work

    def prepare(self, shape):
        super().prepare(shape)
        order = np.arange(self.size).reshape(shape)
        self.rows, self.columns = sorted(shape)
        self.order = self.read_indices(order if shape[0] <= shape[1] else order.T, self.size)
        self.vectors = self.scratch(self.rows * self.rows)
        self.rotated = self.scratch(self.size)
        self.singular = self.scratch(self.rows)
        self.gains = self.scratch(self.rows)
        self.wide = self.scratch(self.size)
        self.change = self.scratch(self.size)
        self.lapack_work = self.scratch(40 * self.rows)

    cdef void lay_wide(self, const double* matrix) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size):
            self.wide[k] = matrix[self.order[k]]

    cdef void rotate_back(self, double* out) noexcept nogil:
        # out = U work, laid as x is.
        cdef Py_ssize_t k
        apply(True, self.rows, self.columns, self.vectors, self.work, self.wide)
        for k in range(self.size):
            out[self.order[k]] = self.wide[k] + 0.0

    cdef int decompose(self, const double* latent) except -1 nogil:
        cdef int i, j, info = 0, m = self.rows, n = self.columns, room = 40 * m
        self.lay_wide(latent)
        for i in range(m):
            for j in range(i + 1):
                self.vectors[i * m + j] = dot(n, self.wide + i * n, self.wide + j * n)
        dsyev(b"V", b"U", &m, self.vectors, &m, self.singular, self.lapack_work, &room, &info)
        if info != 0:
            fail("the singular values of the latent matrix did not converge")
        apply(False, m, n, self.vectors, self.wide, self.rotated)
        for i in range(m):  # more accurate than the roots of small eigenvalues
            self.singular[i] = sqrt(dot(n, self.rotated + i * n, self.rotated + i * n))

    cdef int project(self, const double* latent, double* x) except -1 nogil:
        cdef Py_ssize_t i
        self.decompose(latent)
        self.threshold = self.parameters[<int>THRESHOLD]
        if self.has_radius():
            self.threshold = l1_threshold(
                self.rows, self.singular, self.parameters[<int>RADIUS], self.gains
            )
        if self.threshold == 0:
            copy(self.size, latent, x)
            return 0
        copy(self.size, self.rotated, self.work)
        for i in range(self.rows):
            self.gains[i] = 1 - self.threshold / fmax(self.singular[i], self.threshold)
            rescale(self.columns, self.gains[i], self.work + i * self.columns)
        self.rotate_back(x)

    cdef double divided_difference(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        # Of g as a function of s^2.
        cdef double a = self.singular[i], b = self.singular[j]
        if self.gains[i] > 0 and self.gains[j] > 0:
            return self.threshold / (a * b * (a + b))
        return (self.gains[i] - self.gains[j]) / ((a - b) * (a + b))

    cdef int differentiate(self, const double* latent, double* vector) except -1 nogil:
        cdef Py_ssize_t i, j, n = self.columns
        cdef double weight
        self.lay_wide(vector)
        apply(False, self.rows, self.columns, self.vectors, self.wide, self.change)
        fill(self.size, 0, self.work)
        for i in range(self.rows):
            add_scaled(n, self.gains[i], self.change + i * n, self.work + i * n)
            for j in range(i + 1):
                if self.gains[i] == 0 and self.gains[j] == 0:
                    continue
                weight = self.divided_difference(i, j) * (
                    dot(n, self.change + i * n, self.rotated + j * n)
                    + dot(n, self.change + j * n, self.rotated + i * n)
                )
                add_scaled(n, weight, self.rotated + j * n, self.work + i * n)
                if i != j:
                    add_scaled(n, weight, self.rotated + i * n, self.work + j * n)
        self.rotate_back(vector)

    cdef double log_stretch(self, double factor) except? -1 nogil:
        # The volume element of singular values: prod s_i^(n - m) prod |s_i^2 - s_j^2|.
        cdef Py_ssize_t i, j
        cdef double value = 0, s
        cdef double* stretched = self.lapack_work
        for i in range(self.rows):
            s = self.singular[i]
            s = stretched[i] = fmax(s - self.threshold, 0) + factor * fmin(s, self.threshold)
            value += (self.columns - self.rows) * log(s)
            if self.gains[i] == 0:
                value += log(factor)
            for j in range(i):
                value += log(fabs(s - stretched[j]) * (s + stretched[j]))
        return value
