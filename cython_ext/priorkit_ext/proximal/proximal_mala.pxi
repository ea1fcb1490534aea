"""The proximal Metropolis-adjusted Langevin algorithm (Pereyra 2016).

It proposes N(m(x), d I), where m(x) is the prior's prox, of step d / 2, at x + (d / 2) times the
gradient of the log likelihood.
"""

from libc.math cimport INFINITY, pow, sqrt

from priorkit_ext.adaptation cimport StepSize, acceptance_probability
from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior, checked
from priorkit_ext.random cimport accept, fill_normal
from priorkit_ext.vector cimport add_scaled, copy, dot, rescale, squared_distance


cdef class ProximalMalaMove(Move):
    """d is step_size / (data_gain * noise precision + prior_precision).

    Unless `power` is 0, the last term is multiplied by the prior's parameter `index` to that power.
    So d follows an inferred noise level and scale even after warm-up. Without Gaussian noise, give
    a data_gain of 0.
    """

    cdef StepSize step_size
    cdef Py_ssize_t moves, index
    cdef double data_gain, prior_precision, power
    cdef double* mean
    cdef double* proposal
    cdef double* proposed_mean
    cdef double* fit
    cdef double* work
    cdef double* acceptance
    cdef double* variance

    def __init__(
        self,
        Posterior posterior,
        StepSize step_size not None,
        Py_ssize_t moves,
        double data_gain,
        double prior_precision,
        Py_ssize_t index,
        double power,
    ):
        super().__init__(posterior)
        self.step_size, self.moves = step_size, moves
        self.data_gain, self.prior_precision = data_gain, prior_precision
        self.index, self.power = index, power
        self.mean = self.scratch(posterior.size)
        self.proposal = self.scratch(posterior.size)
        self.proposed_mean = self.scratch(posterior.size)
        self.work = self.scratch(posterior.size)
        self.fit = self.scratch(posterior.data_size)
        self.acceptance = self.state.statistic("acceptance_rate", False)
        self.variance = self.state.statistic("step_size", False)

    cdef double evaluate(self, const double* x, const double* fit, double* mean) except? -1 nogil:
        """Return the log posterior at x and, unless that is -inf, fill in m(x)."""
        cdef Py_ssize_t size = self.posterior.size
        cdef double value = self.posterior.log_prior(x) + self.posterior.log_likelihood(fit)
        if value > -INFINITY:
            self.posterior.likelihood_gradient(fit, self.work)
            rescale(size, 0.5 * self.variance[0], self.work)
            add_scaled(size, 1, x, self.work)
            self.posterior.prior.prox(self.work, 0.5 * self.variance[0], mean)
            checked(self.posterior.prior, dot(size, mean, mean), self.work)
        return value

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t _, size = self.posterior.size
        cdef double* x = self.state.x
        cdef double precision = self.prior_precision, proposed, log_ratio
        if self.power:
            precision *= pow(self.posterior.prior.parameters[self.index], self.power)
        if self.data_gain:
            precision += self.data_gain * self.posterior.likelihood.noise_precision()
        cdef double variance = self.step_size.value() / precision
        self.variance[0], self.acceptance[0] = variance, 0
        cdef double current = self.evaluate(x, self.posterior.fit(), self.mean)
        for _ in range(self.moves):
            fill_normal(self.rng, size, self.proposal)
            log_ratio = 0.5 * dot(size, self.proposal, self.proposal) - current
            rescale(size, sqrt(variance), self.proposal)
            add_scaled(size, 1, self.mean, self.proposal)
            self.posterior.fit_at(self.proposal, self.fit)
            proposed = self.evaluate(self.proposal, self.fit, self.proposed_mean)
            log_ratio += proposed - 0.5 * squared_distance(size, x, self.proposed_mean) / variance
            self.acceptance[0] += acceptance_probability(log_ratio) / self.moves
            if accept(self.rng, log_ratio):
                copy(size, self.proposal, x)
                self.posterior.moved_with_fit(self.fit)
                self.mean, self.proposed_mean = self.proposed_mean, self.mean
                current = proposed
        self.step_size.learn_rate(self.acceptance[0])
