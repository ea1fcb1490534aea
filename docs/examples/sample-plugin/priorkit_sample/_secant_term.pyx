"""The formulas of the hyperbolic secant prior. Chains call them without the GIL."""

from libc.math cimport M_PI, exp, fabs, log, log1p, tanh

from priorkit_ext.abi cimport ABI
from priorkit_ext.terms cimport PriorTerm

BUILT_FOR = ABI


cdef class SecantTerm(PriorTerm):
    """Parameter: scale. The chain may change it between calls, so each call reads it."""

    cdef double log_density(self, const double* x) except? -1 nogil:
        cdef double scale = self.parameters[0], z
        cdef double total = self.size * log(M_PI * scale / 2)
        cdef Py_ssize_t j
        for j in range(self.size):
            z = fabs(x[j]) / scale
            total += z + log1p(exp(-2 * z))  # log(2 cosh z), which would overflow as written
        return -total

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        cdef double scale = self.parameters[0]
        cdef Py_ssize_t j
        for j in range(self.size):
            out[j] = -tanh(x[j] / scale) / scale

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        # log cosh is concave in z^2, so its slope over z gives a majorant.
        cdef double scale = self.parameters[0], z
        cdef Py_ssize_t j
        for j in range(self.size):
            z = x[j] / scale
            out[j] = (tanh(z) / z if z != 0 else 1) / (scale * scale)
