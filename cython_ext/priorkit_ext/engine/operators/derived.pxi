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
    """`outer` applied after `inner`."""

    cdef LinearMap outer, inner
    cdef double* between

    def __init__(self, LinearMap outer not None, LinearMap inner not None):
        if outer.columns != inner.rows:
            raise ValueError("the two maps do not fit each other")
        super().__init__(outer.rows, inner.columns)
        self.outer, self.inner = outer, inner
        self.between = self.scratch(inner.rows)

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        self.inner.forward(x, self.between)
        self.outer.forward(self.between, out)

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        self.outer.adjoint(r, self.between)
        self.inner.adjoint(self.between, out)
