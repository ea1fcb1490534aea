"""A sweep under the chain's Gaussian stand-in, corrected a stretch of coordinates at a time.

A stretch is swept in a random direction, which makes it reversible under the stand-in. It is then
accepted on the ratio of the true likelihood to that. Warm-up tunes the length of the stretches.
"""

from libc.math cimport NAN, exp, fmax, fmin, log, sqrt
from libc.string cimport memcmp

from priorkit_ext.maps cimport LinearMap
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, integer_below, uniform
from priorkit_ext.vector cimport add_scaled, copy, fill, weighted_dot

cdef double STRETCHES_ACCEPTED = 0.75


cdef class StandInSweep(CoordinateSweep):
    cdef const double* stand_in_weights
    cdef const double* data
    cdef const double* is_settling
    cdef double* log_length
    cdef double* acceptance
    cdef double* old_x
    cdef double* old_residual
    cdef double* fit
    cdef double log_likelihood, log_stand_in

    def __init__(
        self, Posterior posterior, LinearMap columns, squares, bint by_mixture, bint positive,
        stand_in,
    ):
        super().__init__(posterior, columns, squares, by_mixture, positive)
        cdef Py_ssize_t rows = posterior.data_size
        self.stand_in_weights = self.write(stand_in.weights, rows)
        self.data, self.is_settling = self.write(stand_in.data, rows), self.write(
            stand_in.is_settling, 1
        )
        self.log_length = self.state.memory("stretch_log_length", 1)
        self.acceptance = self.state.statistic("acceptance_rate", False)
        self.old_x, self.old_residual = self.scratch(posterior.size), self.scratch(rows)
        self.fit = self.scratch(rows)
        fill(rows, NAN, self.weights)

    cdef int weigh(self) except -1 nogil:
        cdef Py_ssize_t rows = self.posterior.data_size
        copy(rows, self.data, self.fit)
        add_scaled(rows, -1, self.residual, self.fit)
        self.log_likelihood = self.posterior.log_likelihood(self.fit)
        self.log_stand_in = -0.5 * weighted_dot(rows, self.residual, self.weights, self.residual)

    cdef bint try_stretch(self, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        cdef Py_ssize_t j, k, rows = self.posterior.data_size
        cdef double* x = self.state.x
        cdef double precision, pull, drawn, log_ratio
        cdef double before = self.log_likelihood, stand_in_before = self.log_stand_in
        cdef bint forwards = uniform(self.rng) < 0.5
        copy(stop - start, x + start, self.old_x)
        copy(rows, self.residual, self.old_residual)
        for k in range(stop - start):
            j = start + k if forwards else stop - 1 - k
            precision = self.weighted_squares[j]
            pull = self.columns.weighted_column_dot(j, self.weights, self.residual)
            drawn = self.draw(j, precision, pull + precision * x[j])
            self.columns.add_column(j, x[j] - drawn, self.residual)
            x[j] = drawn
        self.weigh()
        log_ratio = self.log_likelihood - before
        if self.is_settling[0] and log_ratio > 0:
            return True
        if accept(self.rng, log_ratio - (self.log_stand_in - stand_in_before)):
            return True
        copy(stop - start, self.old_x, x + start)
        self.residual, self.old_residual = self.old_residual, self.residual
        self.log_likelihood, self.log_stand_in = before, stand_in_before
        if not self.by_mixture:  # the prior took its draws for granted
            self.posterior.prior.begin_sweep(x)
        return False

    cdef int sweep(self) except -1 nogil:
        cdef Py_ssize_t rows = self.posterior.data_size, size = self.posterior.size
        cdef Py_ssize_t length = <Py_ssize_t>(exp(self.log_length[0]) + 0.5), start = 0
        cdef Py_ssize_t stop = 1 + integer_below(self.rng, length), accepted = 0
        if memcmp(self.weights, self.stand_in_weights, rows * sizeof(double)):
            copy(rows, self.stand_in_weights, self.weights)
            self.columns.column_squares(self.weights, self.weighted_squares)
        self.begin()
        copy(rows, self.data, self.residual)
        add_scaled(rows, -1, self.posterior.fit(), self.residual)
        self.weigh()
        while start < size:
            stop = min(stop, size)
            accepted += (stop - start) * self.try_stretch(start, stop)
            start, stop = stop, stop + length
        self.acceptance[0] = accepted / <double>size
        if self.state.warming_up():
            self.log_length[0] += (
                3 * (self.acceptance[0] - STRETCHES_ACCEPTED) / sqrt(self.state.iteration + 10.0)
            )
            # Longer stretches would save little beside the draws themselves.
            self.log_length[0] = fmin(fmax(self.log_length[0], 0), log(min(size, 64)))
        copy(rows, self.data, self.fit)
        add_scaled(rows, -1, self.residual, self.fit)
        self.posterior.moved_with_fit(self.fit)
