"""One Gibbs sweep under the l1-ball prior.

A coordinate's conditional is an atom at 0 and two truncated normals. The zeros are thinned, as
hazards.pxi explains. Clear non-zeros, whose atom and other sign are out of reach, are drawn in a
pass of their own. The pass over the rest leaves them alone, so few changes interrupt it. Whether a
coordinate is clear depends on the others alone, which makes each pass exact.
"""

cimport cython
from libc.math cimport M_LOG2E, M_PI, copysign, exp, expm1, fabs, sqrt

from priorkit_ext.half_line cimport (
    draw_half_line,
    draw_two_sided,
    half_line_log_mass,
    two_sided_log_mass,
)
from priorkit_ext.move cimport Move
from priorkit_ext.random cimport Rng, exponential, normal, uniform

# Odds beyond these, or a normal tail beyond that many deviations, escape a 53-bit uniform.
cdef double CERTAIN_ODDS = 1e18, CERTAIN_DEVIATIONS = 9


cdef inline double overrelax(Rng rng, double old) noexcept nogil:
    # A step that keeps the standard normal, and lags neither its value nor its square. The
    # magnitude takes the opposite rank among itself and two fresh ones (Neal 1998). Their signs
    # and their order are three fair coins, by which the sign changes five times in eight.
    cdef double first = normal(rng), second = normal(rng), magnitude = fabs(old)
    cdef double lesser = min(fabs(first), fabs(second)), greater = max(fabs(first), fabs(second))
    cdef bint crosses = (first > 0) | ((second > 0) & (fabs(first) > fabs(second)))
    cdef int way = <int>(magnitude < lesser) - <int>(magnitude > greater)  # no branch to mispredict
    magnitude = min(max(magnitude, lesser), greater) + way * (greater - lesser)
    return copysign(magnitude, old) * (1 - 2 * <int>crosses)


