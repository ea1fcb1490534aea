"""Moves that multiply one part of x by c, drawn by slice sampling of log c with Jacobian c^dim.

The part in the null space of H sets the largest magnitude and leaves the fit alone. The departure
from least squares in the row space sets the misfit, and takes an inferred noise level with it.
"""

from libc.math cimport INFINITY, exp, expm1, fabs, log

from priorkit_ext.move cimport Move
from priorkit_ext.parameter cimport Parameter
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.slice cimport SliceMove
from priorkit_ext.vector cimport add_scaled, copy, dot, fill


cdef class _Stretch(SliceMove):
    """Its owner fills in `part`, and `image`, which is H times it."""

    cdef Parameter noise
    cdef double dimension, power, level
    cdef double* part
    cdef double* image
    cdef double* x
    cdef double* fit

    def __init__(self, Posterior posterior, double dimension, Parameter noise, double power):
        super().__init__(posterior, ("x",), 1.0 / posterior.size)
        self.dimension, self.noise, self.power = dimension, noise, power
        self.part = self.scratch(posterior.size)
        self.x = self.scratch(posterior.size)
        self.image = self.scratch(posterior.data_size)
        self.fit = self.scratch(posterior.data_size)

    cdef double log_density_at(self, double point) except? -1 nogil:
        cdef double growth = expm1(point), total = self.dimension * point
        copy(self.posterior.size, self.state.x, self.x)
        add_scaled(self.posterior.size, growth, self.part, self.x)
        copy(self.posterior.data_size, self.posterior.fit(), self.fit)
        add_scaled(self.posterior.data_size, growth, self.image, self.fit)
        if self.noise is not None:
            self.noise.value[0] = self.level * exp(self.power * point)
            if point != 0 and fabs(log(self.noise.value[0])) > 300:  # keep clear of overflow
                return -INFINITY
            total += self.power * point + self.noise.log_hyperprior()
        return total + self.posterior.log_prior(self.x) + self.posterior.log_likelihood(self.fit)

    cdef int step(self) except -1 nogil:
        if self.noise is not None:
            self.level = self.noise.value[0]
        self.draw_from(0)
        copy(self.posterior.size, self.x, self.state.x)
        self.posterior.moved_with_fit(self.fit)


cdef class Stretches(Move):
    """The first `rank` rows of `directions` span the row space; `noise` is in units of y^power."""

    cdef _Stretch null_space, misfit
    cdef const double* directions
    cdef const double* least_squares
    cdef const double* best_fit
    cdef Py_ssize_t rank, stride

    def __init__(
        self,
        Posterior posterior,
        directions,
        Py_ssize_t rank,
        least_squares,
        Parameter noise,
        double power,
    ):
        super().__init__(posterior, ("x",) if noise is None else ("x", *noise.updates))
        self.rank, self.stride = rank, directions.shape[1]
        if rank > len(directions) or posterior.size > self.stride:
            raise ValueError("the directions are too few or too short for the model")
        self.directions = self.read(directions, directions.size)
        self.least_squares = self.read(least_squares, posterior.size)
        self.best_fit = self.read(posterior.operator.apply(least_squares), posterior.data_size)
        self.null_space = _Stretch(posterior, posterior.size - rank, None, 0)
        self.misfit = _Stretch(posterior, rank, noise, power)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t i, size = self.posterior.size
        cdef double* seen = self.misfit.part
        cdef const double* direction
        cdef const double* fit = self.posterior.fit()
        fill(size, 0, seen)
        for i in range(self.rank):
            direction = self.directions + i * self.stride
            add_scaled(size, dot(size, direction, self.state.x), direction, seen)
        for i in range(size):
            self.null_space.part[i] = self.state.x[i] - seen[i]
            seen[i] -= self.least_squares[i]
        for i in range(self.posterior.data_size):
            self.misfit.image[i] = fit[i] - self.posterior.intercept[0] - self.best_fit[i]
        if self.rank < size:
            self.null_space.step()
        if self.rank:
            self.misfit.step()
