"""Independent Student-t entries."""

from libc.math cimport M_PI, lgamma, log, log1p

from priorkit_ext.random cimport Rng, gamma
from priorkit_ext.terms cimport PriorTerm
from priorkit_ext.vector cimport fill

# Above this, the two log gammas of the normaliser cancel, and 1 + square rounds the square away.
cdef double NEARLY_NORMAL = 1e4


cdef class StudentTerm(PriorTerm):
    """Parameters: df, location, scale."""

    cdef double log_density(self, const double* x) except? -1 nogil:
        cdef double df = self.parameters[0], location = self.parameters[1]
        cdef double unit = 1 / (df * self.parameters[2] * self.parameters[2])
        cdef double square, logs = 0, pending = 1, normaliser
        cdef Py_ssize_t j
        for j in range(self.size):
            square = unit * (x[j] - location) * (x[j] - location)
            if df < NEARLY_NORMAL and pending < 1e150 and square < 1e150:
                pending *= 1 + square  # one logarithm serves many entries
            else:
                logs += log(pending) + log1p(square)
                pending = 1
        if df < NEARLY_NORMAL:
            normaliser = lgamma(0.5 * df + 0.5) - lgamma(0.5 * df)
        else:
            normaliser = 0.5 * (log(0.5 * df) - 0.5 / df)
        normaliser += 0.5 * log(unit / M_PI)
        return self.size * normaliser - 0.5 * (df + 1) * (logs + log(pending))

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        cdef double df = self.parameters[0], location = self.parameters[1]
        cdef double floor = df * self.parameters[2] * self.parameters[2]
        cdef Py_ssize_t j
        for j in range(self.size):
            out[j] = (df + 1) / (floor + (x[j] - location) * (x[j] - location))

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        cdef double location = self.parameters[1]
        cdef Py_ssize_t j
        self.curvature(x, out)
        for j in range(self.size):
            out[j] *= location - x[j]

    cdef int mixture_mean(self, double* out) except -1 nogil:
        fill(self.size, self.parameters[1], out)

    cdef int draw_precisions(self, const double* x, Rng rng, double* out) except -1 nogil:
        cdef double shape = 0.5 * self.parameters[0] + 0.5
        cdef Py_ssize_t j
        self.curvature(x, out)  # the conditional mean
        for j in range(self.size):
            out[j] *= gamma(rng, shape) / shape
