"""Gaussian noise, to which some data add a much wider Gaussian spike."""

from libc.math cimport M_PI, exp, fabs, log, log1p

from priorkit_ext.log_sum cimport LogSum, add_log, log_sum
from priorkit_ext.random cimport Rng, uniform
from priorkit_ext.terms cimport LikelihoodTerm


cdef struct Mixture:
    double narrow  # the two precisions
    double wide
    double log_odds  # of a spike, at a residual of 0


cdef inline double _log_odds(Mixture mixture, double residual) noexcept nogil:
    return mixture.log_odds + 0.5 * (mixture.narrow - mixture.wide) * residual * residual


cdef class SpikyNoise(LikelihoodTerm):
    """Parameters: noise_sd, spike_sd, spike_fraction."""

    cdef Mixture mixture(self) noexcept nogil:
        cdef double variance = self.parameters[0] * self.parameters[0], share = self.parameters[2]
        cdef double wide = 1 / (variance + self.parameters[1] * self.parameters[1])
        return Mixture(1 / variance, wide, log(share) - log1p(-share) + 0.5 * log(wide * variance))

    cdef double log_density(self, const double* fit) except? -1 nogil:
        cdef Mixture mixture = self.mixture()
        cdef double total = 0, residual, log_odds
        cdef LogSum lesser = LogSum(0, 1)
        cdef Py_ssize_t i
        for i in range(self.size):
            residual = self.y[i] - fit[i]
            log_odds = _log_odds(mixture, residual)
            if log_odds > 0:
                total += mixture.log_odds - 0.5 * mixture.wide * residual * residual
            else:
                total -= 0.5 * mixture.narrow * residual * residual
            add_log(&lesser, 1 + exp(-fabs(log_odds)))
        return total + log_sum(lesser) + self.size * (
            log1p(-self.parameters[2]) + 0.5 * log(mixture.narrow / (2 * M_PI))
        )

    cdef int curvature(self, const double* fit, double* out) except -1 nogil:
        cdef Mixture mixture = self.mixture()
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = mixture.wide + (mixture.narrow - mixture.wide) / (
                1 + exp(_log_odds(mixture, self.y[i] - fit[i]))
            )

    cdef int gradient(self, const double* fit, double* out) except -1 nogil:
        cdef Py_ssize_t i
        self.curvature(fit, out)
        for i in range(self.size):
            out[i] *= self.y[i] - fit[i]

    cdef int draw_precisions(self, const double* fit, Rng rng, double* out) except -1 nogil:
        cdef Mixture mixture = self.mixture()
        cdef double odds
        cdef Py_ssize_t i
        for i in range(self.size):
            odds = exp(_log_odds(mixture, self.y[i] - fit[i]))
            out[i] = mixture.narrow if uniform(rng) < 1 / (1 + odds) else mixture.wide
