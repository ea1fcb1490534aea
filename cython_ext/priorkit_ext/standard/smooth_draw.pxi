"""Moves the parameters of a smooth x with x integrated out, and then draws x."""

from cpython.ref cimport PyObject
from libc.math cimport INFINITY, exp, fabs, fmin, log, log1p, pow, sqrt

from priorkit_ext.joint cimport borrow
from priorkit_ext.memory cimport fail
from priorkit_ext.move cimport Move
from priorkit_ext.parameter cimport Parameter, Support
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, normal, uniform
from priorkit_ext.vector cimport copy, fill, rescale, shift


cdef class SmoothDraw(Move):
    """Takes a Metropolis step for each of `parameters`, on the scale of its log or its logit.

    Under a scale mixture, `level` is the likelihood's only parameter among them: the scale of
    `count` noises, to the power `power`. The mixing variables stay fixed while it moves.
    """

    cdef PenalisedFit fit
    cdef SmoothTerm term
    cdef tuple parameters
    cdef PyObject** _parameters
    cdef Py_ssize_t steps
    cdef bint is_mixture
    cdef Parameter level
    cdef double power, count, drawn_level
    cdef double* drawn
    cdef double* weights
    cdef double* log_widths

    def __init__(
        self,
        Posterior posterior,
        PenalisedFit fit not None,
        parameters,
        bint is_mixture,
        Parameter level,
        double power,
        double count,
    ):
        names = dict.fromkeys([parameter.updates[0] for parameter in parameters])
        super().__init__(posterior, ("x", *names))
        if (fit.rows, fit.size) != (posterior.data_size, posterior.size):
            raise ValueError("the fit does not suit the model")
        self.fit, self.term = fit, posterior.prior
        self.parameters, self.steps = tuple(parameters), len(parameters)
        self._parameters = borrow(self, self.parameters, Parameter)
        self.is_mixture, self.level, self.power, self.count = is_mixture, level, power, count
        self.drawn, self.weights = self.scratch(fit.rows), self.scratch(fit.rows)
        self.log_widths = self.state.memory("smooth_log_widths", self.steps + 1)

    cdef double log_evidence(self) except? -1 nogil:
        # log p(y | parameters), up to a constant. It leaves its factor as the fit's trial.
        cdef double sd = self.term.parameters[0], normaliser = 0, growth
        if self.is_mixture:
            copy(self.fit.rows, self.drawn, self.weights)
            if self.level is not None:
                growth = pow(self.level.value[0] / self.drawn_level, 1 / self.power)
                rescale(self.fit.rows, 1 / (growth * growth), self.weights)
                normaliser = -self.count * log(growth)
        else:
            normaliser = self.posterior.log_likelihood(self.posterior.y)
            if self.posterior.gaussian_noise:
                fill(self.fit.rows, self.posterior.likelihood.noise_precision(), self.weights)
            else:
                self.posterior.likelihood.draw_precisions(self.posterior.y, self.rng, self.weights)
        normaliser -= self.term.rank * log(sd)
        return normaliser - 0.5 * self.fit.factor(self.weights, 1 / (sd * sd))

    cdef double walk(
        self, Parameter parameter, double* log_width, double evidence
    ) except? -1 nogil:
        # Returns the evidence at the new value. Steps that avoid zero go further than normal ones
        # (Yang and Rodriguez 2013).
        cdef double before = parameter.value[0], after, proposed = -INFINITY
        cdef double change = exp(log_width[0]) * (0.95 + 0.31 * normal(self.rng))
        cdef double log_ratio = -parameter.log_hyperprior()
        cdef bint inside
        if uniform(self.rng) < 0.5:
            change = -change
        after = before * exp(change)
        if parameter.support == Support.UNIT:
            after /= 1 - before + after
            log_ratio += log1p(-after) - log1p(-before)
            inside = 0 < after < 1
        else:
            inside = fabs(log(after)) < 340  # where its square is still a float
        if inside:
            parameter.value[0] = after
            log_ratio += parameter.log_hyperprior() + log(after / before)
            if log_ratio > -INFINITY:
                proposed = self.log_evidence()
        cdef bint taken = proposed > -INFINITY and accept(self.rng, log_ratio + proposed - evidence)
        if self.state.warming_up():
            log_width[0] += (taken - 0.3) * 2 / sqrt(self.state.iteration + 25.0)
            log_width[0] = fmin(log_width[0], 1.5)
        if not taken:
            parameter.value[0] = before
            return evidence
        self.fit.keep()
        return proposed

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t k
        if self.is_mixture:
            self.posterior.draw_noise_precisions(self.drawn)
            if self.level is not None:
                self.drawn_level = self.level.value[0]
        copy(self.fit.rows, self.posterior.y, self.weights)
        shift(self.fit.rows, -self.posterior.intercept[0], self.weights)
        self.fit.observe(self.weights)
        cdef double evidence = self.log_evidence()
        if evidence == -INFINITY:
            fail("the precision matrix of the smooth x is singular")
        self.fit.keep()
        for k in range(self.steps):
            evidence = self.walk(<Parameter>self._parameters[k], self.log_widths + k, evidence)
        self.fit.draw(self.rng, self.state.x)
        self.posterior.moved()
