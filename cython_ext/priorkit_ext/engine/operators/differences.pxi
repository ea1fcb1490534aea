"""The map from a series to some of its values, followed by their differences."""

from priorkit_ext.vector cimport add_scaled, copy, fill, multiply


cdef class ValuesAndDifferencesMap(SparseMap):
    """`matrix` is the same map. It takes the `chosen` values, which rise, times `gains`."""

    cdef const Py_ssize_t* chosen
    cdef const double* gains
    cdef Py_ssize_t count

    def __init__(self, matrix, chosen, gains):
        super().__init__(matrix)
        self.count = len(chosen)
        if self.rows != 2 * self.count - 1 or not 0 <= chosen.min() <= chosen.max() < self.columns:
            raise ValueError("the chosen values do not fit the matrix")
        self.chosen = self.read_indices(chosen, self.count)
        self.gains = self.read(gains, self.count)

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t i, count = self.count
        if count == self.columns:
            multiply(count, self.gains, x, out)
        else:
            for i in range(count):
                out[i] = self.gains[i] * x[self.chosen[i]]
        copy(count - 1, out + 1, out + count)
        add_scaled(count - 1, -1, out, out + count)

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        cdef Py_ssize_t i, count = self.count
        cdef double* own = out if count == self.columns else self._column
        copy(count, r, own)
        add_scaled(count - 1, -1, r + count, own)
        add_scaled(count - 1, 1, r + count, own + 1)
        multiply(count, self.gains, own, own)
        if own != out:
            fill(self.columns, 0, out)
            for i in range(count):
                out[self.chosen[i]] = own[i]
