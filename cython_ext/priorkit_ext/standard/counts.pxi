"""Binomial, negative binomial and Poisson data. Weights multiply each datum's log density."""

import numpy as np

from libc.math cimport INFINITY, NAN, exp, fabs, lgamma, log, log1p
from libc.string cimport memcmp

from priorkit_ext.link cimport LinkTerm
from priorkit_ext.random cimport Rng
from priorkit_ext.vector cimport copy, dot, multiply


cdef enum:
    TABULATED = 512  # counts below this share their logarithms


cdef inline double unless_overflown(double log_probability) noexcept nogil:
    return log_probability if log_probability < 1e100 else -INFINITY


cdef class Counts(LinkTerm):
    """Keeps what depends on y alone, and notices when the testing kit overwrites that."""

    cdef object given_weights
    cdef const double* weights
    cdef double* seen
    cdef double* events  # weights * y
    cdef double constant

    def __init__(self, weights):
        self.given_weights = weights

    def prepare(self, shape):
        given = np.ones(self.size) if self.given_weights is None else self.given_weights
        self.weights = self.read(given, self.size)
        self.seen, self.events = self.scratch(self.size), self.scratch(self.size)
        self.constant = NAN

    cdef double log_ways(self, Py_ssize_t i) noexcept nogil:
        return -lgamma(self.y[i] + 1) if self.y[i] > 1 else 0

    # Returns whether y is new.
    cdef bint follow_data(self) noexcept nogil:
        cdef Py_ssize_t i
        if self.constant == self.constant and not memcmp(
            self.y, self.seen, self.size * sizeof(double)
        ):
            return False
        copy(self.size, self.y, self.seen)
        multiply(self.size, self.weights, self.y, self.events)
        self.constant = 0
        for i in range(self.size):
            self.constant += self.weights[i] * self.log_ways(i)
        return True


cdef class PoissonCounts(Counts):
    """The fit is the log of the mean."""

    cdef double log_density(self, const double* fit) except? -1 nogil:
        self.follow_data()
        return unless_overflown(
            self.constant + poisson_sum(self.size, self.events, self.weights, fit)
        )

    cdef int information(self, const double* fit, double* out) except -1 nogil:
        scaled_exp(self.size, self.weights, fit, out)

    cdef int gradient(self, const double* fit, double* out) except -1 nogil:
        cdef Py_ssize_t i
        self.information(fit, out)
        for i in range(self.size):
            out[i] = self.weights[i] * self.y[i] - out[i]


cdef class IdentityPoissonCounts(PoissonCounts):
    """The fit is the mean."""

    cdef double log_density(self, const double* fit) except? -1 nogil:
        cdef Py_ssize_t i
        cdef double total = 0
        self.follow_data()
        for i in range(self.size):
            if fit[i] < 0:
                return -INFINITY
            if self.events[i]:
                total += self.events[i] * log(fit[i])
        return unless_overflown(self.constant + total - dot(self.size, self.weights, fit))

    cdef int information(self, const double* fit, double* out) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):  # near 0 a datum's density falls by e over a unit
            out[i] = self.weights[i] / max(fit[i], 1.0 if self.y[i] == 0 else 1e-6)

    cdef int gradient(self, const double* fit, double* out) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = self.weights[i] * ((self.y[i] / fit[i] if self.y[i] else 0) - 1)


