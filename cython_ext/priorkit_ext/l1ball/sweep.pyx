"""One Gibbs sweep under the l1-ball prior.

A coordinate's conditional is an atom at 0 and two truncated normals. The zeros are thinned, as
hazards.pxd explains.
"""

from libc.math cimport M_LOG2E, M_PI, copysign, exp, expm1, fabs, sqrt

from priorkit_ext.half_line cimport draw_two_sided, two_sided_log_mass
from priorkit_ext.l1ball.columns cimport Columns
from priorkit_ext.l1ball.hazards cimport Clock, next_due, power_of_two_above
from priorkit_ext.l1ball.term cimport BallTerm
from priorkit_ext.move cimport Move
from priorkit_ext.random cimport exponential, normal, uniform

# Odds beyond these, or a normal tail beyond that many deviations, escape a 53-bit uniform.
cdef double CERTAIN_ODDS = 1e18, CERTAIN_DEVIATIONS = 9
# A clear non-zero is drawn with this correlation to its last value (Adler 1981). That offsets the
# lag that other columns cause, and costs squares such as the misfit only 2% of their ESS.
cdef double OVERRELAXATION = -0.1


cdef class Sweep(Move):
    cdef Columns columns
    cdef BallTerm prior
    cdef double* inverse_norms
    cdef Py_ssize_t count
    cdef Clock clock
    cdef double member_factor  # as clock.factor, for a coordinate that is not zero now

    def __init__(self, Columns columns not None):
        super().__init__(columns.posterior)
        self.columns = columns
        self.prior = <BallTerm?>self.posterior.prior
        self.inverse_norms = self.scratch(columns.padded)
        self.measure_columns()

    cdef void measure_columns(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.columns.size):
            self.inverse_norms[j] = 1 / sqrt(self.columns.squares[j])

    cdef double odds_factor(self, Py_ssize_t others) noexcept nogil:
        if not 0 <= others < self.columns.size:
            return 0
        return exp(self.prior.log_growth(others)) * sqrt(2 * M_PI / self.columns.gain)

    cdef void set_count(self, Py_ssize_t count) noexcept nogil:
        self.count = count
        self.clock.factor, self.member_factor = self.odds_factor(count), self.odds_factor(count - 1)

    cdef double draw(self, Py_ssize_t j, double rate, double noise_sd) noexcept nogil:
        cdef double old = self.state.x[j], gain = self.columns.gain, positive, mean
        cdef double precision = gain * self.columns.squares[j]
        cdef double shift = gain * self.columns.products[j] + precision * old if precision else 0
        cdef double sd = noise_sd * self.inverse_norms[j], z = (fabs(shift) - rate) * sd
        if old != 0 and z > CERTAIN_DEVIATIONS and CERTAIN_ODDS < (
            self.member_factor * self.inverse_norms[j]
            * power_of_two_above(min(0.5 * M_LOG2E * z * z, 500.0))
        ):
            mean = copysign(sd * z, shift)
            mean += OVERRELAXATION * (old - mean)
            return mean + sqrt(1 - OVERRELAXATION * OVERRELAXATION) * sd * normal(self.rng)
        cdef double log_odds = self.prior.log_growth(self.count - (old != 0))
        log_odds += two_sided_log_mass(precision, shift, rate, &positive)
        cdef double chance = 1 if old != 0 else -expm1(-self.clock.hazard)
        if uniform(self.rng) * chance < 1 / (1 + exp(-log_odds)):
            return draw_two_sided(self.rng, precision, shift, rate, positive)
        return 0

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t j = 0, stop, size = self.columns.size
        cdef double* x = self.state.x
        cdef double old, new, rate = self.prior.rate()
        self.columns.draw_noise()
        if not self.posterior.gaussian_noise:
            self.measure_columns()
        self.columns.follow()
        self.set_count(self.columns.member_count)
        self.clock.gain, self.clock.left = self.columns.gain, exponential(self.rng)
        cdef double noise_sd = 1 / sqrt(self.columns.gain)
        cdef const Py_ssize_t* member = self.columns.members
        while j < size:
            stop = self.columns.find_products(j)
            j = next_due(
                &self.clock, j, min(stop, member[0]), self.columns.products, self.inverse_norms
            )
            if j == stop:
                continue
            if j == member[0]:
                member += 1
            else:
                self.clock.left = exponential(self.rng)
            old, new = x[j], self.draw(j, rate, noise_sd)
            if new != old:
                self.columns.shift(j, new - old)
                x[j] = new
            if (new != 0) != (old != 0):
                self.set_count(self.count + (new != 0) - (old != 0))
            j += 1
        self.posterior.moved()
