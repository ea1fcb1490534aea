"""A sweep over the coordinates under any likelihood with a gradient and a curvature.

Let g be the log likelihood's slope in x_j, and q its curvature. Draw u ~ N(x_j + g / q, 1 / q),
propose t from the prior's conditional times N(u; t, 1 / q), and accept on the change in
log likelihood + (u - t) g - g^2 / (2 q): the auxiliary gradient sampler of Titsias and
Papaspiliopoulos (2018). The prior drops out of the ratio, so its poles and kinks cost nothing.
"""

from libc.math cimport INFINITY, sqrt

from priorkit_ext.maps cimport LinearMap
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, normal
from priorkit_ext.vector cimport add_scaled, copy


cdef class CorrectedSweep(CoordinateSweep):
    """`usual_weights`, read at each sweep, take the place of the likelihood's curvature."""

    cdef const double* usual_weights
    cdef double* misfit  # fit - y at the end of warm-up
    cdef double* fit
    cdef double* slopes
    cdef double* proposed_fit
    cdef double* proposed_slopes
    cdef double* acceptance
    cdef double log_likelihood

    def __init__(
        self, Posterior posterior, LinearMap columns, squares, bint by_mixture, bint positive,
        usual_weights=None,
    ):
        super().__init__(posterior, columns, squares, by_mixture, positive)
        cdef Py_ssize_t rows = posterior.data_size
        if usual_weights is not None:
            self.usual_weights = self.write(usual_weights, rows)
        self.misfit = self.state.memory("typical_misfit", rows)
        self.fit, self.proposed_fit = self.scratch(rows), self.scratch(rows)
        self.slopes, self.proposed_slopes = self.scratch(rows), self.scratch(rows)
        self.acceptance = self.state.statistic("acceptance_rate", False)

    cdef int find_curvatures(self) except -1 nogil:
        # At a typical fit, so that they follow the likelihood's parameters but not x.
        cdef Py_ssize_t rows = self.posterior.data_size
        if self.usual_weights != NULL:
            return self.columns.column_squares(self.usual_weights, self.weighted_squares)
        if self.state.warming_up():
            copy(rows, self.fit, self.misfit)
            add_scaled(rows, -1, self.posterior.y, self.misfit)
        copy(rows, self.posterior.y, self.proposed_fit)
        add_scaled(rows, 1, self.misfit, self.proposed_fit)
        self.posterior.likelihood.curvature(self.proposed_fit, self.weights)
        self.columns.column_squares(self.weights, self.weighted_squares)

    cdef int sweep(self) except -1 nogil:
        cdef Py_ssize_t j, accepted = 0
        self.begin()
        copy(self.posterior.data_size, self.posterior.fit(), self.fit)
        self.find_curvatures()
        self.log_likelihood = self.posterior.log_likelihood(self.fit)
        self.posterior.likelihood.gradient(self.fit, self.slopes)
        for j in range(self.posterior.size):
            if self.squares[j] == 0:
                self.state.x[j] = self.draw(j, 0, 0)
                accepted += 1
            elif 0 < self.weighted_squares[j] < INFINITY and self.visit(j):
                accepted += 1
            elif not self.by_mixture:  # the prior took its draw for granted
                self.posterior.prior.begin_sweep(self.state.x)
        self.acceptance[0] = accepted / <double>self.posterior.size
        self.posterior.moved_with_fit(self.fit)

    cdef int visit(self, Py_ssize_t j) except -1 nogil:
        cdef double old = self.state.x[j], q = self.weighted_squares[j]
        cdef double slope = self.columns.column_dot(j, self.slopes)
        cdef double u = old + slope / q + normal(self.rng) / sqrt(q)
        cdef double new = self.draw(j, q, q * u)
        cdef double before = self.log_likelihood + slope * (u - old - 0.5 * slope / q)
        copy(self.posterior.data_size, self.fit, self.proposed_fit)
        self.columns.add_column(j, new - old, self.proposed_fit)
        cdef double proposed = self.posterior.log_likelihood(self.proposed_fit)
        if proposed == -INFINITY:
            return False
        self.posterior.likelihood.gradient(self.proposed_fit, self.proposed_slopes)
        slope = self.columns.column_dot(j, self.proposed_slopes)
        if not accept(self.rng, proposed + slope * (u - new - 0.5 * slope / q) - before):
            return False
        self.state.x[j], self.log_likelihood = new, proposed
        self.fit, self.proposed_fit = self.proposed_fit, self.fit
        self.slopes, self.proposed_slopes = self.proposed_slopes, self.slopes
        return True