cdef class LogisticCounts(Counts):
    """The log density is the sum of events fit - totals log(1 + exp(fit + log_odds)).

    Given w ~ PG(totals, fit + log_odds), that is Gaussian in the fit, of precision w.
    """

    cdef double* totals
    cdef double log_odds, rising

    def prepare(self, shape):
        Counts.prepare(self, shape)
        self.totals = self.scratch(self.size)

    cdef void refresh(self) noexcept nogil:
        self.follow_data()

    cdef double log_density(self, const double* fit) except? -1 nogil:
        self.refresh()
        cdef double total = logistic_sum(self.size, self.events, self.totals, fit, self.log_odds)
        return unless_overflown(self.constant + self.rising + total)

    cdef int gradient(self, const double* fit, double* out) except -1 nogil:
        self.refresh()
        logistic_slopes(self.size, self.events, self.totals, fit, self.log_odds, out)

    cdef int information(self, const double* fit, double* out) except -1 nogil:
        cdef Py_ssize_t i
        cdef double odds
        self.refresh()
        for i in range(self.size):
            odds = exp(-fabs(fit[i] + self.log_odds))
            out[i] = self.totals[i] * odds / ((1 + odds) * (1 + odds))

    cdef int draw_working_data(
        self, const double* fit, Rng rng, double* precisions, double* data
    ) except -1 nogil:
        cdef Py_ssize_t i
        self.refresh()
        for i in range(self.size):
            precisions[i], data[i] = 1e-100, 0
            if self.totals[i] > 0:
                precisions[i] += polya_gamma(rng, self.totals[i], fit[i] + self.log_odds)
                data[i] = (self.events[i] - 0.5 * self.totals[i]) / precisions[i] - self.log_odds


cdef class BinomialCounts(LogisticCounts):
    """The fit is the log odds of a success."""

    cdef object given_trials
    cdef const double* trials
    cdef bint are_single

    def __init__(self, weights, trials):
        super().__init__(weights)
        self.given_trials = trials

    def prepare(self, shape):
        LogisticCounts.prepare(self, shape)
        self.trials = self.read(np.broadcast_to(self.given_trials, shape), self.size)
        multiply(self.size, self.weights, self.trials, self.totals)
        self.are_single = self.given_weights is None and np.all(np.equal(self.given_trials, 1))

    cdef double log_density(self, const double* fit) except? -1 nogil:
        if self.are_single:
            return unless_overflown(bernoulli_sum(self.size, self.y, fit))
        return LogisticCounts.log_density(self, fit)

    cdef double log_ways(self, Py_ssize_t i) noexcept nogil:
        cdef double y = self.y[i], trials = self.trials[i]
        return lgamma(trials + 1) - lgamma(y + 1) - lgamma(trials - y + 1) if 0 < y < trials else 0


cdef inline double log_rise(double y, double size) noexcept nogil:
    # log(Gamma(y + size) / (Gamma(size) size^y)), by Stirling's series where that would cancel.
    if size < 1e4:
        return lgamma(y + size) - lgamma(size) - y * log(size)
    return (y + size - 0.5) * log1p(y / size) - y - y / (12 * size * (y + size))


cdef class NegativeBinomialCounts(LogisticCounts):
    """The fit is the log of the mean. Parameter: dispersion."""

    cdef double dispersion
    cdef double* tallies  # the summed weights of the data with each small count
    cdef Py_ssize_t longest

    def prepare(self, shape):
        LogisticCounts.prepare(self, shape)
        self.tallies = self.scratch(TABULATED)

    cdef inline bint is_tabulated(self, double y) noexcept nogil:
        return 0 <= y < <double>TABULATED and y == <Py_ssize_t>y

    cdef void tabulate(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(TABULATED):
            self.tallies[i] = 0
        self.longest = 0
        for i in range(self.size):
            if self.is_tabulated(self.y[i]):
                self.tallies[<Py_ssize_t>self.y[i]] += self.weights[i]
                self.longest = max(self.longest, <Py_ssize_t>self.y[i])

    cdef void refresh(self) noexcept nogil:
        cdef Py_ssize_t i
        if self.follow_data():
            self.tabulate()
        elif self.dispersion == self.parameters[0]:
            return
        self.dispersion = self.parameters[0]
        cdef double size = 1 / self.dispersion, rise = 0
        self.log_odds, self.rising = log(self.dispersion), 0
        for i in range(1, self.longest):
            rise += log1p(i * self.dispersion)
            self.rising += self.tallies[i + 1] * rise
        for i in range(self.size):
            self.totals[i] = self.events[i] + self.weights[i] * size
            if not self.is_tabulated(self.y[i]):
                self.rising += self.weights[i] * log_rise(self.y[i], size)
