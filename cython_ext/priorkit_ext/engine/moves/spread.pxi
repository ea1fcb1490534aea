"""A move that widens the posterior's scatter together with the prior's scale.

x -> m + c (x - m) and scale -> c scale, with log c symmetric and m the mean of x in warm-up.
The directions that the data do not see follow the scale, so they no longer pin it.
"""

from libc.math cimport INFINITY, exp, fabs, log

from priorkit_ext.random cimport accept, normal
from priorkit_ext.vector cimport shift


cdef void move_towards(
    Py_ssize_t size, const double* base, double share, const double* goal, double* out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        out[i] = base[i] + share * (goal[i] - base[i])


cdef class SpreadMove(Move):
    cdef Parameter scale
    cdef StepSize step_size
    cdef double* mean
    cdef double* mean_fit  # H mean, without the intercept
    cdef double* x
    cdef double* fit

    def __init__(self, Posterior posterior, Parameter scale not None):
        super().__init__(posterior, ("x", *scale.updates))
        self.scale = scale
        self.step_size = StepSize(self.state, posterior.size**-0.5, 0.44)
        self.mean = self.state.memory("spread_mean", posterior.size)
        self.mean_fit = self.state.memory("spread_mean_fit", posterior.data_size)
        self.x, self.fit = self.scratch(posterior.size), self.scratch(posterior.data_size)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t size = self.posterior.size, count = self.posterior.data_size
        cdef double log_factor = min(self.step_size.value(), 3.0) * normal(self.rng)
        cdef double factor = exp(log_factor), before = self.scale.value[0], log_ratio
        cdef double intercept = self.posterior.intercept[0], gain = 2 / (self.state.iteration + 2.0)
        cdef const double* fit = self.posterior.fit()
        if self.state.iteration < 0.7 * self.state.warmup:
            move_towards(size, self.mean, gain, self.state.x, self.mean)
            move_towards(count, self.mean_fit, gain, fit, self.mean_fit)
            shift(count, -gain * intercept, self.mean_fit)
            return 0  # about a mean that still follows x, the move would be far from exact
        if fabs(log(before) + log_factor) > 300:
            return 0
        log_ratio = (size + 1) * log_factor - self.scale.log_hyperprior()
        log_ratio -= self.posterior.log_prior(self.state.x) + self.posterior.log_likelihood(fit)
        move_towards(size, self.mean, factor, self.state.x, self.x)
        move_towards(count, self.mean_fit, factor, fit, self.fit)
        shift(count, (1 - factor) * intercept, self.fit)
        self.scale.value[0] = before * factor
        log_ratio += self.scale.log_hyperprior()
        if log_ratio > -INFINITY:
            log_ratio += self.posterior.log_prior(self.x) + self.posterior.log_likelihood(self.fit)
        if accept(self.rng, log_ratio):
            move_towards(size, self.mean, factor, self.state.x, self.state.x)
            self.posterior.moved_with_fit(self.fit)
        else:
            self.scale.value[0] = before
        self.step_size.learn(log_ratio)
