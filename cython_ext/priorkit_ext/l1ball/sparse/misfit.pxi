"""Under Gaussian noise, the residual sum of squares follows from H'H, H'y and y'y.

So the intercept, the noise level and the log density need not visit the rows.
"""

cimport cython
from libc.math cimport M_PI, log, pow, sqrt

from priorkit_ext.joint cimport Joint
from priorkit_ext.move cimport Move
from priorkit_ext.parameter cimport Parameter
from priorkit_ext.random cimport normal
from priorkit_ext.terms cimport GammaForm
from priorkit_ext.vector cimport squared_distance

# Of the sum of the terms' sizes. A smaller difference has too few digits left.
cdef double LEAST_MISFIT = 1e-7


@cython.final
cdef class Misfit(Move):
    """Draws the intercept, if y has a `mean` to centre it by, and then the `noise` parameter.

    `square` is that of the centred y.
    """

    cdef Columns columns
    cdef Parameter noise
    cdef GammaForm form
    cdef bint has_intercept
    cdef double square, mean
    cdef double* crossed

    def __init__(self, Columns columns not None, double square, mean, Parameter noise):
        blocks = ["centred_intercept"] * (mean is not None)
        super().__init__(columns.posterior, [*blocks, *(() if noise is None else noise.updates)])
        self.columns, self.noise, self.square = columns, noise, square
        self.has_intercept, self.mean = mean is not None, mean or 0
        self.crossed = self.scratch(columns.size)
        if noise is not None and not noise.term.gamma_form(
            noise.index, self.posterior.fit(), &self.form
        ):
            raise ValueError("the parameter of the noise has no gamma form")

    cdef double sum_of_squares(self) except? -1 nogil:
        cdef Py_ssize_t i, j, k
        cdef const double* x = self.state.x
        cdef const Py_ssize_t* members = self.columns.members
        cdef double gap = self.posterior.intercept[0] - self.mean, pull
        cdef double total = self.square + self.columns.rows * gap * gap, size = total
        self.columns.list_members()
        if self.columns.member_count ** 2 < 4 * self.columns.rows:
            for k in range(self.columns.member_count):
                j = members[k]
                self.columns.cross(j, members, k, self.crossed)
                pull = 0.5 * self.columns.squares[j] * x[j] - self.columns.data_products[j]
                for i in range(k):
                    pull += self.crossed[i] * x[members[i]]
                total += 2 * x[j] * pull
                size += self.columns.squares[j] * x[j] * x[j]
            if total > LEAST_MISFIT * size:
                return total
        return squared_distance(self.columns.rows, self.posterior.y, self.posterior.fit())

    cdef int step(self) except -1 nogil:
        cdef double precision = self.posterior.likelihood.noise_precision()
        if self.has_intercept:
            self.posterior.intercept[0] = self.mean + normal(self.rng) / sqrt(
                self.columns.rows * precision
            )
            self.posterior.moved()
        if self.noise is not None:
            self.form.rate = 0.5 * self.sum_of_squares() * precision
            self.form.rate /= pow(self.noise.value[0], self.form.power)
            self.noise.draw_given(self.form)


@cython.final
cdef class MisfitJoint(Joint):
    cdef Misfit misfit

    def __init__(self, Misfit misfit not None, parameters):
        super().__init__(misfit.posterior, parameters)
        self.misfit = misfit

    cdef double log_density(self) except? -1 nogil:
        cdef Py_ssize_t i
        cdef double precision = self.posterior.likelihood.noise_precision()
        cdef double total = self.posterior.log_prior(self.posterior.state.x)
        total += 0.5 * self.posterior.data_size * log(precision / (2 * M_PI))
        total -= 0.5 * precision * self.misfit.sum_of_squares()
        for i in range(self._count):
            total += (<Parameter>self._parameters[i]).log_hyperprior()
        return total
