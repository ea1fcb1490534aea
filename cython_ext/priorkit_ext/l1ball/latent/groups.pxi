"""The ball of the sum of the blocks' lengths. With blocks of one entry it is the l1 ball.

Given the threshold k, a block of x is zero with the probability that its latent block is
shorter than k, and otherwise is that block shortened by k. So x has a density, and the latent
vector can be drawn given x (Xu and Duan 2022, Theorems 1 and 2).
"""

import numpy as np

from libc.math cimport INFINITY, exp, log, log1p

from priorkit_ext.l1_projection cimport l1_threshold
from priorkit_ext.l1ball.parameters cimport RADIUS, SCALE, THRESHOLD, ZERO_FRACTION
from priorkit_ext.memory cimport Owner
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport Rng, gamma
from priorkit_ext.slice cimport SliceMove
from priorkit_ext.vector cimport copy, count_nonzero, fill, total

# A norm this close to the radius, relatively, is on the boundary.
cdef double ON_BOUNDARY = 1e-9


cdef class GroupTerm(ProjectedTerm):
    """`labels_of(shape)` returns each entry's block; None gives every entry its own."""

    cdef object labels_of
    # Blocks of one width are of one kind. Under a zero_fraction each kind has its own threshold.
    cdef Py_ssize_t kinds
    cdef const Py_ssize_t* kind_of
    cdef const Py_ssize_t* widths
    cdef double* cuts
    cdef double* quantiles
    cdef double quantiles_at
    # The blocks that are not zero, in the last projection or in the x that is held.
    cdef Py_ssize_t count
    cdef Py_ssize_t* active
    cdef double* active_lengths
    cdef double* zeros  # by kind

    def __init__(self, Base base, labels_of=None):
        super().__init__(base)
        self.labels_of = labels_of

    def prepare(self, shape):
        labels = np.arange(self.size) if self.labels_of is None else self.labels_of(shape)
        widths = self.divide(labels)
        distinct, kind_of = np.unique(widths, return_inverse=True)
        self.kinds = len(distinct)
        self.kind_of = self.read_indices(kind_of, self.blocks)
        self.widths = self.read_indices(distinct, self.kinds)
        self.cuts = self.scratch(self.kinds)
        self.quantiles = self.scratch(self.kinds)
        self.zeros = self.scratch(self.kinds)
        self.active = self.index_scratch(self.blocks)
        self.active_lengths = self.scratch(self.blocks)
        self.entrywise = self.blocks == self.size and not self.has_radius()

    cdef Py_ssize_t width(self, Py_ssize_t b) noexcept nogil:
        return self.starts[b + 1] - self.starts[b]

    # Under a radius, the cuts come from self.threshold.
    cdef void set_cuts(self) noexcept nogil:
        cdef Py_ssize_t kind
        cdef double fraction = self.parameters[<int>ZERO_FRACTION]
        if fraction != fraction:
            if not self.has_radius():
                self.threshold = self.parameters[<int>THRESHOLD]
            fill(self.kinds, self.threshold, self.cuts)
            return
        for kind in range(self.kinds):
            if fraction != self.quantiles_at:
                self.quantiles[kind] = length_quantile(self.base, self.widths[kind], fraction)
            self.cuts[kind] = self.parameters[<int>SCALE] * self.quantiles[kind]
        self.quantiles_at = fraction

    cdef void find_threshold(self, const double* latent) noexcept nogil:
        self.measure(latent)
        if self.has_radius():
            self.threshold = l1_threshold(
                self.blocks, self.lengths, self.parameters[<int>RADIUS], self.work
            )
        self.set_cuts()

    cdef int project(self, const double* latent, double* x) except -1 nogil:
        cdef Py_ssize_t a, b, k, count = 0
        cdef double length, gain = 1
        self.find_threshold(latent)
        for b in range(self.blocks):
            length = self.lengths[b] - self.cuts[self.kind_of[b]]
            if length > 0:
                self.active[count], self.active_lengths[count] = b, length
                count += 1
        self.count = count
        if self.has_radius() and self.threshold > 0 and count:
            # A threshold far above the radius would leave the norm off by its rounding.
            gain = self.parameters[<int>RADIUS] / total(count, self.active_lengths)
        fill(self.size, 0, x)
        for a in range(count):
            b, length = self.active[a], gain * self.active_lengths[a]
            for k in range(self.starts[b], self.starts[b + 1]):
                x[self.members[k]] = latent[self.members[k]] / self.lengths[b] * length

    cdef int differentiate(self, const double* latent, double* vector) except -1 nogil:
        # An active block keeps its radial part, and the rest shrinks as its length does.
        cdef Py_ssize_t a, b, k, j
        cdef double kept, radial
        copy(self.size, vector, self.work)
        fill(self.size, 0, vector)
        for a in range(self.count):
            b, radial = self.active[a], 0
            kept = self.active_lengths[a] / self.lengths[b]
            for k in range(self.starts[b], self.starts[b + 1]):
                radial += latent[self.members[k]] * self.work[self.members[k]]
            radial *= (1 - kept) / (self.lengths[b] * self.lengths[b])
            for k in range(self.starts[b], self.starts[b + 1]):
                j = self.members[k]
                vector[j] = kept * self.work[j] + radial * latent[j]

    cdef void hold_blocks(self, const double* x) noexcept nogil:
        cdef Py_ssize_t b
        self.measure(x)
        fill(self.kinds, 0, self.zeros)
        self.count = 0
        for b in range(self.blocks):
            if self.lengths[b] > 0:
                self.active[self.count], self.active_lengths[self.count] = b, self.lengths[b]
                self.count += 1
            else:
                self.zeros[self.kind_of[b]] += 1

    cdef int hold(self, const double* x) except -1 nogil:
        if self.has_radius() and self.latent != NULL:
            self.find_threshold(self.latent)
        self.hold_blocks(x)

    # The log density of one block of x, which is its log probability if the length is 0.
    cdef double log_block(self, Py_ssize_t kind, double length) noexcept nogil:
        cdef Py_ssize_t width = self.widths[kind]
        cdef double rate = 1 / self.parameters[<int>SCALE], cut = self.cuts[kind]
        if length == 0:
            return log_within(self.base, width, rate * cut)
        return (
            log_normaliser(self.base, width) + width * log(rate)
            + log_kernel(self.base, rate * (length + cut))
            + ((width - 1) * log1p(cut / length) if width > 1 else 0)
        )

    cdef double held_log_density(self) except? -1 nogil:
        # Under a radius this is the joint density of x and the threshold, but for a factor
        # that depends on neither the threshold nor the scale.
        cdef Py_ssize_t a, kind
        cdef double value = 0
        self.set_cuts()
        for kind in range(self.kinds):
            if self.zeros[kind]:
                value += self.zeros[kind] * self.log_block(kind, 0)
        for a in range(self.count):
            value += self.log_block(self.kind_of[self.active[a]], self.active_lengths[a])
        return value

    # Draw block b of the chain's latent vector, given that of x and its length.
    cdef void lift_block(
        self, Rng rng, Py_ssize_t b, const double* x, double length
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef double cut = self.cuts[self.kind_of[b]]
        if length == 0:
            self.draw_block(rng, b, cut / self.parameters[<int>SCALE], self.latent)
            return
        for k in range(self.starts[b], self.starts[b + 1]):
            self.latent[self.members[k]] = x[self.members[k]] * (1 + cut / length)

    cdef double log_density(self, const double* x) except? -1 nogil:
        self.hold(x)
        return self.held_log_density()

    cdef double log_unit(self, const double* x) except? -1 nogil:
        return count_nonzero(self.size, x) * log(self.parameters[<int>SCALE])

    # whether the x that is held is strictly inside the ball
    cdef bint inside(self) noexcept nogil:
        cdef double norm = total(self.count, self.active_lengths)
        return self.count == self.blocks and norm < (1 - ON_BOUNDARY) * self.parameters[<int>RADIUS]

    def call_log_density_given(self, x, double threshold):
        """Under a radius, return `held_log_density` at this threshold."""
        cdef Owner call = Owner()
        self.hold_blocks(call.read(x, self.size))
        self.threshold = threshold
        return self.held_log_density()


cdef class RedrawLatent(SliceMove):
    """Draws the latent vector given x, with the threshold that a radius leaves open."""

    cdef GroupTerm term

    def __init__(self, Posterior posterior, GroupTerm term not None):
        super().__init__(posterior, ("latent",), 1.0)
        self.term = term

    cdef double log_density_at(self, double point) except? -1 nogil:
        self.term.threshold = exp(point)
        if not 0 < self.term.threshold < INFINITY:
            return -INFINITY
        return point + self.term.held_log_density()

    cdef int draw_threshold(self) except -1 nogil:
        cdef Py_ssize_t count = self.term.count
        cdef double odds
        if self.term.inside():
            self.term.threshold = 0
        elif self.term.base == LAPLACE and self.term.blocks == self.term.size:
            # exp(-threshold / scale) is Beta(c, p - c + 1). No earlier latent vector is needed,
            # so another move may have changed x.
            odds = gamma(self.rng, self.term.size - count + 1) / gamma(self.rng, count)
            self.term.threshold = self.term.parameters[<int>SCALE] * log1p(odds)
        elif self.term.threshold > 0:
            self.draw_from(log(self.term.threshold))

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t b
        self.term.hold(self.state.x)
        if self.term.has_radius():
            if self.term.count == 0:  # the radius was lost in rounding
                return 0
            self.draw_threshold()
        self.term.set_cuts()
        for b in range(self.term.blocks):
            self.term.lift_block(self.rng, b, self.state.x, self.term.lengths[b])
        self.state.version += 1
