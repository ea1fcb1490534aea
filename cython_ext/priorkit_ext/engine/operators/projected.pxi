"""A map less what a few other columns explain of it."""

from priorkit_ext.vector cimport add_scaled, dot, multiply, weighted_dot


cdef class ProjectedMap(LinearMap):
    """H - Q C, where `basis` holds the columns of Q as rows, and `loadings` is C."""

    cdef LinearMap inner
    cdef Py_ssize_t rank
    cdef const double* basis
    cdef const double* loadings
    cdef double* work

    def __init__(self, LinearMap inner not None, basis, loadings):
        super().__init__(inner.rows, inner.columns)
        self.inner, self.rank = inner, len(basis)
        self.basis = self.read(basis, self.rank * self.rows)
        self.loadings = self.read(loadings, self.rank * self.columns)
        self.work = self.scratch(self.columns)

    cdef inline const double* direction(self, Py_ssize_t a) noexcept nogil:
        return self.basis + a * self.rows

    cdef inline const double* loading(self, Py_ssize_t a) noexcept nogil:
        return self.loadings + a * self.columns

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t a
        self.inner.forward(x, out)
        for a in range(self.rank):
            add_scaled(self.rows, -dot(self.columns, self.loading(a), x), self.direction(a), out)

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        cdef Py_ssize_t a
        self.inner.adjoint(r, out)
        for a in range(self.rank):
            add_scaled(self.columns, -dot(self.rows, self.direction(a), r), self.loading(a), out)

    cdef int add_column(self, Py_ssize_t j, double factor, double* out) except -1 nogil:
        cdef Py_ssize_t a
        self.inner.add_column(j, factor, out)
        for a in range(self.rank):
            add_scaled(self.rows, -factor * self.loading(a)[j], self.direction(a), out)

    cdef double column_dot(self, Py_ssize_t j, const double* r) except? -1 nogil:
        cdef Py_ssize_t a
        cdef double product = self.inner.column_dot(j, r)
        for a in range(self.rank):
            product -= self.loading(a)[j] * dot(self.rows, self.direction(a), r)
        return product

    cdef double weighted_column_dot(
        self, Py_ssize_t j, const double* weights, const double* r
    ) except? -1 nogil:
        cdef Py_ssize_t a
        cdef double product = self.inner.weighted_column_dot(j, weights, r)
        for a in range(self.rank):
            product -= self.loading(a)[j] * weighted_dot(self.rows, self.direction(a), weights, r)
        return product

    cdef int column_squares(self, const double* weights, double* out) except -1 nogil:
        # diag(H'WH - 2 H'WQ C + C'Q'WQ C), a direction of Q at a time
        cdef Py_ssize_t a, b, j
        cdef const double* loading
        cdef double overlap
        self.inner.column_squares(weights, out)
        for a in range(self.rank):
            multiply(self.rows, weights, self.direction(a), self._column)
            self.inner.adjoint(self._column, self.work)
            for b in range(a + 1):
                overlap = dot(self.rows, self._column, self.direction(b)) * (0.5 if a == b else 1)
                add_scaled(self.columns, -overlap, self.loading(b), self.work)
            loading = self.loading(a)
            for j in range(self.columns):
                out[j] -= 2 * loading[j] * self.work[j]
        for j in range(self.columns):
            out[j] = max(out[j], 0.0)
