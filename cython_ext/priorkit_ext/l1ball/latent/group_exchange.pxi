"""Groups enter, leave and swap with all values integrated out; then the values are drawn jointly.

Every proposal takes one of a fixed list of sets of groups, and switches each of them: those that
are zero enter, and the others leave. So a single group is a birth or a death, and a pair is a swap
or a joint birth or death. Each proposal undoes itself, and its chance is the same from both ends,
so the ratio is that of the marginal posteriors.

A set that explains much of y would seldom enter at the noise level that holds without it. So the
noise's variance changes in proportion to the unexplained sum of squares. The slab's variances
change with it, which leaves the Cholesky factor as it is.
"""

import numpy as np

from libc.math cimport log, sqrt

from priorkit_ext.l1ball.cholesky cimport short_dot
from priorkit_ext.move cimport Move
from priorkit_ext.random cimport accept, uniform
from priorkit_ext.vector cimport fill

# Joint births are the most numerous proposals and the least likely to succeed.
cdef double JOINT_CHANCE = 0.2
# A smaller share of the data's sum of squares is too inexact to set the noise by.
cdef double LEAST_MISFIT = 1e-9


cdef class GroupExchange(Move):
    """Follows a GroupSweep, whose noise weights it shares.

    `sets` lists the sets of several groups. At most `capacity` entries are integrated out. Each
    kind of work gets about `budget` operations, where a product of two columns takes `cross_cost`.
    `levels` is None to leave the noise and the slab alone.
    """

    cdef Design design
    cdef SlabTerm slab
    cdef GroupTerm groups
    # Set s is the groups listed[bounds[s]:bounds[s + 1]]. The single groups come first.
    cdef Py_ssize_t set_count
    cdef const Py_ssize_t* bounds
    cdef const Py_ssize_t* listed
    cdef double budget, cross_cost, joint_columns
    # The posterior of the non-zero entries, their columns, and the place of each group's first
    # entry among them, or -1.
    cdef Factor factor
    cdef Py_ssize_t* columns
    cdef Py_ssize_t* place
    cdef Py_ssize_t* group_of
    cdef Py_ssize_t room
    # The posterior covariance of the entries that would leave, and its root.
    cdef Factor leaving
    cdef double* roots
    # The noise's variance, over that at the start of the step, in which all else is measured.
    cdef Level levels
    cdef double variance, data_square, misfit

    def __init__(
        self, Design design not None, sets, Py_ssize_t capacity, double budget, double cross_cost,
        Level levels,
    ):
        super().__init__(design.posterior)
        self.design, self.slab = design, <SlabTerm?>self.posterior.prior
        self.groups, self.budget, self.cross_cost = self.slab.groups, budget, cross_cost
        self.levels = levels
        sets = [(b,) for b in range(self.groups.blocks)] + list(sets)
        listed = [b for each in sets for b in each]
        if not 0 <= min(listed) <= max(listed) < self.groups.blocks:
            raise ValueError("a set names a group that does not exist")
        widths = [sum([self.groups.width(b) for b in each]) for each in sets]
        self.set_count, self.joint_columns = len(sets), sum(widths) - design.size
        self.bounds = self.read_indices(np.cumsum([0, *map(len, sets)]), len(sets) + 1)
        self.listed = self.read_indices(listed, len(listed))
        self.factor, self.leaving = Factor(capacity), Factor(min(max(widths), capacity))
        self.columns, self.group_of = self.index_scratch(capacity), self.index_scratch(capacity)
        self.place = self.index_scratch(self.groups.blocks)
        self.roots = self.scratch(self.leaving.capacity * capacity)

    # The operations to add or weigh one entry beside `count` others.
    cdef double entry_cost(self, double count) noexcept nogil:
        return 100 + count * (20 + self.cross_cost + 0.5 * count)

    cdef int enter(self, Py_ssize_t b, double precision) except -1 nogil:
        cdef Py_ssize_t j, k, last
        for k in range(self.groups.starts[b], self.groups.starts[b + 1]):
            j, last = self.groups.members[k], self.factor.count
            self.columns[last], self.group_of[last] = j, b
            self.design.cross(j, self.columns, last + 1, self.factor.row(last))
            self.factor.append(self.design.gain, precision, self.design.data_product(j))

    cdef double weigh_exit(self, Py_ssize_t b) noexcept nogil:
        # The Bayes factor of an exit is the ratio of the posterior to the prior density at 0
        # (Savage and Dickey). This adds group b to `leaving`, and returns its log_shrinkage.
        cdef Py_ssize_t i, k, count = self.factor.count, first = self.leaving.count
        cdef double* root
        cdef double* row
        for k in range(self.place[b], self.place[b] + self.groups.width(b)):
            root = self.roots + self.leaving.count * count
            row = self.leaving.row(self.leaving.count)
            fill(count, 0, root)
            root[k] = 1
            self.factor.solve(root, k)
            for i in range(self.leaving.count + 1):
                row[i] = short_dot(count - k, root + k, self.roots + i * count + k)
            self.leaving.append(1, 0, short_dot(count - k, root + k, self.factor.whitened + k))
        cdef double value = 0, precision = self.factor.ridges[self.place[b]]
        for k in range(first, self.leaving.count):
            value += log(self.leaving.reciprocals[k] ** 2 / precision)
        return value

    cdef void settle(self, const Py_ssize_t* chosen, Py_ssize_t number) noexcept nogil:
        # Drop the chosen groups that were in before, and find the places of all that remain.
        cdef Py_ssize_t i, k, kept = 0, count = self.factor.count
        for i in range(number):
            self.place[chosen[i]] = -1 if self.place[chosen[i]] >= 0 else 0
        for k in range(count):
            if self.place[self.group_of[k]] < 0:
                self.factor.drop(kept)
                continue
            self.columns[kept], self.group_of[kept] = self.columns[k], self.group_of[k]
            if kept == 0 or self.group_of[kept - 1] != self.group_of[kept]:
                self.place[self.group_of[kept]] = kept
            kept += 1

    cdef int propose(self, const Py_ssize_t* chosen, Py_ssize_t number) except -1 nogil:
        cdef Py_ssize_t i, before = self.factor.count, entering = 0, leaving = 0
        for i in range(number):
            if self.place[chosen[i]] < 0:
                entering += self.groups.width(chosen[i])
            else:
                leaving += self.groups.width(chosen[i])
        # The way back has the same union of entries, and is a swap if this is one.
        cdef Py_ssize_t both = before + entering
        cdef double rivals = self.design.size if number == 1 else self.joint_columns
        cdef double level = uniform(self.rng)
        if entering and leaving:
            rivals *= min(1.0, 2.0 * both / self.design.size)
        elif number > 1:
            if level > JOINT_CHANCE:
                return 0
        if both > self.room or level * rivals * self.entry_cost(both) > self.budget:
            return 0

        if self.accepts(chosen, number):
            self.settle(chosen, number)
        else:
            self.factor.count = before

    cdef double inherited_precision(self, Py_ssize_t b, Py_ssize_t leaver) noexcept nogil:
        # A leaving group of the same kind hands its precision on. Otherwise the slab gives one.
        if leaver >= 0 and self.groups.kind_of[leaver] == self.groups.kind_of[b]:
            return self.factor.ridges[self.place[leaver]]
        return self.slab.draw_precision(self.rng, b, 0)

    cdef bint accepts(self, const Py_ssize_t* chosen, Py_ssize_t number) except -1 nogil:
        cdef Py_ssize_t i, b, k = 0, before = self.factor.count
        cdef double log_ratio = 0
        for i in range(number):
            b = chosen[i]
            if self.place[b] < 0:  # the first to enter meets the first to leave, and so on
                while k < number and self.place[chosen[k]] < 0:
                    k += 1
                self.enter(b, self.inherited_precision(b, chosen[k] if k < number else -1))
                log_ratio += self.slab.log_odds[self.groups.kind_of[b]]
                k += 1
        log_ratio += 0.5 * self.factor.log_shrinkage(before)
        self.leaving.count = 0
        for i in range(number):
            b = chosen[i]
            if self.place[b] >= 0:
                log_ratio += 0.5 * self.weigh_exit(b) - self.slab.log_odds[self.groups.kind_of[b]]
        cdef double explained = self.factor.explained(before) - self.leaving.explained(0)
        cdef double misfit = self.misfit - explained, variance = self.variance
        if self.levels is None or min(misfit, self.misfit) <= LEAST_MISFIT * self.data_square:
            if not accept(self.rng, log_ratio + 0.5 * explained / variance):
                return False
        else:  # the hyperpriors are a second stage of acceptance (Christen and Fox 2005)
            variance *= misfit / self.misfit
            if not accept(self.rng, log_ratio - 0.5 * self.design.rows * log(misfit / self.misfit)):
                return False
            log_ratio = self.levels.log_hyperprior(variance)
            if not accept(self.rng, log_ratio - self.levels.log_hyperprior(self.variance)):
                return False
        self.misfit, self.variance = misfit, variance
        return True

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t b, k, count = 0
        # A large support is visited the less often, the more it costs to factor. The room is
        # drawn without a look at the support, which keeps the move exact.
        cdef double level = uniform(self.rng)
        self.room = self.factor.capacity
        while level * self.room * self.entry_cost(self.room) > 3 * self.budget:
            self.room = 7 * self.room // 8
        self.groups.measure(self.state.x)
        for b in range(self.groups.blocks):
            count += self.groups.width(b) if self.groups.lengths[b] else 0
        if count > self.room:
            return 0
        self.factor.count = 0
        for b in range(self.groups.blocks):
            self.place[b] = self.factor.count if self.groups.lengths[b] else -1
            if self.groups.lengths[b]:
                self.enter(b, self.slab.draw_precision(self.rng, b, self.groups.lengths[b]))
        self.variance = 1
        if self.levels is not None:
            self.levels.begin()
            self.data_square = self.design.data_square()
            self.misfit = self.data_square - self.factor.explained(0)
        for k in range(self.set_count):
            self.propose(self.listed + self.bounds[k], self.bounds[k + 1] - self.bounds[k])
        if self.levels is not None:
            self.levels.put(self.variance)
        cdef const double* values = self.factor.draw(self.rng, sqrt(self.variance))
        fill(self.design.size, 0, self.state.x)
        for k in range(self.factor.count):
            self.state.x[self.columns[k]] = values[k]
        self.posterior.moved()
