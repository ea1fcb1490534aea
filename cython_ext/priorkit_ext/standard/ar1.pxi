"""Stationary AR(1) noise, on the data followed by their differences."""

from libc.math cimport M_PI, NAN, log, pow

from priorkit_ext.random cimport Rng
from priorkit_ext.terms cimport GammaForm, LikelihoodTerm


cdef class Ar1Noise(LikelihoodTerm):
    """Parameters: noise_sd, correlation. `gaps` are the times between neighbouring data.

    With c_i = correlation^gap_i, the inverse of the correlation matrix is diag(a) + D' diag(b) D,
    where D takes differences, b_i = c_i / (1 - c_i^2) and a_i = 1 / (1 + c_(i-1)) + 1 / (1 + c_i)
    - 1, with c = 0 beyond the ends. So a and b are the precisions of independent rows.
    """

    cdef object given_gaps
    cdef const double* gaps
    cdef Py_ssize_t count
    cdef double* weights  # a, then b
    cdef double correlation, log_determinant

    def __init__(self, gaps):
        self.given_gaps = gaps

    def prepare(self, shape):
        if self.size != 2 * len(self.given_gaps) + 1:
            raise ValueError("AR(1) noise needs the data followed by their differences")
        self.count = len(self.given_gaps) + 1
        self.gaps = self.read(self.given_gaps, self.count - 1)
        self.weights, self.correlation = self.scratch(self.size), NAN

    cdef double precision(self) noexcept nogil:
        # Returns 1 / noise_sd^2, having brought the weights up to date.
        cdef Py_ssize_t i
        cdef double gap = NAN, c, share = 1, before = 1, b = 0, log_left = 0
        if self.parameters[1] != self.correlation:
            self.correlation, self.log_determinant = self.parameters[1], 0
            for i in range(self.count - 1):
                if self.gaps[i] != gap:
                    gap = self.gaps[i]
                    c = min(pow(self.correlation, gap), 1 - 1e-15)
                    share, log_left = 1 / (1 + c), log((1 - c) * (1 + c))
                    b = c * share / (1 - c)
                self.weights[i], self.weights[self.count + i] = before + share - 1, b
                self.log_determinant += log_left
                before = share
            self.weights[self.count - 1] = before
        return 1 / (self.parameters[0] * self.parameters[0])

    cdef double misfit(self, const double* fit) noexcept nogil:
        cdef Py_ssize_t i
        cdef double total = 0
        for i in range(self.size):
            total += self.weights[i] * (self.y[i] - fit[i]) * (self.y[i] - fit[i])
        return total

    cdef double log_density(self, const double* fit) except? -1 nogil:
        cdef double precision = self.precision()
        cdef double normaliser = self.count * log(precision / (2 * M_PI)) - self.log_determinant
        return 0.5 * (normaliser - precision * self.misfit(fit))

    cdef int curvature(self, const double* fit, double* out) except -1 nogil:
        cdef Py_ssize_t i
        cdef double precision = self.precision()
        for i in range(self.size):
            out[i] = precision * self.weights[i]

    cdef int draw_precisions(self, const double* fit, Rng rng, double* out) except -1 nogil:
        self.curvature(fit, out)

    cdef int gradient(self, const double* fit, double* out) except -1 nogil:
        cdef Py_ssize_t i
        self.curvature(fit, out)
        for i in range(self.size):
            out[i] *= self.y[i] - fit[i]

    cdef int gamma_form(self, Py_ssize_t index, const double* fit, GammaForm* out) except -1 nogil:
        if index != 0:
            return 0
        self.precision()
        out.power, out.exponent, out.rate = -2, -self.count, 0.5 * self.misfit(fit)
        return 1
