"""Spares a matrix-free operator the products that the columns read lately can give."""

cimport cython

from priorkit_ext.maps cimport LinearMap
from priorkit_ext.nonzeros cimport list_nonzeros
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.vector cimport fill


@cython.final
cdef class KeptColumns(LinearMap):
    """Keeps `slots` columns of `inner`, and sums them for an x with at most `few` non-zeros.

    The way in which a product is found depends on x alone, so no draw depends on what is kept.
    """

    cdef LinearMap inner
    cdef RecentVectors kept
    cdef Py_ssize_t few
    cdef Py_ssize_t* nonzeros

    def __init__(self, LinearMap inner not None, Py_ssize_t slots, Py_ssize_t few):
        super().__init__(inner.rows, inner.columns)
        self.inner, self.few = inner, few
        self.kept = RecentVectors(self.columns, self.rows, max(slots, 1))
        self.nonzeros = self.index_scratch(self.columns)

    cdef const double* _unit_response(self, Py_ssize_t j) except NULL nogil:
        if self.kept.holds(j):
            return self.kept.use(j)
        cdef double* column = self.kept.admit(j)
        fill(self.rows, 0, column)
        self.inner.add_column(j, 1, column)
        return column

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t k, count = list_nonzeros(self.columns, x, self.nonzeros)
        if count > self.few:
            return self.inner.forward(x, out)
        fill(self.rows, 0, out)
        for k in range(count):
            self.add_column(self.nonzeros[k], x[self.nonzeros[k]], out)

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        return self.inner.adjoint(r, out)

    cdef int column_squares(self, const double* weights, double* out) except -1 nogil:
        return self.inner.column_squares(weights, out)


def keep_columns(Posterior posterior not None, Py_ssize_t slots, Py_ssize_t few):
    """Let every move of the chain see its operator through `KeptColumns`."""
    posterior.operator = KeptColumns(posterior.operator, slots, few)
