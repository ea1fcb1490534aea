"""Gibbs draws of many entries at once, for one product with H and one with H'.

Each entry of a random share is drawn as if the others stood still: from its normal prior, times a
normal with the likelihood's slope and about its curvature. One Metropolis test makes that exact.
Warm-up finds the curvatures from random probes (Hutchinson 1990), and the share that passes.
A small share means that columns overlap, so the non-zeros then also follow a Hamiltonian path.
"""

import numpy as np

from libc.math cimport INFINITY, ceil, exp, fabs, floor, log, log1p, sqrt

from priorkit_ext.adaptation cimport acceptance_probability
from priorkit_ext.half_line cimport draw_half_line, log_twice_positive
from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, exponential, fill_normal, normal, uniform
from priorkit_ext.vector cimport copy, total

cdef double WANTED_ACCEPTANCE = 0.5, MOST_PROPOSALS = 32, RAREST_PATHS = 0.1
# With k probes a curvature is off by sqrt(2 / k). Under changing weights the old ones must fade.
cdef double FIRST_PROBES = 64, MOST_PROBES = 4096, REMEMBERED_PROBES = 512


cdef struct ParallelTuning:
    double share
    double proposals  # made in warm-up
    double probes
    double gain  # of the curvatures, for a likelihood that has no precisions


# The likelihood at a point.
cdef struct Slope:
    double* x
    double* fit
    double* gradient
    double height
    Py_ssize_t count  # of the groups that are not zero


cdef inline double log_one_plus_exp(double t) noexcept nogil:
    return max(t, 0) + log1p(exp(-fabs(t)))


