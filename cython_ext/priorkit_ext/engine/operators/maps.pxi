"""Linear maps that chains apply without the GIL."""

import numpy as np

from priorkit_ext.vector cimport add_scaled, copy, dot, multiply, weighted_dot


cdef class LinearMap(Owner):
    def __init__(self, Py_ssize_t rows, Py_ssize_t columns):
        self.rows = rows
        self.columns = columns
        self._unit = self.scratch(columns)
        self._column = self.scratch(rows)

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        raise NotImplementedError

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        raise NotImplementedError

    cdef const double* _unit_response(self, Py_ssize_t j) except NULL nogil:
        self._unit[j] = 1
        self.forward(self._unit, self._column)
        self._unit[j] = 0
        return self._column

    cdef int add_column(self, Py_ssize_t j, double factor, double* out) except -1 nogil:
        add_scaled(self.rows, factor, self._unit_response(j), out)

    cdef double column_dot(self, Py_ssize_t j, const double* r) except? -1 nogil:
        return dot(self.rows, self._unit_response(j), r)

    cdef double weighted_column_dot(
        self, Py_ssize_t j, const double* weights, const double* r
    ) except? -1 nogil:
        return weighted_dot(self.rows, self._unit_response(j), weights, r)

    cdef int column_squares(self, const double* weights, double* out) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.columns):
            self._unit_response(j)
            multiply(self.rows, self._column, self._column, self._column)
            out[j] = dot(self.rows, self._column, weights)

    def apply(self, x):
        """Return H x as a flat array."""
        cdef Owner call = Owner()
        out = np.empty(self.rows)
        self.forward(call.read(x, self.columns), call.write(out, self.rows))
        return out

    def apply_adjoint(self, r):
        """Return H' r as a flat array."""
        cdef Owner call = Owner()
        out = np.empty(self.columns)
        self.adjoint(call.read(r, self.rows), call.write(out, self.columns))
        return out

    def squared_column_norms(self, weights=None):
        """Return the diagonal of H' H, or of H' diag(weights) H."""
        cdef Owner call = Owner()
        out = np.empty(self.columns)
        weights = np.ones(self.rows) if weights is None else weights
        self.column_squares(call.read(weights, self.rows), call.write(out, self.columns))
        return out


cdef class PythonMap(LinearMap):
    """A pair of Python functions on flat arrays. Each call takes the GIL."""

    cdef object forward_function, adjoint_function

    def __init__(self, Py_ssize_t rows, Py_ssize_t columns, forward, adjoint):
        super().__init__(rows, columns)
        self.forward_function = forward
        self.adjoint_function = adjoint

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        with gil:
            _call(self.forward_function, self.columns, x, self.rows, out)

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        with gil:
            _call(self.adjoint_function, self.rows, r, self.columns, out)


cdef int _call(
    function, Py_ssize_t size, const double* vector, Py_ssize_t out_size, double* out
) except -1:
    cdef Owner call = Owner()
    argument = np.empty(size)
    copy(size, vector, call.write(argument, size))
    copy(out_size, call.read(function(argument), out_size), out)
