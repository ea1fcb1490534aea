"""Gibbs sampling one coordinate at a time, on a running residual."""

from libc.math cimport sqrt

from priorkit_ext.half_line cimport draw_half_line
from priorkit_ext.maps cimport LinearMap
from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport normal, uniform


cdef class CoordinateSweep(Move):
    """`columns` is H, and `squares` the diagonal of H'H.

    `by_mixture` draws the prior's precisions first. So does `positive`, which cuts each draw at 0.
    It sweeps in a `share` of the steps.
    """

    cdef LinearMap columns
    cdef const double* squares
    cdef bint by_mixture, positive
    cdef public double share
    cdef double* residual
    cdef double* weights
    cdef double* weighted_squares
    cdef double* prior_precisions
    cdef double* prior_means

    def __init__(
        self, Posterior posterior, LinearMap columns not None, squares, bint by_mixture,
        bint positive,
    ):
        super().__init__(posterior)
        if (columns.rows, columns.columns) != (posterior.data_size, posterior.size):
            raise ValueError("the operator does not fit the model")
        self.columns, self.squares = columns, self.read(squares, posterior.size)
        self.by_mixture, self.positive = by_mixture or positive, positive
        self.share = 1
        self.residual = self.scratch(posterior.data_size)
        self.weights = self.scratch(posterior.data_size)
        self.weighted_squares = self.scratch(posterior.size)
        self.prior_precisions = self.scratch(posterior.size)
        self.prior_means = self.scratch(posterior.size)

    cdef int begin(self) except -1 nogil:
        if self.by_mixture:
            self.posterior.prior.draw_precisions(self.state.x, self.rng, self.prior_precisions)
            self.posterior.prior.mixture_mean(self.prior_means)
        else:
            self.posterior.prior.begin_sweep(self.state.x)
        if self.state.iteration % 64 == 0:  # before rounding errors can pile up in the fit
            self.posterior.moved()

    cdef double draw(self, Py_ssize_t j, double precision, double shift) except? -1 nogil:
        if not self.by_mixture:
            return self.posterior.prior.draw_coordinate(self.state.x, j, precision, shift, self.rng)
        precision += self.prior_precisions[j]
        shift += self.prior_precisions[j] * self.prior_means[j]
        if self.positive:
            return draw_half_line(self.rng, precision, shift)
        return shift / precision + normal(self.rng) / sqrt(precision)

    cdef int step(self) except -1 nogil:
        if self.share == 1 or uniform(self.rng) < self.share:
            self.sweep()

    cdef int sweep(self) except -1 nogil:
        cdef Py_ssize_t i, j, rows = self.posterior.data_size
        cdef double* x = self.state.x
        cdef double precision, shift, drawn, noise_precision = 0
        cdef bint uniform_noise = self.posterior.gaussian_noise
        if uniform_noise:
            noise_precision = self.posterior.likelihood.noise_precision()
        else:
            self.posterior.draw_noise_precisions(self.weights)
            self.columns.column_squares(self.weights, self.weighted_squares)
        self.begin()
        cdef const double* fit = self.posterior.fit()
        for i in range(rows):
            self.residual[i] = self.posterior.y[i] - fit[i]

        for j in range(self.posterior.size):
            if uniform_noise:
                precision = noise_precision * self.squares[j]
                shift = noise_precision * self.columns.column_dot(j, self.residual)
            else:
                precision = self.weighted_squares[j]
                shift = self.columns.weighted_column_dot(j, self.weights, self.residual)
            drawn = self.draw(j, precision, shift + precision * x[j])
            if drawn != x[j]:
                self.columns.add_column(j, x[j] - drawn, self.residual)
                x[j] = drawn

        for i in range(rows):
            self.residual[i] = self.posterior.y[i] - self.residual[i]
        self.posterior.moved_with_fit(self.residual)