@cython.final
cdef class Sweep(Move):
    """With a `correction`, each draw is a proposal. It sweeps in this `share` of the steps.

    With a `pace` it renews the noise at every step, for the moves after it, and sweeps in few.
    """

    cdef Pace pace
    cdef Correction correction
    cdef double share
    cdef Py_ssize_t measured  # the columns' `reweighings` when inverse_norms were found
    cdef Columns columns
    cdef BallTerm prior
    cdef double* inverse_norms  # of the columns' `squares`, so they may be upper bounds
    cdef Py_ssize_t count
    cdef double rate, noise_sd
    cdef Clock clock
    cdef double member_factor  # as clock.factor but from below, for a non-zero coordinate

    def __init__(
        self, Columns columns not None, Correction correction=None, double share=1, Pace pace=None
    ):
        super().__init__(columns.posterior)
        self.columns, self.correction, self.share = columns, correction, share
        self.prior, self.pace = <BallTerm?>self.posterior.prior, pace
        self.inverse_norms = self.scratch(columns.padded)
        self.measure_columns()

    cdef void measure_columns(self) noexcept nogil:
        cdef Py_ssize_t j
        self.measured = self.columns.reweighings
        for j in range(self.columns.size):
            self.inverse_norms[j] = 1 / sqrt(self.columns.squares[j])

    cdef double odds_factor(self, Py_ssize_t others) noexcept nogil:
        if not 0 <= others < self.columns.size:
            return 0
        return self.prior.growth(others) * sqrt(2 * M_PI) * self.noise_sd

    cdef void set_count(self, Py_ssize_t count) noexcept nogil:
        self.count = count
        self.clock.factor = self.odds_factor(count) * self.prior.largest_factor
        self.member_factor = self.odds_factor(count - 1) * self.prior.least_factor

    cdef inline double rate_of(self, Py_ssize_t j) noexcept nogil:
        return self.rate * self.prior.rates[j]

    # This and `shift` need a column whose `square` has been asked for.
    cdef inline double inverse_norm(self, Py_ssize_t j) noexcept nogil:
        if self.columns.is_bounded():
            return 1 / sqrt(self.columns.exact_squares[j])
        return self.inverse_norms[j]

    cdef inline double shift(self, Py_ssize_t j, double product) noexcept nogil:
        # Of the likelihood exp(shift t - precision t^2 / 2) of x[j] = t.
        cdef double square = self.columns.exact_squares[j]
        return self.columns.gain * (product + square * self.state.x[j]) if square else 0

    cdef inline bint is_clear(self, Py_ssize_t j, double shift) noexcept nogil:
        cdef double pull = shift if self.prior.positive else fabs(shift)
        cdef double z = (pull - self.rate_of(j)) * (self.noise_sd * self.inverse_norm(j))
        return z > CERTAIN_DEVIATIONS and CERTAIN_ODDS < (
            self.member_factor * self.inverse_norm(j)
            * power_of_two_above(min(0.5 * M_LOG2E * z * z, 500.0))
        )

    cdef inline int set(self, Py_ssize_t j, double new) except -1 nogil:
        cdef double old = self.state.x[j]
        if new < 0 and self.prior.positive:  # overrelaxation can mirror a far-off start
            return 0
        if new != old:
            if self.correction is not None:
                self.correction.try_change(j, new - old)
                if not self.correction.accepts():
                    return 0
            self.columns.shift(j, new - old)
            self.state.x[j] = new
        if (new != 0) != (old != 0):
            self.set_count(self.count + (new != 0) - (old != 0))

    cdef int draw_clear_members(self) except -1 nogil:
        cdef Py_ssize_t j, k
        cdef double shift, sd, mean
        for k in range(self.columns.member_count):
            j = self.columns.members[k]
            self.columns.square(j)
            shift = self.shift(j, self.columns.product(j))
            if self.is_clear(j, shift):
                sd = self.noise_sd * self.inverse_norm(j)
                mean = copysign(sd * (sd * (fabs(shift) - self.rate_of(j))), shift)
                self.set(j, mean + sd * overrelax(self.rng, (self.state.x[j] - mean) / sd))

    cdef double draw(self, Py_ssize_t j, double chance) except? -1 nogil:
        # Given that the thinning let j through, as it does with this chance.
        cdef double precision = self.columns.gain * self.columns.square(j), positive = 1
        cdef double shift = self.shift(j, self.columns.products[j]), rate = self.rate_of(j)
        cdef double log_odds = self.prior.log_growth(self.count - (self.state.x[j] != 0))
        log_odds += self.prior.log_factors[j]
        if self.prior.positive:
            log_odds += half_line_log_mass(precision, shift - rate)
        else:
            log_odds += two_sided_log_mass(precision, shift, rate, &positive)
        if not uniform(self.rng) * chance < 1 / (1 + exp(-log_odds)):
            return 0
        if self.prior.positive:
            return draw_half_line(self.rng, precision, shift - rate)
        return draw_two_sided(self.rng, precision, shift, rate, positive)

    cdef Py_ssize_t next_unclear(self, const Py_ssize_t* member, Py_ssize_t stop) noexcept nogil:
        while member[0] < stop and self.is_clear(
            member[0], self.shift(member[0], self.columns.products[member[0]])
        ):
            member += 1
        return min(member[0], stop)

    cdef int draw_the_rest(self) except -1 nogil:
        cdef Py_ssize_t j = 0, stop, unclear
        cdef const Py_ssize_t* member = self.columns.members
        self.clock.gain, self.clock.left = self.columns.gain, exponential(self.rng)
        while j < self.columns.size:
            stop = self.columns.find_products(j)
            while member[0] < j:
                member += 1
            unclear = self.next_unclear(member, stop)
            j = next_due(&self.clock, j, unclear, self.columns.products, self.inverse_norms)
            if j == stop:
                continue
            if j == unclear:
                self.set(j, self.draw(j, 1))
            else:
                self.clock.left = exponential(self.rng)
                if self.state.x[j] == 0:  # the clock may also run out on a clear member
                    self.set(j, self.draw(j, -expm1(-self.clock.hazard)))
            j += 1

    cdef int step(self) except -1 nogil:
        if self.share < 1 and uniform(self.rng) > self.share:
            return 0
        self.columns.draw_noise()
        if self.columns.is_arriving() or (self.pace is not None and not self.pace.sweeps_now()):
            return 0
        if self.correction is not None:
            self.correction.begin()
        if self.measured != self.columns.reweighings:
            self.measure_columns()
        self.rate, self.noise_sd = self.prior.rate(), 1 / sqrt(self.columns.gain)
        self.columns.follow()
        self.set_count(self.columns.member_count)
        self.draw_clear_members()
        self.draw_the_rest()
        self.posterior.moved()
