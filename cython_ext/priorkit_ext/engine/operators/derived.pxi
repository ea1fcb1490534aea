"""Maps made from other maps."""

import numpy as np

from priorkit_ext.vector cimport add_scaled, dot, fill, multiply, shift, total


cdef class AdjustedMap(LinearMap):
    """The map whose column j is gain[j] * (H[:, j] - centre[j]), leaving H as it is."""

    cdef LinearMap inner
    cdef const double* centre
    cdef const double* gain
    cdef double* work

    def __init__(self, LinearMap inner not None, centre, gain):
        super().__init__(inner.rows, inner.columns)
        self.inner = inner
        self.centre = self.read(centre, self.columns)
        self.gain = self.read(gain, self.columns)
        self.work = self.scratch(self.columns)

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        multiply(self.columns, self.gain, x, self.work)
        self.inner.forward(self.work, out)
        shift(self.rows, -dot(self.columns, self.centre, self.work), out)

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        self.inner.adjoint(r, out)
        add_scaled(self.columns, -total(self.rows, r), self.centre, out)
        multiply(self.columns, self.gain, out, out)

    cdef int add_column(self, Py_ssize_t j, double factor, double* out) except -1 nogil:
        self.inner.add_column(j, factor * self.gain[j], out)
        if self.centre[j] != 0:
            shift(self.rows, -factor * self.gain[j] * self.centre[j], out)

    cdef double column_dot(self, Py_ssize_t j, const double* r) except? -1 nogil:
        cdef double product = self.inner.column_dot(j, r)
        if self.centre[j] != 0:
            product -= self.centre[j] * total(self.rows, r)
        return self.gain[j] * product

    cdef double weighted_column_dot(
        self, Py_ssize_t j, const double* weights, const double* r
    ) except? -1 nogil:
        cdef double product = self.inner.weighted_column_dot(j, weights, r)
        if self.centre[j] != 0:
            product -= self.centre[j] * dot(self.rows, weights, r)
        return self.gain[j] * product

    cdef int column_squares(self, const double* weights, double* out) except -1 nogil:
        cdef Py_ssize_t j
        cdef double mass = total(self.rows, weights)
        self.inner.column_squares(weights, out)
        self.inner.adjoint(weights, self.work)
        for j in range(self.columns):
            out[j] += self.centre[j] * (self.centre[j] * mass - 2 * self.work[j])
            out[j] = max(out[j], 0.0) * self.gain[j] * self.gain[j]


cdef class SelectedRowsMap(LinearMap):
    """Some distinct rows of another map."""

    cdef LinearMap inner
    cdef const Py_ssize_t* chosen
    cdef double* whole

    def __init__(self, LinearMap inner not None, chosen):
        super().__init__(len(chosen), inner.columns)
        if not np.all((0 <= chosen) & (chosen < inner.rows)):
            raise ValueError("the chosen rows do not lie within the map")
        self.inner = inner
        self.chosen = self.read_indices(chosen, self.rows)
        self.whole = self.scratch(inner.rows)

    cdef const double* spread(self, const double* r) noexcept nogil:
        cdef Py_ssize_t i
        fill(self.inner.rows, 0, self.whole)
        for i in range(self.rows):
            self.whole[self.chosen[i]] = r[i]
        return self.whole

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t i
        self.inner.forward(x, self.whole)
        for i in range(self.rows):
            out[i] = self.whole[self.chosen[i]]

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        self.inner.adjoint(self.spread(r), out)

    cdef int column_squares(self, const double* weights, double* out) except -1 nogil:
        self.inner.column_squares(self.spread(weights), out)


cdef class ProductMap(LinearMap):
    """`outer` applied after `inner`.

    `squarer` is an M for which the product's column squares under weights w are the inner map's
    under M'w, if there is one.
    """

    cdef LinearMap outer, inner, squarer
    cdef double* between

    def __init__(self, LinearMap outer not None, LinearMap inner not None, LinearMap squarer=None):
        if outer.columns != inner.rows or (
            squarer is not None and (squarer.rows, squarer.columns) != (outer.rows, outer.columns)
        ):
            raise ValueError("the two maps do not fit each other")
        super().__init__(outer.rows, inner.columns)
        self.outer, self.inner, self.squarer = outer, inner, squarer
        self.between = self.scratch(inner.rows)

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        self.inner.forward(x, self.between)
        self.outer.forward(self.between, out)

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        self.outer.adjoint(r, self.between)
        self.inner.adjoint(self.between, out)

    cdef const double* _unit_response(self, Py_ssize_t j) except NULL nogil:
        fill(self.inner.rows, 0, self.between)
        self.inner.add_column(j, 1, self.between)
        self.outer.forward(self.between, self._column)
        return self._column

    cdef int column_squares(self, const double* weights, double* out) except -1 nogil:
        if self.squarer is None:
            return LinearMap.column_squares(self, weights, out)
        self.squarer.adjoint(weights, self.between)
        self.inner.column_squares(self.between, out)


cdef class StackMap(LinearMap):
    """The rows of `upper`, then those of `lower`."""

    cdef LinearMap upper, lower
    cdef double* work

    def __init__(self, LinearMap upper not None, LinearMap lower not None):
        if upper.columns != lower.columns:
            raise ValueError("the two maps do not fit each other")
        super().__init__(upper.rows + lower.rows, upper.columns)
        self.upper, self.lower, self.work = upper, lower, self.scratch(self.columns)

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        self.upper.forward(x, out)
        self.lower.forward(x, out + self.upper.rows)

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        self.upper.adjoint(r, out)
        self.lower.adjoint(r + self.upper.rows, self.work)
        add_scaled(self.columns, 1, self.work, out)

    cdef int add_column(self, Py_ssize_t j, double factor, double* out) except -1 nogil:
        self.upper.add_column(j, factor, out)
        self.lower.add_column(j, factor, out + self.upper.rows)

    cdef double column_dot(self, Py_ssize_t j, const double* r) except? -1 nogil:
        return self.upper.column_dot(j, r) + self.lower.column_dot(j, r + self.upper.rows)

    cdef double weighted_column_dot(
        self, Py_ssize_t j, const double* weights, const double* r
    ) except? -1 nogil:
        cdef double product = self.upper.weighted_column_dot(j, weights, r)
        cdef Py_ssize_t split = self.upper.rows
        return product + self.lower.weighted_column_dot(j, weights + split, r + split)

    cdef int column_squares(self, const double* weights, double* out) except -1 nogil:
        self.upper.column_squares(weights, out)
        self.lower.column_squares(weights + self.upper.rows, self.work)
        add_scaled(self.columns, 1, self.work, out)
