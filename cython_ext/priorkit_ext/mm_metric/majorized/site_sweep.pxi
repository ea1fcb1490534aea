"""3MH on one entry of x at a time, under the smooth-lp prior.

With gradient g and majorant curvature q in that entry, the step is N(k g / q, k (2 - k) / q).
For a Gaussian that is Gibbs sampling if k = 1, and Adler's over-relaxation if k > 1. Near the wall
of a positive x, which over-relaxation would overshoot, it is N(g / q, 1 / q) cut at the wall.
"""

import numpy as np

from libc.math cimport INFINITY, M_PI, log, sqrt

from priorkit_ext.half_line cimport draw_half_line, half_line_log_mass
from priorkit_ext.maps cimport LinearMap
from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, normal
from priorkit_ext.vector cimport copy


cdef struct Touched:  # a group that the entry is in; v is the entry's column of V there
    Py_ssize_t group
    double slope  # v . (V x - c)
    double length  # v . v
    double square  # |V x - c|^2 after the step


cdef inline bint near_wall(double g, double q, double height) noexcept nogil:
    return height < INFINITY and height * q + g < 4 * sqrt(q)


cdef double log_step_density(
    double jump, double g, double q, double k, double height
) noexcept nogil:
    cdef double t = height + jump, shift = g + q * height, variance = k * (2 - k) / q
    if near_wall(g, q, height):
        return t * (shift - 0.5 * q * t) - half_line_log_mass(q, shift)
    return -0.5 * ((jump - k * g / q) ** 2 / variance + log(2 * M_PI * variance))


