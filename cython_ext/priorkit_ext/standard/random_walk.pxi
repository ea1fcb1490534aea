"""Random-walk Metropolis: x' = x + step L z, z standard normal."""

from priorkit_ext.adaptation cimport StepSize, acceptance_probability
from priorkit_ext.metric cimport Metric
from priorkit_ext.move cimport Move
from priorkit_ext.random cimport accept, fill_normal
from priorkit_ext.target cimport Target
from priorkit_ext.vector cimport add_scaled, rescale


cdef class RandomWalkMove(Move):
    cdef Target target
    cdef Metric metric
    cdef StepSize step_size
    cdef double* noise
    cdef double* proposal
    cdef double* acceptance
    cdef double log_density
    cdef long long version

    def __init__(self, Target target not None, Metric metric not None, StepSize step_size not None):
        super().__init__(target.posterior)
        self.target, self.metric, self.step_size = target, metric, step_size
        self.noise = self.scratch(target.size)
        self.proposal = self.scratch(target.size)
        self.acceptance = self.state.statistic("acceptance_rate", False)
        self.version = -1

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t n = self.target.size
        if self.version != self.state.version:
            self.log_density = self.target.evaluate(self.target.position, NULL)
        fill_normal(self.rng, n, self.noise)
        rescale(n, self.step_size.value(), self.noise)
        self.metric.colour(self.noise, self.proposal)
        add_scaled(n, 1, self.target.position, self.proposal)
        cdef double proposed = self.target.evaluate(self.proposal, NULL)
        self.acceptance[0] = acceptance_probability(proposed - self.log_density)
        if accept(self.rng, proposed - self.log_density):
            self.target.move_to(self.proposal, True)
            self.log_density = proposed
        self.version = self.state.version
        self.step_size.learn_rate(self.acceptance[0])
        if self.metric.learn(self.target.position):
            self.step_size.restart()
