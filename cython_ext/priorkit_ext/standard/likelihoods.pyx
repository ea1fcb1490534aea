"""Gaussian, Student-t and Huber noise."""

from libc.math cimport M_PI, erf, exp, fabs, fmax, fmin, lgamma, log, log1p, sqrt

from priorkit_ext.random cimport Rng, gamma
from priorkit_ext.terms cimport GammaForm, LikelihoodTerm
from priorkit_ext.vector cimport fill, squared_distance


cdef class GaussianNoise(LikelihoodTerm):
    """Parameters: noise_variance, noise_sd. One of them is NaN."""

    cdef double noise_precision(self) except? -1 nogil:
        if self.parameters[0] == self.parameters[0]:
            return 1 / self.parameters[0]
        return 1 / (self.parameters[1] * self.parameters[1])

    cdef double log_density(self, const double* fit) except? -1 nogil:
        cdef double precision = self.noise_precision()
        return 0.5 * (
            self.size * log(precision / (2 * M_PI))
            - precision * squared_distance(self.size, self.y, fit)
        )

    cdef int gradient(self, const double* fit, double* out) except -1 nogil:
        cdef double precision = self.noise_precision()
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = precision * (self.y[i] - fit[i])

    cdef int curvature(self, const double* fit, double* out) except -1 nogil:
        fill(self.size, self.noise_precision(), out)

    cdef int gamma_form(self, Py_ssize_t index, const double* fit, GammaForm* out) except -1 nogil:
        out.power = -1 if index == 0 else -2
        out.exponent = 0.5 * self.size * out.power
        out.rate = 0.5 * squared_distance(self.size, self.y, fit)
        return 1


cdef class StudentNoise(LikelihoodTerm):
    """Parameters: df, noise_sd."""

    cdef inline double spread(self) noexcept nogil:
        return self.parameters[0] * self.parameters[1] * self.parameters[1]

    cdef double log_density(self, const double* fit) except? -1 nogil:
        cdef double df = self.parameters[0], inverse = 1 / self.spread(), total = 0
        cdef double product = 1, term
        cdef Py_ssize_t i
        # Multiplying the terms saves most of the logarithms, but would round away tiny ones.
        for i in range(self.size):
            term = (self.y[i] - fit[i]) * (self.y[i] - fit[i]) * inverse
            if df > 1e4 or term > 1e100:
                total += log1p(term)
                continue
            product *= 1 + term
            if product > 1e200:
                total += log(product)
                product = 1
        total += log(product)
        return (
            self.size * (_log_gamma_ratio(df) + 0.5 * log(inverse / M_PI)) - 0.5 * (df + 1) * total
        )

    cdef int curvature(self, const double* fit, double* out) except -1 nogil:
        cdef double spread = self.spread(), weight = self.parameters[0] + 1
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = weight / (spread + (self.y[i] - fit[i]) * (self.y[i] - fit[i]))

    cdef int gradient(self, const double* fit, double* out) except -1 nogil:
        cdef Py_ssize_t i
        self.curvature(fit, out)
        for i in range(self.size):
            out[i] *= self.y[i] - fit[i]

    cdef int draw_precisions(self, const double* fit, Rng rng, double* out) except -1 nogil:
        cdef double shape = 0.5 * (self.parameters[0] + 1)
        cdef Py_ssize_t i
        self.curvature(fit, out)
        for i in range(self.size):
            out[i] *= gamma(rng, shape) / shape


cdef double _log_gamma_ratio(double df) noexcept nogil:
    # log Gamma((df + 1)/2) - log Gamma(df/2), by its series where the two would cancel.
    if df > 1e4:
        return 0.5 * log(0.5 * df) - 0.25 / df
    return lgamma(0.5 * (df + 1)) - lgamma(0.5 * df)


cdef class HuberNoise(LikelihoodTerm):
    """Parameters: noise_sd, threshold."""

    cdef double log_density(self, const double* fit) except? -1 nogil:
        cdef double sd = self.parameters[0], k = self.parameters[1], total = 0, size, capped
        cdef Py_ssize_t i
        for i in range(self.size):
            size = fabs(self.y[i] - fit[i]) / sd
            capped = size if size < k else k
            total += capped * (size - 0.5 * capped)
        cdef double mass = sqrt(2 * M_PI) * erf(k / sqrt(2.0)) + 2 * exp(-0.5 * k * k) / k
        return -total - self.size * log(sd * mass)

    cdef int gradient(self, const double* fit, double* out) except -1 nogil:
        cdef double sd = self.parameters[0], k = self.parameters[1]
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = fmax(-k, fmin(k, (self.y[i] - fit[i]) / sd)) / sd

    cdef int curvature(self, const double* fit, double* out) except -1 nogil:
        cdef double sd = self.parameters[0], k = self.parameters[1]
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = k / (sd * fmax(k * sd, fabs(self.y[i] - fit[i])))