cdef class SiteMove(Move):
    """Steps along `count` directions. `starts`, `rows` and `entries` hold V times each of them,
    sorted by group.
    """

    cdef SmoothLpTerm prior
    cdef const Py_ssize_t* starts
    cdef const Py_ssize_t* rows
    cdef const double* entries
    cdef double relaxation
    cdef Touched* touched

    def __init__(
        self, Posterior posterior, Py_ssize_t count, starts, rows, entries, double relaxation
    ):
        super().__init__(posterior)
        self.prior, self.relaxation = posterior.prior, relaxation
        if rows.max(initial=0) >= self.prior.analysis.rows:
            raise ValueError("the directions do not fit the prior")
        self.starts = self.read_indices(starts, count + 1)
        self.rows = self.read_indices(rows, self.starts[count])
        self.entries = self.read(entries, self.starts[count])
        self.touched = <Touched*>self.scratch(4 * np.diff(starts).max())

    cdef inline Py_ssize_t gather(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t k, group, count = 0
        for k in range(self.starts[j], self.starts[j + 1]):
            group = self.prior.groups[self.rows[k]]
            if count == 0 or self.touched[count - 1].group != group:
                self.touched[count] = Touched(group, 0, 0, 0)
                count += 1
            self.touched[count - 1].slope += self.entries[k] * self.prior.differences[self.rows[k]]
            self.touched[count - 1].length += self.entries[k] * self.entries[k]
        return count

    cdef inline double draw_jump(
        self, Py_ssize_t j, double precision, double shift, double height
    ) noexcept nogil:
        # The likelihood gains shift jump - precision jump^2 / 2. Returns 0 for a rejection.
        # `height` is the distance to a wall below.
        cdef double p = self.prior.p, floor = self.prior.floor, k = self.relaxation
        cdef double unit = 1 / (self.prior.parameters[0] * self.prior.parameters[0])
        cdef double level, penalty, weight, log_ratio = 0, gradient = shift, curvature = precision
        cdef Py_ssize_t i, count = self.gather(j)
        cdef Touched* t
        for i in range(count):
            t = self.touched + i
            level = unit * self.prior.squares[t.group] + floor
            penalty = half_power(level, p)
            weight = unit * p * penalty / level
            log_ratio += penalty
            gradient -= weight * t.slope
            curvature += weight * t.length
        cdef double noise = normal(self.rng), variance = 1 / curvature
        cdef double jump = k * gradient * variance + sqrt(k * (2 - k) * variance) * noise
        if near_wall(gradient, curvature, height):
            jump = draw_half_line(self.rng, curvature, gradient + curvature * height) - height
        if jump < -height:
            return 0
        if height < INFINITY:
            log_ratio -= log_step_density(jump, gradient, curvature, k, height)
        log_ratio += jump * (shift - 0.5 * precision * jump)
        gradient, curvature = shift - precision * jump, precision
        for i in range(count):
            t = self.touched + i
            t.square = max(self.prior.squares[t.group] + jump * (2 * t.slope + jump * t.length), 0)
            level = unit * t.square + floor
            penalty = half_power(level, p)
            weight = unit * p * penalty / level
            log_ratio -= penalty
            gradient -= weight * (t.slope + jump * t.length)
            curvature += weight * t.length
        cdef double gap = jump * curvature + k * gradient
        if height < INFINITY:
            log_ratio += log_step_density(-jump, gradient, curvature, k, height + jump)
        else:  # both densities, with one logarithm
            log_ratio += 0.5 * (noise * noise + log(curvature * variance))
            log_ratio -= 0.5 * gap * gap / (curvature * k * (2 - k))
        if not accept(self.rng, log_ratio):
            return 0
        self.take(j, count, jump)
        return jump

    # The touched groups must hold their squares after this jump.
    cdef inline void take(self, Py_ssize_t j, Py_ssize_t count, double jump) noexcept nogil:
        cdef Py_ssize_t i
        cdef double* differences = self.prior.differences
        for i in range(count):
            self.prior.squares[self.touched[i].group] = self.touched[i].square
        for i in range(self.starts[j], self.starts[j + 1]):
            differences[self.rows[i]] += jump * self.entries[i]


cdef class SiteSweep(SiteMove):
    """`columns` is H, with cheap columns whose squared norms are `squares`."""

    cdef LinearMap columns
    cdef bint positive
    cdef const double* squares
    cdef double* weights
    cdef double* weighted_squares
    cdef double* residual
    cdef double* acceptance

    def __init__(
        self, Posterior posterior, LinearMap columns not None, squares, starts, rows, entries,
        double relaxation, bint positive,
    ):
        super().__init__(posterior, posterior.size, starts, rows, entries, relaxation)
        if (columns.rows, columns.columns) != (posterior.data_size, posterior.size):
            raise ValueError("the operator does not fit the model")
        self.columns, self.squares = columns, self.read(squares, posterior.size)
        self.positive = positive
        self.weights = self.scratch(posterior.data_size)
        self.weighted_squares = self.scratch(posterior.size)
        self.residual = self.scratch(posterior.data_size)
        self.acceptance = self.state.statistic("acceptance_rate", False)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t i, j, moves = 0, count = self.posterior.data_size
        cdef double* x = self.state.x
        cdef const double* y = self.posterior.y
        cdef double precision, shift, jump, noise = 0
        self.posterior.draw_noise_precisions(self.weights)
        if self.posterior.gaussian_noise:
            noise = self.posterior.likelihood.noise_precision()
        else:
            self.columns.column_squares(self.weights, self.weighted_squares)
        copy(count, self.posterior.fit(), self.residual)
        for i in range(count):
            self.residual[i] = y[i] - self.residual[i]
        self.prior.analyse(self.state.x)
        for j in range(self.posterior.size):
            if self.posterior.gaussian_noise:
                precision = noise * self.squares[j]
                shift = noise * self.columns.column_dot(j, self.residual)
            else:
                precision = self.weighted_squares[j]
                shift = self.columns.weighted_column_dot(j, self.weights, self.residual)
            jump = self.draw_jump(j, precision, shift, x[j] if self.positive else INFINITY)
            if jump != 0:
                x[j] += jump
                self.columns.add_column(j, -jump, self.residual)
                moves += 1
        self.acceptance[0] = moves / <double>self.posterior.size
        if self.state.iteration % 64 == 0:  # forget the rounding errors of the running fit
            self.posterior.moved()
            return 0
        for i in range(count):
            self.residual[i] = y[i] - self.residual[i]
        self.posterior.moved_with_fit(self.residual)
