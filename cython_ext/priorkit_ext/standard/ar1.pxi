"""Stationary AR(1) noise, on the data followed by their differences."""

import numpy as np

from libc.math cimport INFINITY, M_PI, NAN, exp, fabs, log, log1p, pow, sqrt

from priorkit_ext.parameter cimport Parameter
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport Rng
from priorkit_ext.slice cimport SliceMove
from priorkit_ext.terms cimport GammaForm, LikelihoodTerm
from priorkit_ext.vector cimport copy, fill, rescale, squared_distance


cdef struct Stretch:
    # Neighbours that are all the same time apart, and the sums of squares of their residuals.
    double gap
    double links
    double earlier
    double later
    double differences


cdef class Ar1Noise(LikelihoodTerm):
    """Parameters: noise_sd, correlation. `gaps` are the times between neighbouring data.

    With c_i = correlation^gap_i, the inverse of the correlation matrix is diag(a) + D' diag(b) D,
    where D takes differences, b_i = c_i / (1 - c_i^2) and a_i = 1 / (1 + c_(i-1)) + 1 / (1 + c_i)
    - 1, with c = 0 beyond the ends. So a and b are the precisions of independent rows. The variance
    of a shock over one step is at least `floor`.
    """

    cdef object given_gaps
    cdef Py_ssize_t count, stretch_count
    cdef Stretch* stretches
    cdef double* weights  # a, then b
    cdef double correlation, floor
    cdef double first_square, last_square

    def __init__(self, gaps, double floor=0):
        self.given_gaps, self.floor = np.asarray(gaps), floor

    def prepare(self, shape):
        gaps = self.given_gaps
        if self.size != 2 * len(gaps) + 1:
            raise ValueError("AR(1) noise needs the data followed by their differences")
        starts = np.flatnonzero(np.diff(gaps, prepend=np.nan))
        table = np.zeros((len(starts), 5))
        table[:, 0], table[:, 1] = gaps[starts], np.diff(starts, append=len(gaps))
        self.count, self.stretch_count = len(gaps) + 1, len(starts)
        self.stretches = <Stretch*>self.write(table, table.size)
        self.weights, self.correlation = self.scratch(self.size), NAN

    cdef inline double kept(self, double gap) noexcept nogil:
        # Over a long gap the power underflows, and a precision of 0 has no variance.
        cdef double c = self.parameters[1] if gap == 1 else pow(self.parameters[1], gap)
        return min(max(c, 1e-100), 1 - 1e-15)

    cdef double precision(self) noexcept nogil:
        cdef double c = self.kept(1), sd = self.parameters[0]
        return 1 / max(sd * sd, self.floor / ((1 - c) * (1 + c)))

    cdef void follow_correlation(self) noexcept nogil:
        cdef Py_ssize_t k, links, i = 0
        cdef double c, share, before = 1
        if self.parameters[1] == self.correlation:
            return
        self.correlation = self.parameters[1]
        for k in range(self.stretch_count):
            c, links = self.kept(self.stretches[k].gap), <Py_ssize_t>self.stretches[k].links
            share = 1 / (1 + c)
            fill(links, (1 - c) * share, self.weights + i)
            fill(links, c * share / (1 - c), self.weights + self.count + i)
            self.weights[i], before, i = before + share - 1, share, i + links
        self.weights[i] = before

    cdef int hold(self, const double* fit) except -1 nogil:
        cdef Py_ssize_t k, links, i = 0
        cdef double first, last = 0
        cdef Stretch* stretch
        for k in range(self.stretch_count):
            stretch, links = self.stretches + k, <Py_ssize_t>self.stretches[k].links
            first, last = (self.y[i] - fit[i]) ** 2, (self.y[i + links] - fit[i + links]) ** 2
            stretch.later = squared_distance(links - 1, self.y + i + 1, fit + i + 1)
            stretch.earlier, stretch.later = stretch.later + first, stretch.later + last
            stretch.differences = squared_distance(
                links, self.y + self.count + i, fit + self.count + i
            )
            i += links
        self.first_square, self.last_square = (self.y[0] - fit[0]) ** 2, last

    cdef double held_misfit(self, double* log_determinant) noexcept nogil:
        # Each link gives both its ends the weight 1 / (1 + c) - 1 / 2.
        cdef Py_ssize_t k
        cdef double gap = NAN, c = 0, log_left = 0
        cdef double total = 0.5 * (self.first_square + self.last_square)
        cdef Stretch* stretch
        log_determinant[0] = 0
        for k in range(self.stretch_count):
            stretch = self.stretches + k
            if stretch.gap != gap:
                gap, c = stretch.gap, self.kept(stretch.gap)
                log_left = log((1 - c) * (1 + c))
            total += (
                0.5 * (1 - c) * (stretch.earlier + stretch.later)
                + c / (1 - c) * stretch.differences
            ) / (1 + c)
            log_determinant[0] += stretch.links * log_left
        return total

    cdef double held_log_density(self) except? -1 nogil:
        cdef double log_determinant, precision = self.precision()
        cdef double misfit = precision * self.held_misfit(&log_determinant)
        return 0.5 * (self.count * log(precision / (2 * M_PI)) - log_determinant - misfit)

    cdef double log_density(self, const double* fit) except? -1 nogil:
        self.hold(fit)
        return self.held_log_density()

    cdef int curvature(self, const double* fit, double* out) except -1 nogil:
        self.follow_correlation()
        copy(self.size, self.weights, out)
        rescale(self.size, self.precision(), out)

    cdef int draw_precisions(self, const double* fit, Rng rng, double* out) except -1 nogil:
        self.curvature(fit, out)

    cdef int gradient(self, const double* fit, double* out) except -1 nogil:
        cdef Py_ssize_t i
        self.curvature(fit, out)
        for i in range(self.size):
            out[i] *= self.y[i] - fit[i]

    cdef int gamma_form(self, Py_ssize_t index, const double* fit, GammaForm* out) except -1 nogil:
        cdef double log_determinant
        if index != 0 or self.floor:
            return 0
        self.hold(fit)
        out.power, out.exponent = -2, -self.count
        out.rate = 0.5 * self.held_misfit(&log_determinant)
        return 1


cdef class HeldShocks(SliceMove):
    """Draws the logit of the correlation while the sd of the shocks stays.

    Near 1 the data fix that sd, so the correlation and noise_sd can only move together.
    """

    cdef Parameter sd, correlation
    cdef double shock

    def __init__(self, Posterior posterior, Parameter sd not None, Parameter correlation not None):
        super().__init__(posterior, (*sd.updates, *correlation.updates), 1)
        self.sd, self.correlation = sd, correlation

    cdef double log_density_at(self, double point) except? -1 nogil:
        cdef double c = 1 / (1 + exp(-point))
        cdef double sd = self.shock / sqrt((1 - c) * (1 + c))
        if not (0 < c < 1 and fabs(log(sd)) < 340):
            return -INFINITY
        self.sd.value[0], self.correlation.value[0] = sd, c
        cdef double total = self.sd.log_hyperprior() + self.correlation.log_hyperprior()
        if total == -INFINITY:
            return total
        return total + log(sd * c * (1 - c)) + self.posterior.likelihood.held_log_density()

    cdef int step(self) except -1 nogil:
        cdef double c = self.correlation.value[0]
        self.shock = self.sd.value[0] * sqrt((1 - c) * (1 + c))
        self.posterior.likelihood.hold(self.posterior.fit())
        self.draw_from(log(c) - log1p(-c))
        self.state.version += 1
