"""A move that stretches x together with the prior's scale.

When the data say little, x and its scale pin each other, and updating them in turn crawls
along a funnel. This Metropolis move goes along it: x -> c x and t -> c^k t for one
parameter t of units x^k, with log c symmetric and the Jacobian c^(n + k) for n non-zeros.
"""

from libc.math cimport INFINITY, exp, fabs, log

from priorkit_ext.random cimport accept, normal
from priorkit_ext.vector cimport copy, count_nonzero, rescale, shift


cdef class RescaleMove(Move):
    """An intercept whose prior has this mean and a finite sd is stretched too."""

    cdef double mean, sd
    cdef Parameter parameter
    cdef double power
    cdef StepSize step_size
    cdef double* x
    cdef double* fit

    def __init__(
        self, Posterior posterior, Parameter parameter not None, double power,
        double mean=0, double sd=INFINITY,
    ):
        super().__init__(posterior, ("x", *parameter.updates))
        self.mean, self.sd = mean, sd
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
        cdef double log_ratio = (count_nonzero(size, self.state.x) + self.power) * log_factor
        cdef double level = self.posterior.intercept[0]
        if self.sd < INFINITY:
            log_ratio += log_factor + 0.5 * ((level - self.mean) / self.sd) ** 2
            level *= factor
            log_ratio -= 0.5 * ((level - self.mean) / self.sd) ** 2
        if fabs(log(before) + self.power * log_factor) > 300:  # keep clear of overflow
            return 0
        log_ratio -= self.log_joint(self.state.x, self.posterior.fit())
        copy(size, self.state.x, self.x)
        rescale(size, factor, self.x)
        copy(count, self.posterior.fit(), self.fit)
        rescale(count, factor, self.fit)
        shift(count, level - factor * self.posterior.intercept[0], self.fit)
        self.parameter.value[0] = before * exp(self.power * log_factor)
        log_ratio += self.log_joint(self.x, self.fit)
        if accept(self.rng, log_ratio):
            copy(size, self.x, self.state.x)
            self.posterior.intercept[0] = level
            self.posterior.moved_with_fit(self.fit)
        else:
            self.parameter.value[0] = before
        self.step_size.learn(log_ratio)
