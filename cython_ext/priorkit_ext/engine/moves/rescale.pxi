"""A move that stretches x together with the prior's scale.

When the data say little, x and its scale pin each other, and updating them in turn crawls
along a funnel. This Metropolis move goes along it: x -> c x and t -> c^k t for one
parameter t of units x^k, with log c symmetric and the Jacobian c^(n + k).
"""

from libc.math cimport INFINITY, exp, fabs, log

from priorkit_ext.random cimport accept, normal
from priorkit_ext.vector cimport copy, rescale, shift


cdef class RescaleMove(Move):
    cdef Parameter parameter
    cdef double power
    cdef StepSize step_size
    cdef double* x
    cdef double* fit

    def __init__(self, Posterior posterior, Parameter parameter not None, double power):
        super().__init__(posterior, ("x", *parameter.updates))
        self.parameter = parameter
        self.power = power
        self.step_size = StepSize(self.state, 0.1, 0.44)
        self.x = self.scratch(posterior.size)
        self.fit = self.scratch(posterior.data_size)

    cdef double log_joint(self, const double* x, const double* fit) except? -1 nogil:
        cdef double value = self.parameter.log_hyperprior()
        if value == -INFINITY:
            return value
        return value + self.posterior.log_prior(x) + self.posterior.log_likelihood(fit)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t size = self.posterior.size, count = self.posterior.data_size
        cdef double log_factor = min(self.step_size.value(), 3.0) * normal(self.rng)
        cdef double factor = exp(log_factor), before = self.parameter.value[0]
        cdef double log_ratio = (size + self.power) * log_factor
        if fabs(log(before) + self.power * log_factor) > 300:  # keep clear of overflow
            return 0
        log_ratio -= self.log_joint(self.state.x, self.posterior.fit())
        copy(size, self.state.x, self.x)
        rescale(size, factor, self.x)
        copy(count, self.posterior.fit(), self.fit)
        rescale(count, factor, self.fit)
        shift(count, (1 - factor) * self.posterior.intercept[0], self.fit)
        self.parameter.value[0] = before * exp(self.power * log_factor)
        log_ratio += self.log_joint(self.x, self.fit)
        if accept(self.rng, log_ratio):
            copy(size, self.x, self.state.x)
            self.posterior.moved_with_fit(self.fit)
        else:
            self.parameter.value[0] = before
        self.step_size.learn(log_ratio)
