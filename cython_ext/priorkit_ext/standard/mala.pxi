"""The Metropolis-adjusted Langevin algorithm (Roberts and Tweedie 1996).

x' = x + step L p with p = z + (step / 2) L' gradient(x). The noise that would lead back is
p + (step / 2) L' gradient(x'), up to its sign, which gives the proposal ratio.
"""

from libc.math cimport INFINITY

from priorkit_ext.adaptation cimport StepSize, acceptance_probability
from priorkit_ext.metric cimport Metric
from priorkit_ext.move cimport Move
from priorkit_ext.random cimport accept, fill_normal
from priorkit_ext.target cimport Target
from priorkit_ext.vector cimport add_scaled, dot, rescale


cdef class MalaMove(Move):
    cdef Target target
    cdef Metric metric
    cdef StepSize step_size
    cdef double* momentum
    cdef double* force
    cdef double* proposal
    cdef double* gradient
    cdef double* proposed_gradient
    cdef double* acceptance
    cdef double log_density
    cdef long long version

    def __init__(self, Target target not None, Metric metric not None, StepSize step_size not None):
        super().__init__(target.posterior)
        self.target, self.metric, self.step_size = target, metric, step_size
        self.momentum = self.scratch(target.size)
        self.force = self.scratch(target.size)
        self.proposal = self.scratch(target.size)
        self.gradient = self.scratch(target.size)
        self.proposed_gradient = self.scratch(target.size)
        self.acceptance = self.state.statistic("acceptance_rate", False)
        self.version = -1

    cdef void kick(self, const double* gradient, double step) noexcept nogil:
        self.metric.pull_back(gradient, self.force)
        add_scaled(self.target.size, 0.5 * step, self.force, self.momentum)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t n = self.target.size
        cdef double step = self.step_size.value()
        if self.version != self.state.version:
            self.log_density = self.target.evaluate(self.target.position, self.gradient)
        fill_normal(self.rng, n, self.momentum)
        cdef double log_ratio = 0.5 * dot(n, self.momentum, self.momentum) - self.log_density
        self.kick(self.gradient, step)
        self.metric.colour(self.momentum, self.proposal)
        rescale(n, step, self.proposal)
        add_scaled(n, 1, self.target.position, self.proposal)
        cdef double proposed = self.target.evaluate(self.proposal, self.proposed_gradient)
        if proposed > -INFINITY:
            self.kick(self.proposed_gradient, step)
        log_ratio += proposed - 0.5 * dot(n, self.momentum, self.momentum)
        self.acceptance[0] = acceptance_probability(log_ratio)
        if accept(self.rng, log_ratio):
            self.target.move_to(self.proposal, True)
            self.log_density = proposed
            self.gradient, self.proposed_gradient = self.proposed_gradient, self.gradient
        self.version = self.state.version
        self.step_size.learn_rate(self.acceptance[0])
        if self.metric.learn(self.target.position):
            self.step_size.restart()
