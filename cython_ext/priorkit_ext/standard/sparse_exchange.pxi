"""Births, deaths and swaps in a sparse rival, while a Gaussian part makes up for them."""

from libc.math cimport M_PI, log, sqrt

from priorkit_ext.random cimport accept, integer_below, normal
from priorkit_ext.vector cimport add_scaled, copy


cdef class SparseExchange(Exchange):
    """Reversible jumps (Green 1995), for a prior whose density is over the non-zeros of x."""

    cdef Py_ssize_t jumps
    cdef bint positive
    cdef double* pull

    def __init__(
        self, part, ridges, squares, capacity, shrinks, stride, Py_ssize_t jumps, bint positive
    ):
        super().__init__(part, ridges, squares, capacity, shrinks, stride)
        self.jumps, self.positive, self.pull = jumps, positive, self.scratch(self.rows)

    cdef Py_ssize_t list_members(self) noexcept nogil:
        cdef Py_ssize_t j, count = 0
        for j in range(self.state.size):
            if self.state.x[j] != 0 and self.ridges[j] > 0:
                self.chosen[count] = j
                count += 1
        return count

    cdef void choose(self) noexcept nogil:
        cdef Py_ssize_t k, other, members = self.list_members()
        self.count = min(members, self.capacity)
        for k in range(self.count):
            other = k + integer_below(self.rng, members - k)
            self.chosen[k], self.chosen[other] = self.chosen[other], self.chosen[k]

    cdef double weigh_zeros(self, double weight) except? -1 nogil:
        # Odds near exp(z^2 / 2), whose tails forgive a poor estimate of z. Returns their sum.
        cdef Py_ssize_t j
        cdef double slope, odds, whole = 0
        self.posterior.operator.adjoint(self.pull, self.odds)
        for j in range(self.state.size):
            slope, odds = self.odds[j], 0
            if self.state.x[j] == 0 and self.ridges[j] > 0:
                if self.positive and slope < 0:
                    slope = 0
                odds = slope * slope / (weight * self.squares[j] + self.ridges[j])
                odds = 1 + min(odds, 1e6) / 32
                odds *= odds
                odds *= odds
                odds *= odds
                odds *= odds
            self.odds[j] = odds
            whole += odds
        return whole

    cdef double log_gain(
        self, Py_ssize_t j, double value, double square, double slope
    ) noexcept nogil:
        # The likelihood of this value against zero, over the density with which it is proposed.
        cdef double precision = square + self.ridges[j], error = value - slope / precision
        cdef double proposal = 0.5 * (log(precision / (2 * M_PI)) - precision * error * error)
        return value * (slope - 0.5 * square * value) - proposal

    cdef int jump(self, bint leaves, bint enters, double weight) except -1 nogil:
        cdef double* x = self.state.x
        cdef Py_ssize_t old = 0, new = 0, count = self.list_members()
        cdef double value = 0, log_ratio = 0, square, slope, precision, whole, density
        if (leaves and not count) or (enters and not leaves and count == self.state.size):
            return 0
        copy(self.rows, self.part.pull, self.pull)
        if leaves:
            old = self.chosen[integer_below(self.rng, count)]
            value, x[old] = x[old], 0
            square = self.part.column(old, self.whitened)
            add_scaled(self.rows, value, self.whitened, self.pull)
            slope = self.posterior.operator.column_dot(old, self.pull)
            log_ratio = log(count) - self.log_gain(old, value, square, slope)
            count -= 1
        whole = self.weigh_zeros(weight)
        if leaves:
            log_ratio += log(self.odds[old] / whole)
        elif whole == 0:
            return 0
        if enters:
            new = draw_by_odds(self.rng, self.state.size, self.odds, whole)
            square = self.part.column(new, self.whitened)
            slope = self.posterior.operator.column_dot(new, self.pull)
            precision = square + self.ridges[new]
            x[new] = slope / precision + normal(self.rng) / sqrt(precision)
            add_scaled(self.rows, -x[new], self.whitened, self.pull)
            log_ratio += self.log_gain(new, x[new], square, slope)
            log_ratio -= log((count + 1) * self.odds[new] / whole)
        density = self.posterior.log_prior(x)
        if accept(self.rng, log_ratio + density - self.log_prior):
            self.log_prior = density
            copy(self.rows, self.pull, self.part.pull)
            return 0
        if enters:
            x[new] = 0
        if leaves:
            x[old] = value

    cdef int change_support(self) except -1 nogil:
        cdef Py_ssize_t kind, _
        cdef double weight = self.mean_weight()
        for _ in range(self.jumps):
            kind = integer_below(self.rng, 3)
            self.jump(kind != 0, kind != 1, weight)
