"""Normal noise with a level for each set of data."""

from libc.math cimport M_PI, log

from priorkit_ext.random cimport Rng
from priorkit_ext.terms cimport GammaForm, LikelihoodTerm
from priorkit_ext.vector cimport fill, squared_distance


cdef class NoiseBySet(LikelihoodTerm):
    """Parameters: the standard deviation of each set, which is rows ends[k]:ends[k + 1]."""

    cdef object given_ends
    cdef const Py_ssize_t* ends
    cdef Py_ssize_t count

    def __init__(self, ends):
        self.given_ends, self.count = ends, len(ends) - 1

    def prepare(self, shape):
        if self.given_ends[self.count] != self.size or self.count > self.values.size:
            raise ValueError("the sets do not make up the data")
        self.ends = self.read_indices(self.given_ends, self.count + 1)

    cdef inline Py_ssize_t rows(self, Py_ssize_t k) noexcept nogil:
        return self.ends[k + 1] - self.ends[k]

    cdef inline double misfit(self, Py_ssize_t k, const double* fit) noexcept nogil:
        return squared_distance(self.rows(k), self.y + self.ends[k], fit + self.ends[k])

    cdef double log_density(self, const double* fit) except? -1 nogil:
        cdef Py_ssize_t k
        cdef double total = 0, variance
        for k in range(self.count):
            variance = self.parameters[k] * self.parameters[k]
            total += self.rows(k) * log(2 * M_PI * variance) + self.misfit(k, fit) / variance
        return -0.5 * total

    cdef int curvature(self, const double* fit, double* out) except -1 nogil:
        cdef Py_ssize_t k
        for k in range(self.count):
            fill(self.rows(k), 1 / (self.parameters[k] * self.parameters[k]), out + self.ends[k])

    cdef int draw_precisions(self, const double* fit, Rng rng, double* out) except -1 nogil:
        self.curvature(fit, out)

    cdef int gradient(self, const double* fit, double* out) except -1 nogil:
        cdef Py_ssize_t i
        self.curvature(fit, out)
        for i in range(self.size):
            out[i] *= self.y[i] - fit[i]

    cdef int gamma_form(self, Py_ssize_t index, const double* fit, GammaForm* out) except -1 nogil:
        if index >= self.count:
            return 0
        out.power, out.exponent, out.rate = -2, -self.rows(index), 0.5 * self.misfit(index, fit)
        return 1
