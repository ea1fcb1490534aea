"""Proposes the masses and variances of a whole subtree from their prior, with x integrated out.

A node's tiny children hold its mass down, and it holds theirs, so single updates take thousands
of sweeps to wake a part of the image up or to put it to rest.
"""

from libc.math cimport exp, fabs, log, sqrt

from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng, accept, exponential, laplace_precision, normal
from priorkit_ext.state cimport State


# A proposal would seldom be accepted for more nodes, or for a datum further from 0.
cdef Py_ssize_t MOST_NODES = 400
cdef double MOST_DEVIATIONS = 5


cdef class Subtrees(Owner):
    """For masses that need not sum to 1, and data w ~ N(x, I / precision)."""

    cdef Scales scales
    cdef State state
    cdef double log_rate
    cdef Py_ssize_t* nodes  # of one subtree, parents first
    # The proposal, by node.
    cdef double* log_masses
    cdef double* variances

    def __init__(self, Scales scales not None, State state not None):
        self.scales, self.state, self.log_rate = scales, state, log(scales.rate)
        self.nodes = self.index_scratch(state.size)
        self.log_masses, self.variances = self.scratch(state.size), self.scratch(state.size)

    # Returns their number, or 0 if they are not worth a try.
    cdef Py_ssize_t gather(self, Py_ssize_t top, const double* data, double most) noexcept nogil:
        cdef Py_ssize_t k, done = 0, count = 1
        self.nodes[0] = top
        while done < count:
            top, done = self.nodes[done], done + 1
            if count > MOST_NODES or fabs(data[top]) > most:
                return 0
            for k in range(self.scales.first_child[top], self.scales.first_child[top + 1]):
                self.nodes[count] = self.scales.children[k]
                count += 1
        return count

    cdef double propose(self, Rng rng, Py_ssize_t j, double log_parent) noexcept nogil:
        # Returns the variance of x[j] over its level's scale.
        cdef double log_mass = LOG_FLOOR
        if log_parent > LOG_FLOOR:
            log_mass = _log_gamma_draw(rng, self.scales.gains[j] * exp(log_parent)) - self.log_rate
        self.log_masses[j] = max(log_mass, LOG_FLOOR)
        return 2 * exp(log_mass) * exponential(rng) if log_mass > LOG_FLOOR else 0

    cdef void try_below(self, Py_ssize_t top, const double* data, double precision) noexcept nogil:
        cdef Rng rng = self.state.rng
        cdef Py_ssize_t j, k, parent
        cdef Py_ssize_t count = self.gather(top, data, MOST_DEVIATIONS / sqrt(precision))
        cdef const double* above = self.scales.log_masses
        cdef double scale, present, shift, before, after, log_ratio = 0
        for k in range(count):
            j = self.nodes[k]
            parent, scale = self.scales.parents[j], self.scales.level_scales[self.scales.levels[j]]
            self.variances[j] = scale * scale * self.propose(
                rng, j, 0 if parent < 0 else above[parent]
            )
            above, present, shift = self.log_masses, 0, precision * data[j]
            if self.scales.log_masses[j] > LOG_FLOOR:
                present = 1 / laplace_precision(
                    rng, self.state.x[j], scale * exp(0.5 * self.scales.log_masses[j])
                )
            before, after = 1 + precision * present, 1 + precision * self.variances[j]
            log_ratio += 0.5 * (log(before / after) + shift * data[j] * (1 / before - 1 / after))
            if self.scales.positive:
                log_ratio += log_cut(shift, self.variances[j] / after)
                log_ratio -= log_cut(shift, present / before)
        if not accept(rng, log_ratio):
            return
        for k in range(count):
            j = self.nodes[k]
            after = self.variances[j] / (1 + precision * self.variances[j])
            if self.scales.positive:
                self.state.x[j] = draw_cut(rng, precision * data[j], after)
            else:
                self.state.x[j] = after * precision * data[j] + sqrt(after) * normal(rng)
            self.scales.log_masses[j] = self.log_masses[j]

    cdef void renew(self, const double* data, double precision) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.state.size):
            if self.scales.gains[j] and self.scales.first_child[j + 1] > self.scales.first_child[j]:
                self.try_below(j, data, precision)
