"""Jumps between modes: several columns enter and leave at once.

A jump exchanges one listed set of columns for another, and proposes all non-zeros afresh from a
Gaussian regression on the new support. The true densities accept or reject that, so the values are
as good as integrated out, under any noise. The parameters move with the jump by listed amounts,
because a noise level or a scale that suits one mode can rule out the other.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, exp, log, log1p

from priorkit_ext.move cimport Move
from priorkit_ext.parameter cimport Parameter, Support as Range
from priorkit_ext.random cimport accept, uniform
from priorkit_ext.vector cimport fill


@cython.final
cdef class ParameterShifts(Owner):
    """Moves the log or the logit of a parameter, and of those in `others`, by `steps[jump]`."""

    cdef Parameter parameter
    cdef ParameterShifts others
    cdef const double* steps
    cdef double old

    def __init__(self, Parameter parameter not None, steps, ParameterShifts others):
        self.parameter, self.others = parameter, others
        self.steps = self.read(steps, len(steps))

    # Returns the log ratio of the hyperpriors, with the Jacobian.
    cdef double apply(self, Py_ssize_t jump, double sign) except? -1 nogil:
        cdef double log_ratio = -self.parameter.log_hyperprior(), step = sign * self.steps[jump]
        cdef double new, highest = 1e140
        self.old = self.parameter.value[0]
        new = self.old * exp(step)
        log_ratio += step
        if self.parameter.support == Range.UNIT:
            log_ratio -= 2 * log1p(new - self.old)
            new, highest = new / (1 + new - self.old), 1
        if 1e-140 < new < highest:
            self.parameter.value[0] = new
            log_ratio += self.parameter.log_hyperprior()
        else:
            log_ratio = -INFINITY
        return log_ratio + (0 if self.others is None else self.others.apply(jump, sign))

    cdef void undo(self) noexcept nogil:
        self.parameter.value[0] = self.old
        if self.others is not None:
            self.others.undo()


@cython.final
cdef class ModeJumps(Move):
    """Jump i trades `sides[2 i]` for `sides[2 i + 1]`. Side k is picked `rates[k]` times a step.

    The proposal takes its weights from `columns`. Unless the noise is Gaussian, it takes the noise
    level of a support that holds side k from `noise_sds[k]`.
    """

    cdef Columns columns
    cdef BallTerm prior
    cdef Support support
    cdef ParameterShifts shifts
    cdef Py_ssize_t count  # of the sides
    cdef const Py_ssize_t* entries  # all sides, end to end
    cdef const Py_ssize_t* starts
    cdef const double* summed_rates
    cdef const double* log_rates
    cdef const double* noise_sds
    cdef double* old_values
    cdef double* new_fit
    cdef readonly long long accepted

    def __init__(
        self, Columns columns not None, Py_ssize_t capacity, sides, rates, noise_sds,
        ParameterShifts shifts,
    ):
        # It names x alone, so that the parameters keep their own moves too.
        super().__init__(columns.posterior)
        self.columns, self.shifts, self.count = columns, shifts, len(sides)
        self.prior = <BallTerm?>self.posterior.prior
        self.support = Support(columns, capacity)
        entries = [column for side in sides for column in side]
        self.entries = self.read_indices(entries, len(entries))
        self.starts = self.read_indices(np.cumsum([0, *map(len, sides)]), self.count + 1)
        self.summed_rates = self.read(np.cumsum(rates), self.count)
        self.log_rates = self.read(np.log(rates), self.count)
        self.noise_sds = self.read(noise_sds, self.count)
        self.old_values, self.new_fit = self.scratch(capacity), self.scratch(columns.rows)

    cdef Py_ssize_t pick(self) noexcept nogil:
        cdef double point = uniform(self.rng) * self.summed_rates[self.count - 1]
        cdef Py_ssize_t low = 0, high = self.count - 1, middle
        while low < high:
            middle = (low + high) // 2
            if point < self.summed_rates[middle]:
                high = middle
            else:
                low = middle + 1
        return low

    # Whether the support holds all of this side, and none of the other.
    cdef bint can_leave(self, Py_ssize_t side) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.starts[side], self.starts[side + 1]):
            if self.state.x[self.entries[k]] == 0:
                return False
        for k in range(self.starts[side ^ 1], self.starts[(side ^ 1) + 1]):
            if self.state.x[self.entries[k]] != 0:
                return False
        return True

    cdef Py_ssize_t width(self, Py_ssize_t side) noexcept nogil:
        return self.starts[side + 1] - self.starts[side]

    cdef void clear(self, Py_ssize_t side) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.starts[side], self.starts[side + 1]):
            self.state.x[self.entries[k]] = 0

    cdef int admit(self, Py_ssize_t j) except -1 nogil:
        self.support.add(j, 0.5 * self.prior.rate_of(j) ** 2)  # the precision of the slab

    # Regress on the listed members that are not zero, and on whatever this side adds to them.
    cdef int regress(self, Py_ssize_t side) except -1 nogil:
        cdef Py_ssize_t k
        self.columns.gain = self.noise_sds[side] ** -2
        if self.posterior.gaussian_noise:
            self.columns.gain = self.posterior.likelihood.noise_precision()
        self.support.clear()
        for k in range(self.columns.member_count):
            if self.state.x[self.columns.members[k]] != 0:
                self.admit(self.columns.members[k])
        for k in range(self.starts[side], self.starts[side + 1]):
            if self.state.x[self.entries[k]] == 0:
                self.admit(self.entries[k])

    # The log ratio of the posterior to the proposal, at these values of the support.
    cdef double log_weight(self, const double* values, const double* fit) except? -1 nogil:
        cdef Py_ssize_t k, count = self.support.count
        cdef double slab = count * log(self.prior.rate() / 2)
        for k in range(count):
            slab += self.prior.log_entry(self.support.members[k], values[k])
        return (
            self.prior.log_support_probability(count)
            + slab
            + self.posterior.log_likelihood(fit)
            - self.support.log_density(values)
        )

    cdef int try_jump(self, Py_ssize_t leaving) except -1 nogil:
        cdef Py_ssize_t k, entering = leaving ^ 1, count = self.columns.member_count
        cdef double* x = self.state.x
        if count + max(self.width(entering) - self.width(leaving), 0) > self.support.capacity:
            return 0
        cdef const double* fit = self.posterior.fit()
        cdef double log_ratio = self.log_rates[entering] - self.log_rates[leaving]
        for k in range(count):
            self.old_values[k] = x[self.columns.members[k]]
        self.regress(leaving)
        log_ratio -= self.log_weight(self.old_values, fit)
        if not self.support.is_resolved:
            log_ratio = -INFINITY
        if self.shifts is not None:
            log_ratio += self.shifts.apply(leaving // 2, entering - leaving)
        self.clear(leaving)
        self.regress(entering)
        self.support.draw_values(self.rng)
        fill(self.columns.rows, self.posterior.intercept[0], self.new_fit)
        for k in range(self.support.count):
            self.posterior.operator.add_column(
                self.support.members[k], self.support.values[k], self.new_fit
            )
        if self.support.is_resolved and accept(
            self.rng, log_ratio + self.log_weight(self.support.values, self.new_fit)
        ):
            self.posterior.moved_with_fit(self.new_fit)
            self.columns.list_members()
            self.accepted += 1
            return 0
        self.clear(entering)
        for k in range(count):
            x[self.columns.members[k]] = self.old_values[k]
        if self.shifts is not None:
            self.shifts.undo()

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t side, _
        cdef bint listed = False
        for _ in range(<Py_ssize_t>(self.summed_rates[self.count - 1] + uniform(self.rng))):
            side = self.pick()
            if self.can_leave(side):
                if not listed:
                    self.columns.list_members()
                    if self.columns.products_change:
                        self.columns.read_data()
                listed = True
                self.try_jump(side)
