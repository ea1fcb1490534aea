"""The update of the intercept, whose prior is flat, or normal under a link."""

from libc.math cimport INFINITY, sqrt

from priorkit_ext.random cimport normal
from priorkit_ext.vector cimport add_scaled, copy, dot, shift, total


cdef class InterceptMove(SliceMove):
    cdef double* fit
    cdef const double* value
    cdef double mean, sd  # of its prior

    def __init__(self, Posterior posterior, double typical, double mean=0, double sd=INFINITY):
        super().__init__(posterior, ("centred_intercept",), typical)
        self.value, self.mean, self.sd = posterior.intercept, mean, sd
        self.fit = self.scratch(posterior.data_size)

    cdef int shift_fit(self, double change) except -1 nogil:
        copy(self.posterior.data_size, self.posterior.fit(), self.fit)
        shift(self.posterior.data_size, change, self.fit)

    cdef double log_density_at(self, double point) except? -1 nogil:
        self.shift_fit(point)
        cdef double gap = (self.value[0] + point - self.mean) / self.sd
        return self.posterior.log_likelihood(self.fit) - 0.5 * gap * gap

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t count = self.posterior.data_size
        cdef double change
        if self.posterior.gaussian_noise:
            change = (total(count, self.posterior.y) - total(count, self.posterior.fit())) / count
            change += normal(self.rng) / sqrt(count * self.posterior.likelihood.noise_precision())
            self.shift_fit(change)
        else:
            change = self.draw_from(0)
        self.posterior.intercept[0] = self.posterior.intercept[0] + change
        self.posterior.moved_with_fit(self.fit)


cdef class LevelPrior(PriorTerm):
    cdef double mean, sd

    def __init__(self, double mean, double sd):
        self.mean, self.sd = mean, sd

    cdef double log_density(self, const double* x) except? -1 nogil:
        return -0.5 * ((x[0] - self.mean) / self.sd) ** 2


cdef class LevelMove(InterceptMove):
    """The same for an intercept that is a part: x[0], whose `column` need not be constant."""

    cdef const double* column
    cdef double square

    def __init__(self, Posterior posterior, double typical, column):
        cdef LevelPrior prior = <LevelPrior?>posterior.prior
        super().__init__(posterior, typical, prior.mean, prior.sd)
        self.value = self.state.x
        self.updates, self.column = ("x",), self.read(column, posterior.data_size)
        self.square = dot(posterior.data_size, self.column, self.column)

    cdef int shift_fit(self, double change) except -1 nogil:
        copy(self.posterior.data_size, self.posterior.fit(), self.fit)
        add_scaled(self.posterior.data_size, change, self.column, self.fit)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t count = self.posterior.data_size
        cdef double change
        if self.posterior.gaussian_noise:
            change = dot(count, self.column, self.posterior.y) / self.square - self.state.x[0]
            change += normal(self.rng) / sqrt(
                self.square * self.posterior.likelihood.noise_precision()
            )
        else:
            change = self.draw_from(0)
        self.state.x[0] = self.state.x[0] + change
        self.posterior.moved()
