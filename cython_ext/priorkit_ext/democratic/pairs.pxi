"""The democratic prior of N complex entries: rate^2N exp(-rate max|z|) / ((2N)! pi^N)."""

from libc.math cimport M_PI, lgamma, log, sqrt

from priorkit_ext.l1_projection cimport l1_threshold
from priorkit_ext.terms cimport GammaForm, PriorTerm
from priorkit_ext.vector cimport fill


cdef class DemocraticPairsTerm(PriorTerm):
    """Parameter: rate. x holds each real part followed by its imaginary part."""

    cdef double log_volume
    cdef double* moduli

    def prepare(self, shape):
        if self.size % 2:
            raise ValueError("x does not consist of pairs")
        self.log_volume = lgamma(self.size + 1) + self.size // 2 * log(M_PI)
        self.moduli = self.scratch(self.size // 2)

    cdef double peak(self, const double* x) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size // 2):
            self.moduli[j] = sqrt(x[2 * j] * x[2 * j] + x[2 * j + 1] * x[2 * j + 1])
        return max_norm(self.size // 2, self.moduli)

    cdef double log_density(self, const double* x) except? -1 nogil:
        cdef double rate = self.parameters[0]
        return self.size * log(rate) - self.log_volume - rate * self.peak(x)

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        cdef double peak = self.peak(x)
        cdef Py_ssize_t i, top = max(_largest(self.size // 2, self.moduli, -1), 0)
        fill(self.size, 0, out)
        for i in range(2 * top, 2 * top + 2 if peak else 0):
            out[i] = -self.parameters[0] * x[i] / peak

    cdef int prox(self, const double* x, double step, double* out) except -1 nogil:
        # The moduli are clipped as real magnitudes are, and the phases stay.
        cdef Py_ssize_t i
        self.peak(x)
        cdef double budget = step * self.parameters[0]
        cdef double level = l1_threshold(self.size // 2, self.moduli, budget, out)
        for i in range(self.size):
            out[i] = x[i] * (level / self.moduli[i // 2] if self.moduli[i // 2] > level else 1)

    cdef int gamma_form(self, Py_ssize_t index, const double* x, GammaForm* out) except -1 nogil:
        out[0] = GammaForm(self.size, self.peak(x), 1)
        return 1
