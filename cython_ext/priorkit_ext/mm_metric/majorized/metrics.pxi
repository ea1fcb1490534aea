"""The forms in which 3MH holds the curvature of a quadratic majorant."""

import numpy as np

from libc.math cimport INFINITY, fmax, sqrt

from priorkit_ext.log_sum cimport LogSum, add_log, log_sum
from priorkit_ext.maps cimport LinearMap
from priorkit_ext.memory cimport Owner, fail
from priorkit_ext.precision cimport PrecisionFactor
from priorkit_ext.vector cimport add_scaled, copy, fill, multiply, shift


cdef class MajorantMetric(Owner):
    # A factor L of Q = H' diag(noise weights) H + V' diag(prior weights) V + ridge I, or of a
    # matrix above it. The weights come in one array, the noise's first.
    cdef readonly Py_ssize_t size, weight_count
    cdef double log_determinant  # of Q, up to a constant

    # Returns 0 if Q is not numerically positive definite.
    cdef int set_weights(self, const double* weights) except -1 nogil:
        fail("the metric has no set_weights")

    # L^-1, in place
    cdef int solve_lower(self, double* vector) except -1 nogil:
        fail("the metric has no solve_lower")

    # L'^-1, in place
    cdef int solve_upper(self, double* vector) except -1 nogil:
        self.solve_lower(vector)

    # L', in place. A metric that does not depend on x needs none.
    cdef int multiply_upper(self, double* vector) except -1 nogil:
        fail("the metric has no multiply_upper")


cdef class CholeskyMetric(MajorantMetric):
    """Q itself. `factor` is built on H if V is the identity, or else on H `stacked` on V."""

    cdef PrecisionFactor factor
    cdef bint stacked, uniform
    cdef double ridge
    cdef double* diagonal

    def __init__(self, PrecisionFactor factor not None, bint stacked, bint uniform, double ridge):
        self.factor, self.stacked, self.ridge = factor, stacked, ridge
        self.uniform = uniform and not stacked and factor.rows > 0
        self.size = factor.size
        self.weight_count = factor.rows + (0 if stacked else factor.size)
        self.diagonal = self.scratch(self.size)

    cdef int set_weights(self, const double* weights) except -1 nogil:
        if self.uniform:
            self.factor.set_uniform(weights[0])
        else:
            self.factor.set_weighted(weights)
        fill(self.size, self.ridge, self.diagonal)
        if not self.stacked:
            add_scaled(self.size, 1, weights + self.factor.rows, self.diagonal)
        if not self.factor.factor(self.diagonal):
            return 0
        self.log_determinant = self.factor.log_determinant()
        return -INFINITY < self.log_determinant < INFINITY

    cdef int solve_lower(self, double* vector) except -1 nogil:
        self.factor.solve_lower(vector)

    cdef int solve_upper(self, double* vector) except -1 nogil:
        self.factor.solve_upper(vector)

    cdef int multiply_upper(self, double* vector) except -1 nogil:
        self.factor.multiply_upper(vector)


cdef class DiagonalBound(Owner):
    """A diagonal matrix above A' diag(weights) A.

    It is |A|' (weights |A| 1), as in (21), given `absolute`; else max(weights) `squared_norm`.
    """

    cdef LinearMap absolute
    cdef readonly Py_ssize_t rows, columns
    cdef double squared_norm
    cdef bint uniform
    cdef const double* row_sums
    cdef const double* unweighted
    cdef double* weighted
    cdef double* image

    def __init__(self, shape, LinearMap absolute, double squared_norm, bint uniform):
        self.rows, self.columns = shape
        self.absolute, self.squared_norm, self.uniform = absolute, squared_norm, uniform
        if absolute is not None:
            if (absolute.rows, absolute.columns) != (self.rows, self.columns):
                raise ValueError("the map does not have this shape")
            sums = absolute.apply(np.ones(self.columns))
            self.row_sums = self.read(sums, self.rows)
            self.unweighted = self.read(absolute.apply_adjoint(sums), self.columns)
            self.weighted, self.image = self.scratch(self.rows), self.scratch(self.columns)

    cdef int add(self, const double* weights, double* out) except -1 nogil:
        cdef double largest = 0
        cdef Py_ssize_t i
        if self.absolute is None:
            for i in range(self.rows):
                largest = fmax(largest, weights[i])
            shift(self.columns, largest * self.squared_norm, out)
        elif self.uniform and self.rows:
            add_scaled(self.columns, weights[0], self.unweighted, out)
        else:
            multiply(self.rows, weights, self.row_sums, self.weighted)
            self.absolute.adjoint(self.weighted, self.image)
            add_scaled(self.columns, 1, self.image, out)


cdef class DiagonalMetric(MajorantMetric):
    """The sum of the two bounds. `prior` is None if V is the identity."""

    cdef DiagonalBound noise, prior
    cdef double ridge
    cdef double* roots

    def __init__(self, DiagonalBound noise not None, DiagonalBound prior, double ridge):
        if prior is not None and prior.columns != noise.columns:
            raise ValueError("the bounds differ in size")
        self.noise, self.prior, self.ridge = noise, prior, ridge
        self.size = noise.columns
        self.weight_count = noise.rows + (self.size if prior is None else prior.rows)
        self.roots = self.scratch(self.size)

    cdef int set_weights(self, const double* weights) except -1 nogil:
        cdef LogSum logs = LogSum(0, 1)
        cdef Py_ssize_t j
        fill(self.size, self.ridge, self.roots)
        self.noise.add(weights, self.roots)
        if self.prior is None:
            add_scaled(self.size, 1, weights + self.noise.rows, self.roots)
        else:
            self.prior.add(weights + self.noise.rows, self.roots)
        for j in range(self.size):
            self.roots[j] = sqrt(self.roots[j])
        for j in range(self.size):
            add_log(&logs, self.roots[j])
        self.log_determinant = 2 * log_sum(logs)
        return -INFINITY < self.log_determinant < INFINITY

    cdef int solve_lower(self, double* vector) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            vector[j] /= self.roots[j]

    cdef int multiply_upper(self, double* vector) except -1 nogil:
        multiply(self.size, self.roots, vector, vector)


cdef class SymmetricMetric(MajorantMetric):
    """A constant Q kept in Python, by an object with `set_weights` and `whiten`, for Q^(-1/2)."""

    cdef object keeper, weight_array, vector_array
    cdef double* weights
    cdef double* vector

    def __init__(self, keeper, Py_ssize_t size, Py_ssize_t weight_count):
        self.keeper, self.size, self.weight_count = keeper, size, weight_count
        self.weight_array, self.vector_array = np.zeros(weight_count), np.zeros(size)
        self.weights = self.write(self.weight_array, weight_count)
        self.vector = self.write(self.vector_array, size)

    cdef int set_weights(self, const double* weights) except -1 nogil:
        copy(self.weight_count, weights, self.weights)
        with gil:
            return bool(self.keeper.set_weights(self.weight_array))

    cdef int solve_lower(self, double* vector) except -1 nogil:
        copy(self.size, vector, self.vector)
        with gil:
            self.vector_array[:] = self.keeper.whiten(self.vector_array)
        copy(self.size, self.vector, vector)