cdef class ParallelSweep(Move):
    """For a prior that is described by `slabs`, or else is a Gaussian scale mixture.

    `by_weights` says that the noise has precisions to draw. `squares` is the diagonal of H'H, if
    that is known and the noise is Gaussian. `path` has the Hamiltonian move and what it reads.
    """

    cdef Move path
    cdef double* spreads
    cdef double* path_steps
    cdef bint has_zeros, positive, by_weights, probes
    cdef Py_ssize_t groups
    cdef const Py_ssize_t* members
    cdef const Py_ssize_t* starts
    cdef double* precisions
    cdef double* means
    cdef double* log_odds
    cdef double* log_counts
    cdef ParallelTuning* tuning
    cdef double gain
    cdef double* squares  # the curvatures over `gain`
    cdef double* weights
    cdef double* rows
    cdef Py_ssize_t* chosen
    cdef Slope here, there

    def __init__(self, Posterior posterior, slabs, path, bint positive, bint by_weights, squares):
        super().__init__(posterior)
        size, rows = posterior.size, posterior.data_size
        self.has_zeros, self.positive, self.by_weights = slabs is not None, positive, by_weights
        labels = slabs.groups if self.has_zeros else np.arange(size)
        self.groups = labels.max() + 1
        self.members = self.read_indices(np.argsort(labels, kind="stable"), size)
        self.starts = self.read_indices(np.append(0, np.bincount(labels).cumsum()), self.groups + 1)
        self.path, self.path_steps = <Move?>path.move, self.write(path.tuning, 2)
        self.precisions = self.write(path.precisions, size)
        self.means = self.write(path.means, size)
        self.spreads, self.weights = self.write(path.spreads, size), self.write(path.weights, rows)
        if self.has_zeros:
            self.log_odds = self.write(slabs.log_odds, self.groups)
            self.log_counts = self.write(slabs.log_counts, self.groups + 1)
        self.tuning = <ParallelTuning*>self.state.memory("parallel_tuning", 4)
        self.squares, self.probes = self.state.memory("parallel_squares", size), squares is None
        self.rows, self.chosen = self.scratch(rows), self.index_scratch(self.groups)
        self.here = Slope(self.state.x, self.scratch(rows), self.scratch(size), 0, 0)
        self.there = Slope(self.scratch(size), self.scratch(rows), self.scratch(size), 0, 0)
        self.tuning[0] = ParallelTuning(0.5, 0, 0, self.mean_weight())
        if squares is not None:
            copy(size, self.read(squares, size), self.squares)
        while self.probes and self.tuning.probes < FIRST_PROBES:
            self.probe()

    cdef double mean_weight(self) noexcept nogil:
        return total(self.posterior.data_size, self.weights) / max(self.posterior.data_size, 1)

    cdef int probe(self) except -1 nogil:
        # For normal z, the mean of (H' W^(1/2) z)^2 is the diagonal of H'WH.
        cdef Py_ssize_t i, rows = self.posterior.data_size
        cdef double* image = self.there.gradient
        cdef double mean = self.mean_weight() or 1
        fill_normal(self.rng, rows, self.rows)
        for i in range(rows):
            self.rows[i] *= sqrt(self.weights[i] / mean)
        self.posterior.operator.adjoint(self.rows, image)
        self.tuning.probes += 1
        cdef double count = self.tuning.probes
        if self.by_weights and not self.posterior.gaussian_noise:
            count = min(count, REMEMBERED_PROBES)
        for i in range(self.state.size):
            self.squares[i] += (image[i] * image[i] - self.squares[i]) / count

    cdef int measure(self, Slope* point) except -1 nogil:
        # Given its fit.
        cdef Py_ssize_t i
        if not self.by_weights:
            point.height = self.posterior.log_likelihood(point.fit)
            if point.height > -INFINITY:
                self.posterior.likelihood_gradient(point.fit, point.gradient)
            return 0
        point.height = 0
        for i in range(self.posterior.data_size):
            self.rows[i] = self.weights[i] * (self.posterior.y[i] - point.fit[i])
            point.height -= 0.5 * self.rows[i] * (self.posterior.y[i] - point.fit[i])
        self.posterior.operator.adjoint(self.rows, point.gradient)

    cdef inline bint is_in(self, Py_ssize_t b, const double* x) noexcept nogil:
        return not self.has_zeros or x[self.members[self.starts[b]]] != 0

    # Entry j's proposal from a point is exp(shift t - pivot t^2 / 2).
    cdef inline double pivot(self, Py_ssize_t j) noexcept nogil:
        return self.gain * self.squares[j] + self.precisions[j]

    cdef inline double shift(self, Py_ssize_t j, const Slope* point) noexcept nogil:
        cdef double shift = point.gradient[j] + self.gain * self.squares[j] * point.x[j]
        return shift + self.precisions[j] * self.means[j]

    cdef double log_proposed_odds(self, Py_ssize_t b, const Slope* point) noexcept nogil:
        if not self.has_zeros:
            return INFINITY
        cdef Py_ssize_t j, k, count = min(max(point.count, 1), self.groups - 1)
        cdef double pivot, shift, odds = self.log_odds[b]
        if count:
            odds += self.log_counts[count + 1] - self.log_counts[count]
        for k in range(self.starts[b], self.starts[b + 1]):
            j = self.members[k]
            pivot, shift = self.pivot(j), self.shift(j, point)
            odds += 0.5 * (log(self.precisions[j] / pivot) + shift * (shift / pivot))
            odds += log_twice_positive(pivot, shift) if self.positive else 0
        return odds

    # The log of the prior of group b in `x`, over its chance of being proposed from `point`.
    cdef double log_surplus(
        self, Py_ssize_t b, const double* x, const Slope* point, double log_odds
    ) noexcept nogil:
        if not self.is_in(b, x):
            return log_one_plus_exp(log_odds)
        cdef Py_ssize_t j, k
        cdef double pivot, shift, off, surplus = 0
        if self.has_zeros:
            surplus = self.log_odds[b] + log_one_plus_exp(-log_odds)
        for k in range(self.starts[b], self.starts[b + 1]):
            j = self.members[k]
            pivot, shift = self.pivot(j), self.shift(j, point)
            off = x[j] - shift / pivot
            surplus += 0.5 * (pivot * off * off - self.precisions[j] * (x[j] - self.means[j]) ** 2)
            surplus += 0.5 * log(self.precisions[j] / pivot) if self.has_zeros else 0
            surplus += log_twice_positive(pivot, shift) if self.positive else 0
        return surplus

    cdef double draw_group(self, Py_ssize_t b) noexcept nogil:
        # Into `there`. Returns its surplus.
        cdef double pivot, shift, log_odds = self.log_proposed_odds(b, &self.here)
        cdef bint enters = uniform(self.rng) * (1 + exp(-log_odds)) < 1
        cdef Py_ssize_t j, k
        for k in range(self.starts[b], self.starts[b + 1]):
            j = self.members[k]
            pivot, shift = self.pivot(j), self.shift(j, &self.here)
            if not enters:
                self.there.x[j] = 0
            elif self.positive:
                self.there.x[j] = draw_half_line(self.rng, pivot, shift)
            else:
                self.there.x[j] = shift / pivot + normal(self.rng) / sqrt(pivot)
        self.there.count += <int>enters - <int>self.is_in(b, self.here.x)
        return self.log_surplus(b, self.there.x, &self.here, log_odds)

    cdef Py_ssize_t choose(self) noexcept nogil:
        cdef double place = -1, hazard = -log1p(-self.tuning.share)
        cdef Py_ssize_t count = 0
        while True:
            place += 1 + floor(exponential(self.rng) / hazard)
            if place >= self.groups:
                return count
            self.chosen[count], count = <Py_ssize_t>place, count + 1

    cdef double propose(self) except? -1 nogil:
        # Returns the log ratio.
        cdef Py_ssize_t b, k, count = self.choose()
        cdef double log_ratio = 0
        copy(self.state.size, self.here.x, self.there.x)
        self.there.count = self.here.count
        for k in range(count):
            log_ratio += self.draw_group(self.chosen[k])
        self.posterior.fit_at(self.there.x, self.there.fit)
        self.measure(&self.there)
        if self.has_zeros and self.log_counts[self.there.count] == -INFINITY:
            self.there.height = -INFINITY
        if not self.there.height > -INFINITY:
            return -INFINITY
        for k in range(count):
            b = self.chosen[k]
            log_ratio -= self.log_surplus(
                b, self.here.x, &self.there, self.log_proposed_odds(b, &self.there)
            )
        if self.has_zeros:
            log_ratio += self.log_counts[self.there.count] - self.log_counts[self.here.count]
        return log_ratio + self.there.height - self.here.height

    cdef double learn(self, double log_ratio) noexcept nogil:
        # Returns the log ratio to go by.
        cdef Py_ssize_t j
        cdef double change, changed = 0, bend = 0, guess = 0
        for j in range(self.state.size if self.there.height > -INFINITY else 0):
            change = self.there.x[j] - self.here.x[j]
            changed += change != 0
            bend += change * (self.here.gradient[j] - self.there.gradient[j])
            guess += change * change * self.gain * self.squares[j]
        if guess > 0 and not self.by_weights:
            self.gain = self.tuning.gain = self.gain * min(max(bend / guess, 0.1), 10.0) ** 0.1
        # Far from the posterior, the least error in a curvature forbids every step towards it.
        if 2 * self.state.iteration < self.state.warmup and (
            self.there.height - self.here.height > 3 * changed > 0
        ):
            log_ratio = 0
        self.tuning.proposals += 1
        change = acceptance_probability(log_ratio) - WANTED_ACCEPTANCE
        change *= max(2 / sqrt(self.tuning.proposals + 4), 0.03)
        self.tuning.share = min(max(self.tuning.share * exp(change), 1.0 / self.groups), 1.0)
        return log_ratio

    cdef int begin(self) except -1 nogil:
        cdef Py_ssize_t b, rows = self.posterior.data_size
        if not self.has_zeros:
            self.posterior.prior.draw_precisions(self.state.x, self.rng, self.precisions)
            self.posterior.prior.mixture_mean(self.means)
        copy(rows, self.posterior.fit(), self.here.fit)
        self.gain = self.tuning.gain
        if self.by_weights:
            self.posterior.draw_noise_precisions(self.weights)
            self.gain = self.mean_weight()
        if self.probes and self.state.warming_up() and self.tuning.probes < MOST_PROBES:
            self.probe()
        self.measure(&self.here)
        self.here.count = 0
        for b in range(self.groups):
            self.here.count += self.is_in(b, self.here.x)

    cdef int step(self) except -1 nogil:
        cdef double log_ratio, proposals = min(ceil(1 / self.tuning.share), MOST_PROPOSALS)
        cdef Py_ssize_t _
        self.begin()
        for _ in range(<Py_ssize_t>proposals):
            log_ratio = self.propose()
            if self.state.warming_up():
                log_ratio = self.learn(log_ratio)
            if accept(self.rng, log_ratio):
                copy(self.state.size, self.there.x, self.state.x)
                self.here, self.there = self.there, self.here
                self.there.x, self.here.x = self.here.x, self.state.x
        self.posterior.moved_with_fit(self.here.fit)
        if uniform(self.rng) < max(1 - self.tuning.share, RAREST_PATHS):
            self.follow_path(proposals)

    cdef int follow_path(self, double steps) except -1 nogil:
        cdef Py_ssize_t j
        cdef bint is_held
        for j in range(self.state.size):
            is_held = self.has_zeros and self.state.x[j] == 0
            self.spreads[j] = 0 if is_held else 1 / sqrt(self.pivot(j))
        self.path_steps[0] = steps
        self.path.step()
