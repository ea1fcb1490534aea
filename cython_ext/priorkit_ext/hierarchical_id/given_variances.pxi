"""Moves of many coefficients at once, for operators that mix them.

A sweep moves each in steps the size of the noise, and the coefficients of a level that the data
barely see pin its scale.
"""

from libc.math cimport exp, sqrt

from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, integer_below, laplace_precision, normal, uniform
from priorkit_ext.vector cimport add_scaled, copy, total, weighted_dot


cdef enum:
    STRETCH_TRIES = 30


cdef class DrawVariances(Move):
    """Draws the `precisions` of x and the `weights` of the noise, which give x these `spreads`.

    `squares` is about the diagonal of H'H. An entry whose mass is at the floor stays where it is.
    """

    cdef Scales scales
    cdef const double* squares
    cdef double* spreads
    cdef double* precisions
    cdef double* weights

    def __init__(self, Posterior posterior, squares, spreads, precisions, weights):
        super().__init__(posterior, ())
        self.scales, size = <Scales?>posterior.prior, posterior.size
        self.squares, self.spreads = self.read(squares, size), self.write(spreads, size)
        self.precisions = self.write(precisions, size)
        self.weights = self.write(weights, posterior.data_size)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t j, rows = self.posterior.data_size
        cdef double scale, precision
        self.posterior.draw_noise_precisions(self.weights)
        cdef double weight = total(rows, self.weights) / rows
        for j in range(self.state.size):
            scale, precision = self.scales.level_scales[self.scales.levels[j]], 1
            if self.scales.gains[j] != 0 and self.scales.log_masses[j] <= LOG_FLOOR:
                self.precisions[j] = self.spreads[j] = 0
                continue
            if self.scales.gains[j] != 0:
                precision = laplace_precision(
                    self.rng, self.state.x[j] / scale, exp(0.5 * self.scales.log_masses[j])
                )
            self.precisions[j] = precision / (scale * scale)
            self.spreads[j] = 1 / sqrt(self.precisions[j] + weight * self.squares[j])


cdef class LevelStretch(Move):
    """Multiplies the scale and the coefficients of one level by one factor. It costs a product."""

    cdef Scales scales
    cdef NoiseLevel noise
    cdef double* own
    cdef double* image
    cdef double* weights
    cdef double* fit

    def __init__(self, NoiseLevel noise not None):
        super().__init__(noise.posterior, ("x", "prior.level_scale"))
        self.scales, self.noise = <Scales?>noise.posterior.prior, noise
        rows = noise.posterior.data_size
        self.own, self.image = self.scratch(self.state.size), self.scratch(rows)
        self.weights, self.fit = self.scratch(rows), self.scratch(rows)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t j, _, rows = self.posterior.data_size
        cdef Py_ssize_t level = integer_below(self.rng, self.scales.level_count)
        cdef double* x = self.state.x
        for j in range(self.state.size):
            self.own[j] = x[j] if self.scales.levels[j] == level else 0
        self.posterior.operator.forward(self.own, self.image)
        self.posterior.draw_noise_precisions(self.weights)
        copy(rows, self.posterior.y, self.fit)
        add_scaled(rows, -1, self.posterior.fit(), self.fit)
        cdef double slope = weighted_dot(rows, self.image, self.weights, self.fit)
        cdef double bend = weighted_dot(rows, self.image, self.weights, self.image)
        cdef double scale = self.scales.level_scales[level]
        cdef double rate = self.scales.shrinkage_rate * (self.noise.variance() / scale) / scale
        cdef double log_factor = 0, here = -rate, tried, gain, there
        for _ in range(STRETCH_TRIES):
            # Steps of every size, since the data may pin a level or hardly see it.
            tried = log_factor + exp(-7 * uniform(self.rng)) * normal(self.rng)
            gain = exp(tried) - 1
            there = gain * (slope - 0.5 * gain * bend) - rate * exp(-2 * tried)
            there -= 2 * self.scales.shrinkage_shape * tried
            if rate * exp(-2 * tried) * WIDEST * WIDEST > 1 and accept(self.rng, there - here):
                log_factor, here = tried, there
        gain = exp(log_factor)
        self.scales.level_scales[level] = scale * gain
        for j in range(self.state.size):
            x[j] *= gain if self.scales.levels[j] == level else 1
        copy(rows, self.posterior.fit(), self.fit)
        add_scaled(rows, gain - 1, self.image, self.fit)
        self.posterior.moved_with_fit(self.fit)
