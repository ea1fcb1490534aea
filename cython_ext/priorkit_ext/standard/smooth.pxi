"""The prior with Gaussian differences."""

from libc.math cimport M_PI, log

from priorkit_ext.maps cimport LinearMap
from priorkit_ext.terms cimport GammaForm, PriorTerm
from priorkit_ext.vector cimport dot, fill, rescale


cdef class SmoothTerm(PriorTerm):
    """Parameter: sd. `describe(shape)` returns the map D, its rank and a bound on |D|^2."""

    cdef object describe
    cdef LinearMap differences
    cdef double rank, squared_norm
    cdef double* work

    def __init__(self, describe):
        self.describe = describe

    def prepare(self, shape):
        self.differences, self.rank, self.squared_norm = self.describe(shape)
        if self.differences is None or self.differences.columns != self.size:
            raise ValueError("the differences do not fit x")
        self.work = self.scratch(self.differences.rows)

    cdef double roughness(self, const double* x) except? -1 nogil:
        self.differences.forward(x, self.work)
        return dot(self.differences.rows, self.work, self.work)

    cdef double log_density(self, const double* x) except? -1 nogil:
        cdef double variance = self.parameters[0] * self.parameters[0]
        return -0.5 * (self.roughness(x) / variance + self.rank * log(2 * M_PI * variance))

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        self.differences.forward(x, self.work)
        self.differences.adjoint(self.work, out)
        rescale(self.size, -1 / (self.parameters[0] * self.parameters[0]), out)

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        fill(self.size, self.squared_norm / (self.parameters[0] * self.parameters[0]), out)

    cdef int gamma_form(self, Py_ssize_t index, const double* x, GammaForm* out) except -1 nogil:
        out[0] = GammaForm(-self.rank, 0.5 * self.roughness(x), -2)
        return 1
