"""The map from changes of slope to a broken line."""


cdef class RampsMap(LinearMap):
    """Column j is max(t - times[j], 0), for each of the rising times but the last."""

    cdef const double* times

    def __init__(self, times):
        super().__init__(len(times), len(times) - 1)
        self.times = self.read(times, self.rows)

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t j
        cdef double slope = 0
        out[0] = 0
        for j in range(self.columns):
            slope += x[j]
            out[j + 1] = out[j] + slope * (self.times[j + 1] - self.times[j])

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        cdef Py_ssize_t j
        cdef double mass = 0, moment = 0
        for j in range(self.columns - 1, -1, -1):
            mass += r[j + 1]
            moment += mass * (self.times[j + 1] - self.times[j])
            out[j] = moment

    cdef const double* _unit_response(self, Py_ssize_t j) except NULL nogil:
        cdef Py_ssize_t i
        cdef double knot = self.times[j]
        for i in range(self.rows):
            self._column[i] = max(self.times[i] - knot, 0.0)
        return self._column

    cdef int column_squares(self, const double* weights, double* out) except -1 nogil:
        cdef Py_ssize_t j
        cdef double mass = 0, moment = 0, square = 0, step
        for j in range(self.columns - 1, -1, -1):
            step = self.times[j + 1] - self.times[j]
            mass += weights[j + 1]
            square += step * (2 * moment + step * mass)
            moment += step * mass
            out[j] = square
