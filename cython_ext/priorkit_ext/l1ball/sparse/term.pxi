"""The l1-ball prior with a Laplace base, its latent vector integrated out.

Xu and Duan (2022): Theorem 3 given a radius, (4) given a threshold, and (10), whose rate
should read 1/scale + 1/mean, under an exponential radius.
"""

import numpy as np

from libc.math cimport INFINITY, exp, expm1, fabs, lgamma, log, log1p

from priorkit_ext.l1ball.parameters cimport RADIUS, SCALE, THRESHOLD, ZERO_FRACTION
from priorkit_ext.nonzeros cimport list_nonzeros
from priorkit_ext.terms cimport PriorTerm
from priorkit_ext.vector cimport count_nonzero

# A norm this close to the radius, relatively, is on the boundary.
cdef double ON_BOUNDARY = 1e-9


cdef double _radius_growth(BallTerm term, Py_ssize_t count) noexcept nogil:
    if count == 0:
        return INFINITY
    cdef double scale = term.parameters[<int>SCALE]
    cdef double odds = (count + 1) / (2 * scale * (term.size - count))
    if count + 1 == term.size:  # the full support takes in the inside of the ball
        odds *= 1 + 1 / (term.radius_rate * scale)
    return odds


cdef double _log_fixed_growth(BallTerm term) noexcept nogil:
    # Every try of a birth or death asks, so it is kept until the parameters change.
    cdef double zero, nonzero, scale = term.scale(), share = term.parameters[<int>ZERO_FRACTION]
    if share != term._kept_share or scale != term._kept_scale:
        term._log_shares(&zero, &nonzero)
        term._kept_share, term._kept_scale = share, scale
        term._kept_growth = nonzero - zero - log(term.sides() * scale)
    return term._kept_growth


cdef class BallTerm(PriorTerm):
    """`scales` and `zero_fractions` give those parameters entry by entry, under no radius."""

    # With the radius integrated out, x with c non-zeros has density W(c) exp(-rate |x|_1).
    cdef double radius_rate  # of the radius's exponential hyperprior; 0 without one
    cdef public bint positive  # the non-zeros are then exponential; not under a radius
    cdef Py_ssize_t held_count
    cdef double held_norm
    cdef Py_ssize_t* _nonzeros
    cdef double _kept_share, _kept_scale, _kept_growth

    # Entry j has the rate rate() * rates[j] and the log growth log_growth() + log_factors[j].
    cdef object scales, zero_fractions
    cdef const double* rates
    cdef const double* log_factors
    cdef double largest_factor, least_factor
    cdef double log_empty  # the log probability that x is 0, given zero_fractions
    cdef double held_log_factor

    def __init__(self, scales=None, zero_fractions=None):
        self.scales, self.zero_fractions = scales, zero_fractions

    def prepare(self, shape):
        rates = np.ones(self.size) if self.scales is None else 1 / np.ravel(self.scales)
        factors = rates
        if self.zero_fractions is not None:
            zeros = np.ravel(self.zero_fractions)
            factors, self.log_empty = rates * (1 - zeros) / zeros, np.log(zeros).sum()
        self.rates = self.read(rates, self.size)
        self.log_factors = self.read(np.log(factors), self.size)
        self.largest_factor, self.least_factor = factors.max(), factors.min()
        self._nonzeros = self.index_scratch(self.size)

    cdef bint has_radius(self) noexcept nogil:
        return self.parameters[<int>RADIUS] == self.parameters[<int>RADIUS]

    cdef double sides(self) noexcept nogil:
        return 1 if self.positive else 2

    cdef double scale(self) noexcept nogil:
        return self.parameters[<int>SCALE] if self.scales is None else 1

    cdef double rate(self) noexcept nogil:
        return 1 / self.scale() + self.radius_rate

    cdef double rate_of(self, Py_ssize_t j) noexcept nogil:
        return self.rate() * self.rates[j]

    # How much the log odds that entry j is not zero exceed those that all entries share.
    cdef double log_preference(self, Py_ssize_t j) noexcept nogil:
        return self.log_factors[j] - (0 if self.scales is None else log(self.rates[j]))

    # What x[j] = value adds to the log density, beside W(count).
    cdef double log_entry(self, Py_ssize_t j, double value) noexcept nogil:
        return self.log_factors[j] - self.rate_of(j) * fabs(value) if value else 0

    cdef void _log_shares(self, double* zero, double* nonzero) noexcept nogil:
        cdef double fraction = self.parameters[<int>ZERO_FRACTION]
        if fraction == fraction:
            zero[0], nonzero[0] = log(fraction), log1p(-fraction)
        elif self.zero_fractions is not None:
            zero[0], nonzero[0] = 0, 0
        else:
            nonzero[0] = -self.parameters[<int>THRESHOLD] / self.parameters[<int>SCALE]
            zero[0] = log(-expm1(nonzero[0]))

    # W(count + 1) / W(count)
    cdef double growth(self, Py_ssize_t count) noexcept nogil:
        return _radius_growth(self, count) if self.has_radius() else exp(_log_fixed_growth(self))

    cdef double log_growth(self, Py_ssize_t count) noexcept nogil:
        return log(_radius_growth(self, count)) if self.has_radius() else _log_fixed_growth(self)

    # The prior probability of one support of this size, up to a factor that no parameter changes.
    cdef double log_support_probability(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t zeros = self.size - count
        cdef double zero, nonzero, scale = self.parameters[<int>SCALE]
        if not self.has_radius():
            self._log_shares(&zero, &nonzero)
            return self.log_empty + count * nonzero + (zeros * zero if zeros else 0)
        if count == 0:
            return -INFINITY
        return (
            log(scale) - count * log(scale * self.rate()) + lgamma(count + 1) + lgamma(zeros + 1)
            + (0 if zeros else log1p(1 / (self.radius_rate * scale)))
        )

    cdef int hold(self, const double* x) except -1 nogil:
        cdef Py_ssize_t j, k
        cdef double norm = 0, log_factor = 0
        self.held_count = list_nonzeros(self.size, x, self._nonzeros)
        for k in range(self.held_count):
            j = self._nonzeros[k]
            norm += self.rates[j] * fabs(x[j])
            log_factor += self.log_factors[j]
        self.held_norm, self.held_log_factor = norm, log_factor

    cdef double held_log_density(self) except? -1 nogil:
        cdef Py_ssize_t count = self.held_count, zeros = self.size - count
        cdef double scale = self.scale(), radius = self.parameters[<int>RADIUS]
        cdef double slab = -count * log(self.sides() * scale) - self.held_norm / scale
        if not self.has_radius():
            return slab + self.held_log_factor + self.log_support_probability(count)
        if fabs(self.held_norm - radius) <= ON_BOUNDARY * radius:
            return slab + log(scale) + lgamma(count + 1) + lgamma(zeros + 1) - lgamma(self.size + 1)
        return slab if zeros == 0 and self.held_norm < radius else -INFINITY

    cdef double log_density(self, const double* x) except? -1 nogil:
        self.hold(x)
        return self.held_log_density()

    cdef double log_unit(self, const double* x) except? -1 nogil:
        cdef Py_ssize_t j
        cdef double total = count_nonzero(self.size, x) * log(self.scale())
        if self.scales is not None:
            for j in range(self.size):
                total -= log(self.rates[j]) if x[j] else 0
        return total
