"""Moves of many coefficients at once, for operators that mix them.

A sweep moves each in steps the size of the noise, and the coefficients of a level that the data
barely see pin its scale.
"""

from libc.math cimport INFINITY, exp, fabs, sqrt

from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, integer_below, laplace_precision, normal, uniform
from priorkit_ext.target cimport Target
from priorkit_ext.vector cimport add_scaled, copy, dot, multiply, total, weighted_dot


cdef enum:
    STRETCH_TRIES = 30


cdef class GivenVariances(Target):
    """The normal posterior of x, given the precisions of its entries and of the noise."""

    cdef double* precisions
    cdef double* weights
    cdef double* residual
    cdef double* pull

    def __init__(self, Posterior posterior):
        super().__init__(posterior)
        self.precisions, self.weights = self.scratch(self.size), self.scratch(posterior.data_size)
        self.residual = self.scratch(posterior.data_size)
        self.pull = self.scratch(posterior.data_size)

    cdef double evaluate(self, const double* point, double* gradient) except? -1 nogil:
        cdef Py_ssize_t j, rows = self.posterior.data_size
        self.posterior.fit_at(point, self._fit)
        copy(rows, self.posterior.y, self.residual)
        add_scaled(rows, -1, self._fit, self.residual)
        multiply(rows, self.weights, self.residual, self.pull)
        if gradient != NULL:
            self.posterior.operator.adjoint(self.pull, gradient)
            for j in range(self.size):
                gradient[j] -= self.precisions[j] * point[j]
        cdef double misfit = dot(rows, self.pull, self.residual)
        misfit += weighted_dot(self.size, point, self.precisions, point)
        return -0.5 * misfit if misfit < INFINITY else -INFINITY


cdef class FoldedGivenVariances(GivenVariances):
    """The same for x = |point|, so that a path is reflected where an entry reaches 0."""

    cdef double* folded

    def __init__(self, Posterior posterior):
        super().__init__(posterior)
        self.folded = self.scratch(self.size)

    cdef const double* fold(self, const double* point) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            self.folded[j] = fabs(point[j])
        return self.folded

    cdef double evaluate(self, const double* point, double* gradient) except? -1 nogil:
        cdef double value = GivenVariances.evaluate(self, self.fold(point), gradient)
        cdef Py_ssize_t j
        for j in range(self.size if gradient != NULL else 0):
            gradient[j] *= -1 if point[j] < 0 else 1
        return value

    cdef int move_to(self, const double* point, bint just_evaluated) except -1 nogil:
        return Target.move_to(self, self.fold(point), just_evaluated)


cdef class DrawVariances(Move):
    """Draws those precisions, and sets `spreads` to each entry's conditional standard deviation.

    `squares` is about the diagonal of H'H. An entry whose mass is at the floor stays where it is.
    """

    cdef GivenVariances target
    cdef Scales scales
    cdef const double* squares
    cdef double* spreads

    def __init__(self, GivenVariances target not None, squares, spreads):
        super().__init__(target.posterior, ())
        self.target, self.scales = target, <Scales?>target.posterior.prior
        self.squares = self.read(squares, target.size)
        self.spreads = self.write(spreads, target.size)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t j, rows = self.posterior.data_size
        cdef double scale, precision
        self.posterior.draw_noise_precisions(self.target.weights)
        cdef double weight = total(rows, self.target.weights) / rows
        for j in range(self.state.size):
            scale, precision = self.scales.level_scales[self.scales.levels[j]], 1
            if self.scales.gains[j] != 0 and self.scales.log_masses[j] <= LOG_FLOOR:
                self.target.precisions[j] = self.spreads[j] = 0
                continue
            if self.scales.gains[j] != 0:
                precision = laplace_precision(
                    self.rng, self.state.x[j] / scale, exp(0.5 * self.scales.log_masses[j])
                )
            self.target.precisions[j] = precision / (scale * scale)
            self.spreads[j] = 1 / sqrt(self.target.precisions[j] + weight * self.squares[j])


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
