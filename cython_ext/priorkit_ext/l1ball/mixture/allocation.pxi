"""Allocation Gibbs that also draws the number of empty components.

This is the telescoping sampler of Fruehwirth-Schnatter, Malsiner-Walli and Gruen (2021). Given a
partition of n data into f groups, K components have a probability proportional to
p(K) K! / (K - f)! (K - 1)! / (K + n - 1)!.
"""

from libc.math cimport INFINITY, exp, fmax, lgamma, sqrt

from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport Rng, gamma, normal, uniform
from priorkit_ext.vector cimport fill, rescale, total


cdef Py_ssize_t _pick(Rng rng, Py_ssize_t size, const double* masses) noexcept nogil:
    cdef double level = 0
    cdef Py_ssize_t k, picked = 0
    for k in range(size):
        level += masses[k]
    level *= uniform(rng)
    for k in range(size - 1):
        level -= masses[k]
        picked += level >= 0
    return picked


cdef class Allocation(Move):
    """Leaves the components sorted by falling weight, and the unused ones drawn from the prior."""

    cdef SimplexTerm prior
    cdef MixtureTerm mixture
    cdef double* components
    # For each component: its data's number, and their sum and squares about its mean.
    cdef double* counts
    cdef double* sums
    cdef double* squares
    cdef double* odds

    def __init__(self, Posterior posterior):
        super().__init__(posterior, ("x", "means", "sds", "components"))
        self.prior = <SimplexTerm?>posterior.prior
        self.mixture = <MixtureTerm?>posterior.likelihood
        self.components = self.state.block("components", (), True)
        self.counts = self.scratch(3 * self.state.size)
        self.sums = self.counts + self.state.size
        self.squares = self.sums + self.state.size
        self.odds = self.scratch(self.state.size)

    cdef int step(self) except -1 nogil:
        cdef double* weights = self.mixture.weights
        cdef Py_ssize_t k, filled = 0, capacity = self.state.size
        for k in range(self._allocate()):
            if self.counts[k] > 0:
                self._draw_component(filled, self.mixture.means[k], self.counts[k], k)
                weights[filled] = gamma(self.rng, 1 + self.counts[k])
                filled += 1
        cdef Py_ssize_t count = self._draw_count(filled)
        fill(3 * capacity, 0, self.counts)
        for k in range(filled, capacity):
            self._draw_component(k, self.mixture.parameters[<int>LOCATION], 0, k)
            weights[k] = gamma(self.rng, 1) if k < count else 0
        rescale(count, 1 / total(count, weights), weights)
        self._sort(count)
        self.components[0] = count
        self.state.version += 1  # the fit does not depend on x

    cdef Py_ssize_t _allocate(self) noexcept nogil:
        cdef Py_ssize_t i, k, _, count = self.mixture.focus()
        cdef const double* shares
        cdef double log_peak, offset, sd, half = 0.5 * self.mixture.resolution
        for i in range(self.mixture.distinct):
            shares = self.mixture.shares(count, self.mixture.values[i], &log_peak)
            for _ in range(<Py_ssize_t>self.mixture.repeats[i]):
                k = _pick(self.rng, count, shares)
                offset, sd = self.mixture.values[i] - self.mixture.means[k], self.mixture.sds[k]
                if half:  # draw the value before it was rounded
                    offset = sd * draw_between(self.rng, offset / sd, half / sd)
                self.counts[k] += 1
                self.sums[k] += offset
                self.squares[k] += offset * offset
        return count

    cdef void _draw_component(
        self, Py_ssize_t slot, double mean, double count, Py_ssize_t k
    ) noexcept nogil:
        # The variance given the old mean, then the mean given that.
        cdef const double* parameters = self.mixture.parameters
        cdef double variance = (parameters[<int>VARIANCE_SCALE] + 0.5 * self.squares[k]) / fmax(
            gamma(self.rng, parameters[<int>VARIANCE_SHAPE] + 0.5 * count), 1e-100
        )
        cdef double pull = 1 / (parameters[<int>SPREAD] * parameters[<int>SPREAD])
        cdef double precision = pull + count / variance
        cdef double shift = pull * (parameters[<int>LOCATION] - mean) + self.sums[k] / variance
        self.mixture.means[slot] = mean + shift / precision + normal(self.rng) / sqrt(precision)
        self.mixture.sds[slot] = sqrt(variance)

    cdef Py_ssize_t _draw_count(self, Py_ssize_t filled) noexcept nogil:
        cdef Py_ssize_t empty, count, options = self.state.size - filled + 1
        cdef double peak = -INFINITY
        for empty in range(options):
            count = filled + empty
            self.odds[empty] = (
                self.prior.log_count(count) + lgamma(count + 1) - lgamma(empty + 1)
                + lgamma(count) - lgamma(count + self.mixture.size)
            )
            peak = fmax(peak, self.odds[empty])
        for empty in range(options):
            self.odds[empty] = exp(self.odds[empty] - peak)
        return filled + _pick(self.rng, options, self.odds)

    cdef void _sort(self, Py_ssize_t count) noexcept nogil:
        cdef double* weights = self.mixture.weights
        cdef double* means = self.mixture.means
        cdef double* sds = self.mixture.sds
        cdef Py_ssize_t j, k
        for k in range(1, count):
            for j in range(k, 0, -1):
                if weights[j] <= weights[j - 1]:
                    break
                weights[j], weights[j - 1] = weights[j - 1], weights[j]
                means[j], means[j - 1] = means[j - 1], means[j]
                sds[j], sds[j - 1] = sds[j - 1], sds[j]
