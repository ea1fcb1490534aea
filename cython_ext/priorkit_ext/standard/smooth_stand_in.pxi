"""Moves a smooth x under the chain's Gaussian stand-in for the likelihood.

A step for the sd with x integrated out, followed by a draw of x, is reversible under the stand-in,
and the true likelihood accepts or rejects both. That seldom succeeds for a rough x, so an
elliptical slice (Murray, Adams and MacKay 2010) follows, which always moves.
"""

from libc.math cimport INFINITY, M_PI, cos, sin

from priorkit_ext.parameter cimport Parameter
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, exponential, uniform
from priorkit_ext.vector cimport add_scaled, copy, multiply, shift, weighted_dot


cdef class SmoothUnderStandIn(SmoothDraw):
    """`sd` is None if it is fixed."""

    cdef const double* stand_in_weights
    cdef const double* data
    cdef const double* is_settling
    cdef double* x
    cdef double* centre
    cdef double* aim
    cdef double* new_fit
    cdef double log_likelihood  # at the last `log_excess`

    def __init__(self, Posterior posterior, PenalisedFit fit, Parameter sd, stand_in):
        super().__init__(posterior, fit, [] if sd is None else [sd], True, None, 1, 0)
        self.stand_in_weights = self.write(stand_in.weights, fit.rows)
        self.data = self.write(stand_in.data, fit.rows)
        self.is_settling = self.write(stand_in.is_settling, 1)
        self.x, self.centre = self.scratch(fit.size), self.scratch(fit.size)
        self.aim, self.new_fit = self.scratch(fit.size), self.scratch(fit.rows)

    cdef double log_excess(self, const double* x) except? -1 nogil:
        # Of the likelihood over the stand-in.
        self.posterior.fit_at(x, self.new_fit)
        self.log_likelihood = self.posterior.log_likelihood(self.new_fit)
        add_scaled(self.fit.rows, -1, self.data, self.new_fit)
        return self.log_likelihood + 0.5 * weighted_dot(
            self.fit.rows, self.new_fit, self.drawn, self.new_fit
        )

    cdef int jump(self, double evidence) except -1 nogil:
        cdef double sd = self.term.parameters[0], log_ratio = -self.log_excess(self.state.x)
        cdef double before = self.log_likelihood
        if self.steps:
            self.walk(<Parameter>self._parameters[0], self.log_widths, evidence)
        self.fit.draw(self.rng, self.x)
        log_ratio += self.log_excess(self.x)
        if (self.is_settling[0] and self.log_likelihood > before) or accept(self.rng, log_ratio):
            copy(self.fit.size, self.x, self.state.x)
        elif sd != self.term.parameters[0]:
            self.term.parameters[0] = sd
            self.log_evidence()
            self.fit.keep()

    cdef int slice(self) except -1 nogil:
        cdef Py_ssize_t j, _
        cdef double level = self.log_excess(self.state.x) - exponential(self.rng)
        cdef double angle = 2 * M_PI * uniform(self.rng), low = angle - 2 * M_PI, high = angle
        multiply(self.fit.rows, self.drawn, self.fit.data, self.new_fit)
        self.fit.regress(self.new_fit, self.centre)
        self.fit.draw(self.rng, self.aim)
        for _ in range(50):
            for j in range(self.fit.size):
                self.x[j] = self.centre[j] + cos(angle) * (self.state.x[j] - self.centre[j])
            add_scaled(self.fit.size, sin(angle), self.aim, self.x)
            add_scaled(self.fit.size, -sin(angle), self.centre, self.x)
            if self.log_excess(self.x) > level:
                copy(self.fit.size, self.x, self.state.x)
                return 0
            low, high = (angle, high) if angle < 0 else (low, angle)
            angle = low + (high - low) * uniform(self.rng)

    cdef int step(self) except -1 nogil:
        copy(self.fit.rows, self.stand_in_weights, self.drawn)
        copy(self.fit.rows, self.data, self.new_fit)
        shift(self.fit.rows, -self.posterior.intercept[0], self.new_fit)
        self.fit.observe(self.new_fit)
        cdef double evidence = self.log_evidence()
        if evidence > -INFINITY:
            self.fit.keep()
            self.jump(evidence)
            self.slice()
            self.posterior.moved()
