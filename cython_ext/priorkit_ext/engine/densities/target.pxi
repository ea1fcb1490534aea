"""The posterior of x as a plain density over a vector."""

import numpy as np

from libc.math cimport INFINITY

from priorkit_ext.vector cimport add_scaled, all_finite, copy, l1_norm


cdef class Target(Owner):
    def __init__(self, Posterior posterior not None):
        self.posterior = posterior
        self.size = posterior.size
        self.position = posterior.state.x
        self._fit = self.scratch(posterior.data_size)
        self._prior_gradient = self.scratch(posterior.size)

    cdef double evaluate(self, const double* point, double* gradient) except? -1 nogil:
        if not all_finite(self.size, point):
            return -INFINITY
        cdef double value = self.posterior.log_prior(point)
        if value == -INFINITY:
            return value
        self.posterior.fit_at(point, self._fit)
        value += self.posterior.log_likelihood(self._fit)
        if gradient != NULL and value > -INFINITY:
            self.posterior.likelihood_gradient(self._fit, gradient)
            self.posterior.prior.gradient(point, self._prior_gradient)
            checked(self.posterior.prior, l1_norm(self.size, self._prior_gradient), point)
            add_scaled(self.size, 1, self._prior_gradient, gradient)
        return value

    cdef int move_to(self, const double* point, bint just_evaluated) except -1 nogil:
        copy(self.size, point, self.position)
        if just_evaluated:
            self.posterior.moved_with_fit(self._fit)
        else:
            self.posterior.moved()

    def call_log_density(self, point):
        cdef Owner call = Owner()
        return self.evaluate(call.read(point, self.size), NULL)

    def call_gradient(self, point):
        cdef Owner call = Owner()
        out = np.full(np.shape(point), np.nan)
        self.evaluate(call.read(point, self.size), call.write(out, self.size))
        return out
