"""Metropolis moves on the variances of a window, with its entries integrated out.

A spike is a site whose variance is above a threshold, large enough for the data to see. A move
shifts up to two spikes, by swapping their variances with a neighbour's, and may also give birth
to a spike or end one. A shift with a birth splits a spike; with a death it merges two.
A newborn's variance is threshold / U^2, and the variance left by a death comes from the prior.
"""

from libc.math cimport NAN, fmax, lgamma, log

from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng, accept, gamma, uniform

# Both in units of the noise variance of one entry. Past the ceiling, removing a variance would
# cancel too many digits, so windows that hold one are left to plain Gibbs.
cdef double THRESHOLD = 4, CEILING = 1e9


cdef class SpikeMoves(Owner):
    """A shift goes by one of `lags`, with either sign; a split lands within `reach`.

    Each try takes one of `kinds`: twice the number of shifts, plus 1 for a birth or death.
    """

    cdef Window window
    cdef Rng rng
    cdef const Py_ssize_t* lags
    cdef const Py_ssize_t* kinds
    cdef Py_ssize_t lag_count, kind_count, reach, tries
    cdef double shape, rate, threshold, ceiling, log_normaliser
    cdef Py_ssize_t* spikes
    cdef Py_ssize_t spike_count
    # The proposal in hand.
    cdef int count
    cdef Py_ssize_t[5] sites
    cdef double[5] variances
    cdef double digits

    def __init__(self, Window window not None, lags, kinds, Py_ssize_t reach, Py_ssize_t tries):
        if not (len(lags) and len(kinds) and reach > 0 and 1 <= min(kinds) <= max(kinds) <= 5):
            raise ValueError("there must be lags, kinds from 1 to 5, and a positive reach")
        self.window, self.reach, self.tries = window, reach, tries
        self.lag_count, self.kind_count = 2 * len(lags), len(kinds)
        self.lags = self.read_indices([*lags, *[-lag for lag in lags]], self.lag_count)
        self.kinds = self.read_indices(kinds, self.kind_count)
        self.spikes = self.index_scratch(window.capacity + 1)

    # Move the window's variances, whose inverses are Gamma(shape, rate) a priori.
    cdef void run(self, Rng rng, double shape, double rate) noexcept nogil:
        cdef double precision = 0, largest = 0
        cdef Py_ssize_t j, _
        for j in range(self.window.size):
            precision = fmax(precision, self.window.gram[j * (self.window.stride + 1)])
            largest = fmax(largest, self.window.variances[j])
        if not (precision > 0 and largest < CEILING / precision):
            return
        self.rng, self.shape, self.rate = rng, shape, rate
        self.threshold = fmax(THRESHOLD / precision, 4 * rate / shape)
        self.ceiling = CEILING / precision
        self.log_normaliser = shape * log(rate) - lgamma(shape) - 0.5 * log(0.25 * self.threshold)
        self.window.collapse()
        self._list_spikes()
        for _ in range(self.tries):
            self._try()

    cdef void _list_spikes(self) noexcept nogil:
        cdef Py_ssize_t j, count = 0
        for j in range(self.window.size):
            self.spikes[count] = j
            count += self.window.variances[j] > self.threshold
        self.spike_count = count

    cdef inline Py_ssize_t _below(self, Py_ssize_t stop) noexcept nogil:
        # The small choices of one try are successive digits of one uniform variate.
        self.digits *= stop
        cdef Py_ssize_t digit = <Py_ssize_t>self.digits
        self.digits -= digit
        return digit

    cdef inline bint _stage(self, Py_ssize_t site, double variance) noexcept nogil:
        cdef int k
        for k in range(self.count):
            if self.sites[k] == site:
                return False
        self.sites[self.count], self.variances[self.count] = site, variance
        self.count += 1
        return True

    cdef inline bint _stage_shift(self) noexcept nogil:
        cdef const double* variances = self.window.variances
        cdef Py_ssize_t origin = self.spikes[self._below(self.spike_count)]
        cdef Py_ssize_t goal = origin + self.lags[self._below(self.lag_count)]
        return (
            0 <= goal < self.window.size
            and self._stage(goal, variances[origin])
            and self._stage(origin, variances[goal])
        )

    cdef inline double _log_birth_odds(self, double variance, Py_ssize_t spikes) noexcept nogil:
        # The prior over the proposal density, for the birth that makes this many spikes.
        cdef double places = 2 * self.reach + 1 if self.count else self.window.size
        cdef double odds = self.log_normaliser + log(places / spikes) - self.rate / variance
        return odds if self.shape == 0.5 else odds + (0.5 - self.shape) * log(variance)

    cdef inline double _stage_birth(self) noexcept nogil:
        cdef Py_ssize_t site
        if self.count:
            site = self.sites[1] + self._below(2 * self.reach + 1) - self.reach
        else:
            site = self._below(self.window.size)
        if not 0 <= site < self.window.size or self.window.variances[site] > self.threshold:
            return NAN
        cdef double variance = uniform(self.rng)
        variance = self.threshold / (variance * variance)
        cdef double odds = self._log_birth_odds(variance, self.spike_count + 1)
        return odds if variance < self.ceiling and self._stage(site, variance) else NAN

    cdef inline double _stage_death(self) noexcept nogil:
        if self.spike_count <= self.count // 2:
            return NAN
        cdef Py_ssize_t site = self.spikes[self._below(self.spike_count)]
        if self.count and not -self.reach <= site - self.sites[0] <= self.reach:
            return NAN
        cdef double odds = self._log_birth_odds(self.window.variances[site], self.spike_count)
        if not self._stage(site, 0):
            return NAN
        self.variances[self.count - 1] = self.rate / gamma(self.rng, self.shape)
        return -odds if self.variances[self.count - 1] <= self.threshold else NAN

    cdef inline void _try(self) noexcept nogil:
        self.digits, self.count = uniform(self.rng), 0
        cdef Py_ssize_t kind = self.kinds[self._below(self.kind_count)], shifts = kind // 2
        cdef Py_ssize_t fewer = self.spike_count, _
        cdef double log_ratio = 0, picks
        cdef int k
        if self.spike_count < shifts:
            return
        for _ in range(shifts):
            if not self._stage_shift():
                return
        if kind % 2:
            if self._below(2):
                log_ratio = self._stage_birth()
                picks = fewer / (fewer + 1.0)
            else:
                log_ratio = self._stage_death()
                picks = fewer / (fewer - 1.0)
            if log_ratio != log_ratio:
                return
            if shifts:  # the way back picks the shifted spikes from a list of another length
                log_ratio += shifts * log(picks)
        log_ratio += self.window.log_gain(self.count, self.sites, self.variances)
        if accept(self.rng, log_ratio):
            for k in range(self.count):
                self.window.change(self.sites[k], self.variances[k])
            self._list_spikes()
