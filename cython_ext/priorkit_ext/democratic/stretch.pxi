"""A move that multiplies the departure of x from least squares, in the row space of H, by c.

That sets the misfit, and takes an inferred noise level with it. log c is drawn by slice sampling,
with the Jacobian c^rank.
"""

from libc.math cimport INFINITY, exp, expm1, fabs, log

from priorkit_ext.parameter cimport Parameter
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.slice cimport SliceMove
from priorkit_ext.vector cimport add_scaled, copy


cdef class ResidualStretch(SliceMove):
    """`row_part` must hold the part of x in the row space. `noise` is in units of y^power.

    `least_squares` and its fit, `best_fit`, may be changed in place between steps.
    """

    cdef Parameter noise
    cdef double rank, power, level
    cdef const double* row_part
    cdef const double* least_squares
    cdef const double* best_fit
    cdef double* departure
    cdef double* image
    cdef double* x
    cdef double* fit

    def __init__(
        self,
        Posterior posterior,
        Py_ssize_t rank,
        row_part,
        least_squares,
        best_fit,
        Parameter noise,
        double power,
    ):
        cdef Py_ssize_t size = posterior.size, rows = posterior.data_size
        updates = ("x",) if noise is None else ("x", *noise.updates)
        super().__init__(posterior, updates, (rank + 1) ** -0.5)
        self.rank, self.noise, self.power = rank, noise, power
        self.row_part = self.write(row_part, size)
        self.least_squares = self.write(least_squares, size)
        self.best_fit = self.write(best_fit, rows)
        self.departure, self.x = self.scratch(size), self.scratch(size)
        self.image, self.fit = self.scratch(rows), self.scratch(rows)

    cdef double log_density_at(self, double point) except? -1 nogil:
        cdef double growth = expm1(point), total = self.rank * point
        copy(self.posterior.size, self.state.x, self.x)
        add_scaled(self.posterior.size, growth, self.departure, self.x)
        copy(self.posterior.data_size, self.posterior.fit(), self.fit)
        add_scaled(self.posterior.data_size, growth, self.image, self.fit)
        if self.noise is not None:
            self.noise.value[0] = self.level * exp(self.power * point)
            if point != 0 and fabs(log(self.noise.value[0])) > 300:  # keep clear of overflow
                return -INFINITY
            total += self.power * point + self.noise.log_hyperprior()
        return total + self.posterior.log_prior(self.x) + self.posterior.log_likelihood(self.fit)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t i
        cdef const double* fit = self.posterior.fit()
        cdef double intercept = self.posterior.intercept[0]
        for i in range(self.posterior.size):
            self.departure[i] = self.row_part[i] - self.least_squares[i]
        for i in range(self.posterior.data_size):
            self.image[i] = fit[i] - intercept - self.best_fit[i]
        if self.noise is not None:
            self.level = self.noise.value[0]
        self.draw_from(0)
        copy(self.posterior.size, self.x, self.state.x)
        self.posterior.moved_with_fit(self.fit)
