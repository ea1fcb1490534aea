"""Jumps between modes: several columns enter and leave at once, with all values integrated out.

A jump exchanges one listed set of columns for another, in whichever direction the support allows.
The noise level, the slab's scale and the share of zeros move with it by listed amounts, because
values that suit one mode can rule out the other. A member keeps its precision in units of the
slab, and a newcomer draws it from the prior, so the prior of the precisions cancels.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, exp, log, log1p

from priorkit_ext.move cimport Move
from priorkit_ext.parameter cimport Parameter, Support as Range
from priorkit_ext.random cimport accept, exponential, uniform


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
    """Jump i trades `sides[2 i]` for `sides[2 i + 1]`, and is tried `rates[i]` times a step.

    `shifts` must multiply the noise by exp(`noise_steps[i]`) and leave its law otherwise alone.
    It follows a Sweep, whose noise precisions it shares.
    """

    cdef Columns columns
    cdef BallTerm prior
    cdef Support support, trial
    cdef ParameterShifts shifts
    cdef Py_ssize_t count
    cdef const Py_ssize_t* entries  # all sides, end to end
    cdef const Py_ssize_t* starts
    cdef const double* summed_rates
    cdef const double* noise_steps
    cdef double data_square  # (y - intercept)' W (y - intercept)
    cdef double log_mass  # of the present support
    cdef readonly long long accepted

    def __init__(
        self, Columns columns not None, Py_ssize_t capacity, sides, rates, noise_steps,
        ParameterShifts shifts,
    ):
        # It names x alone, so that the parameters keep their own moves too.
        super().__init__(columns.posterior)
        self.columns, self.shifts, self.count = columns, shifts, len(rates)
        self.prior = <BallTerm?>self.posterior.prior
        self.support, self.trial = Support(columns, capacity), Support(columns, capacity)
        entries = [column for side in sides for column in side]
        self.entries = self.read_indices(entries, len(entries))
        self.starts = self.read_indices(np.cumsum([0, *map(len, sides)]), 2 * self.count + 1)
        self.summed_rates = self.read(np.cumsum(rates), self.count)
        self.noise_steps = self.read(noise_steps, self.count)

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

    cdef void mark(self, Py_ssize_t side, bint present) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.starts[side], self.starts[side + 1]):
            self.state.x[self.entries[k]] = present

    # The log posterior of a support of this size, but for the evidence of its members.
    cdef double log_base(self, Py_ssize_t count) noexcept nogil:
        cdef double gain = self.columns.gain
        return self.prior.log_support_probability(count) + 0.5 * (
            self.columns.rows * log(gain) - gain * self.data_square
        )

    cdef int integrate_values(self) except -1 nogil:
        cdef Py_ssize_t i
        cdef double datum
        self.data_square = 0
        for i in range(self.columns.rows):
            datum = self.posterior.y[i] - self.posterior.intercept[0]
            self.data_square += self.columns.weights[i] * datum * datum
        self.log_mass = self.support.gather(self.prior.rate(), self.rng)
        self.log_mass += self.log_base(self.support.count)

    # Fills `trial` with the members that are still marked, and this side. Returns its log mass.
    cdef double weigh_trial(self, Py_ssize_t side, double old_rate) except? -1 nogil:
        cdef Py_ssize_t j, k
        cdef double rate = self.prior.rate(), log_mass = 0
        self.trial.count = 0
        for k in range(self.support.count):
            j = self.support.members[k]
            if self.state.x[j] != 0:
                log_mass += self.trial.add(j, self.support.precisions[k] * (rate / old_rate) ** 2)
        for k in range(self.starts[side], self.starts[side + 1]):
            log_mass += self.trial.add(self.entries[k], rate * rate / (2 * exponential(self.rng)))
        return log_mass + self.log_base(self.trial.count)

    cdef int try_jump(self, Py_ssize_t leaving) except -1 nogil:
        cdef Py_ssize_t jump = leaving // 2, entering = leaving ^ 1
        cdef Py_ssize_t growth = self.starts[entering + 1] - self.starts[entering]
        growth -= self.starts[leaving + 1] - self.starts[leaving]
        if self.support.count + growth > self.support.capacity:
            return 0
        cdef double sign = entering - leaving, gain = self.columns.gain, rate = self.prior.rate()
        cdef double log_ratio = 0 if self.shifts is None else self.shifts.apply(jump, sign)
        self.columns.gain *= exp(-2 * sign * self.noise_steps[jump])
        self.mark(leaving, False)
        cdef double log_mass = self.weigh_trial(entering, rate)
        if accept(self.rng, log_ratio + log_mass - self.log_mass):
            self.support.take(self.trial)
            self.log_mass = log_mass
            self.accepted += 1
            return 0
        self.mark(entering, False)
        self.mark(leaving, True)
        self.columns.gain = gain
        if self.shifts is not None:
            self.shifts.undo()

    cdef int step(self) except -1 nogil:
        # The values are left alone unless a jump applies. That is exact, because a jump that
        # applies to one support also applies to the one that it leads to.
        cdef Py_ssize_t side, _
        cdef bint integrated = False
        for _ in range(<Py_ssize_t>(self.summed_rates[self.count - 1] + uniform(self.rng))):
            side = 2 * self.pick()
            if not self.can_leave(side):
                side += 1
                if not self.can_leave(side):
                    continue
            if not integrated:
                self.columns.list_members()
                if self.columns.member_count > self.support.capacity:
                    return 0
                self.integrate_values()
                integrated = True
            self.try_jump(side)
        if integrated:
            self.support.draw_values(self.rng)
            self.posterior.moved()
