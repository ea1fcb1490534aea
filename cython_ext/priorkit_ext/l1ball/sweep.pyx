"""One Gibbs sweep under the l1-ball prior.

A coordinate's conditional is an atom at 0 and two truncated normals. Most zeros stay zero, so
they are thinned: an exponential clock runs down by a cheap upper bound on each one's hazard
log(1 + odds), and the true odds are computed only where it runs out.
"""

from libc.math cimport M_LOG2E, M_PI, exp, expm1, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from priorkit_ext.half_line cimport draw_two_sided, two_sided_log_mass
from priorkit_ext.l1ball.columns cimport Columns
from priorkit_ext.l1ball.term cimport BallTerm
from priorkit_ext.move cimport Move
from priorkit_ext.random cimport exponential, uniform
from priorkit_ext.vector cimport count_nonzero


cdef inline double power_of_two_above(double exponent) noexcept nogil:
    # Read as a float, this integer joins the powers of two by chords, which lie above the curve.
    cdef int64_t bits = <int64_t>((exponent + 1023.000001) * 4503599627370496.0)
    cdef double bound
    memcpy(&bound, &bits, sizeof(double))
    return bound


cdef class Sweep(Move):
    cdef Columns columns
    cdef BallTerm prior
    cdef double* inverse_norms
    cdef Py_ssize_t count

    def __init__(self, Columns columns not None):
        super().__init__(columns.posterior)
        self.columns = columns
        self.prior = <BallTerm?>self.posterior.prior
        self.inverse_norms = self.scratch(columns.size)
        self.measure_columns()

    cdef void measure_columns(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.columns.size):
            self.inverse_norms[j] = 1 / sqrt(self.columns.squares[j])

    cdef int redraw(self, Py_ssize_t j, double product, double chance) except -1 nogil:
        # `chance` is the probability with which this coordinate came to be looked at.
        cdef double old = self.state.x[j], new = 0, positive, rate = self.prior.rate()
        cdef double precision = self.columns.gain * self.columns.squares[j]
        cdef double shift = self.columns.gain * product + precision * old if precision else 0
        self.count -= old != 0
        cdef double log_odds = self.prior.log_growth(self.count)
        log_odds += two_sided_log_mass(precision, shift, rate, &positive)
        if uniform(self.rng) * chance < 1 / (1 + exp(-log_odds)):
            new = draw_two_sided(self.rng, precision, shift, rate, positive)
        self.count += new != 0
        if new != old:
            self.columns.shift(j, new - old)
            self.state.x[j] = new

    cdef double odds_factor(self) noexcept nogil:
        # Without the slab's exp(-rate |t|), the odds of a zero are this times exp(z^2/2) / |H_j|.
        if self.count == self.columns.size:
            return 0
        return exp(self.prior.log_growth(self.count)) * sqrt(2 * M_PI / self.columns.gain)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t j, counted, size = self.columns.size
        cdef const double* x = self.state.x
        cdef const double* products = self.columns.residual_products
        cdef const double* inverse_norms = self.inverse_norms
        cdef double product, exponent, hazard
        self.columns.draw_noise()
        if not self.posterior.gaussian_noise:
            self.measure_columns()
        self.columns.follow()
        counted = self.count = count_nonzero(size, x)
        cdef double factor = self.odds_factor(), clock = exponential(self.rng)
        cdef double to_exponent = 0.5 * M_LOG2E * self.columns.gain
        for j in range(size):
            product = products[j] if products != NULL else self.columns.residual_product(j)
            exponent = to_exponent * (product * inverse_norms[j]) * (product * inverse_norms[j])
            if x[j] != 0 or not exponent < 500:  # NaN for a zero column
                self.redraw(j, product, 1)
            else:
                hazard = factor * inverse_norms[j] * power_of_two_above(exponent)
                clock -= hazard
                if clock > 0:
                    continue
                self.redraw(j, product, -expm1(-hazard))
                clock = exponential(self.rng)
            if self.count != counted:
                counted, factor = self.count, self.odds_factor()
        self.posterior.moved()
