"""Accepts or rejects, on the true likelihood, what was drawn under a Gaussian stand-in for it."""

cimport cython

from priorkit_ext.memory cimport Owner
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept
from priorkit_ext.vector cimport add_scaled, copy, dot, multiply, shift


@cython.final
cdef class Correction(Owner):
    # With d = H x - anchor, the stand-in's log density is gain d'(pull - weights d / 2).
    # A `Tangent` or a `StandInColumns` keeps these four up to date.
    cdef Posterior posterior
    cdef double gain
    cdef const double* anchor
    cdef const double* pull
    cdef const double* weights
    cdef bint is_lenient  # then whatever improves the fit is accepted: only for early warm-up
    cdef Py_ssize_t rows
    cdef double* fit
    cdef double* trial
    cdef double* gaps
    cdef double* slopes
    cdef double log_likelihood, log_stand_in  # at `fit`
    cdef double* tallies  # of the trials and the rejections

    def __init__(self, Posterior posterior not None):
        self.posterior, self.rows = posterior, posterior.data_size
        self.fit, self.trial = self.scratch(self.rows), self.scratch(self.rows)
        self.gaps, self.slopes = self.scratch(self.rows), self.scratch(self.rows)
        self.tallies = posterior.state.memory("corrections", 2)

    cdef double stand_in(self, const double* fit) noexcept nogil:
        copy(self.rows, fit, self.gaps)
        add_scaled(self.rows, -1, self.anchor, self.gaps)
        shift(self.rows, -self.posterior.intercept[0], self.gaps)
        multiply(self.rows, self.weights, self.gaps, self.slopes)
        return self.gain * (
            dot(self.rows, self.gaps, self.pull) - 0.5 * dot(self.rows, self.gaps, self.slopes)
        )

    # Starts from the state's x.
    cdef int begin(self) except -1 nogil:
        copy(self.rows, self.posterior.fit(), self.fit)
        self.log_likelihood = self.posterior.log_likelihood(self.fit)
        self.log_stand_in = self.stand_in(self.fit)

    # Make the trial by one of these two.
    cdef int try_change(self, Py_ssize_t j, double change) except -1 nogil:
        copy(self.rows, self.fit, self.trial)
        self.posterior.operator.add_column(j, change, self.trial)

    cdef int try_x(self, const double* x) except -1 nogil:
        self.posterior.fit_at(x, self.trial)

    cdef bint _decide(self, double log_ratio, double log_stand_in) except -1 nogil:
        cdef double log_likelihood = self.posterior.log_likelihood(self.trial)
        if self.is_lenient and log_likelihood > self.log_likelihood:
            log_ratio = 0
        if not accept(self.posterior.state.rng, log_ratio + log_likelihood - self.log_likelihood):
            return False
        self.fit, self.trial = self.trial, self.fit
        self.log_likelihood, self.log_stand_in = log_likelihood, log_stand_in
        return True

    # For a trial from a reversible step under the stand-in.
    cdef bint accepts(self) except -1 nogil:
        cdef double log_stand_in = self.stand_in(self.trial)
        cdef bint accepted = self._decide(self.log_stand_in - log_stand_in, log_stand_in)
        if self.posterior.state.warming_up():
            self.tallies[0] += 1
            self.tallies[1] += not accepted
        return accepted

    # For a trial from a symmetric proposal, given the log ratio of the prior.
    cdef bint accepts_directly(self, double log_prior_ratio) except -1 nogil:
        return self._decide(log_prior_ratio, self.stand_in(self.trial))
