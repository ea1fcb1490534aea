"""Metropolis births and deaths of single blocks, under any differentiable likelihood.

A Hamiltonian path sets an entry to zero only if it has the energy to climb there, which is rare
for one a few standard deviations away. This move jumps. A birth is drawn from a normal sketch of
the block's likelihood at zero, with the threshold held. An inferred radius follows the norm of
x, and that change of variables brings in the number of non-zero blocks.
"""

from libc.math cimport INFINITY, M_PI, fmax, log, sqrt

from priorkit_ext.l1ball.parameters cimport SCALE
from priorkit_ext.move cimport Move
from priorkit_ext.parameter cimport Parameter
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, integer_below, normal
from priorkit_ext.vector cimport copy

# The curvature is a difference of slopes this far apart, relative to the prior's scale.
cdef double NUDGE = 1e-5


cdef class Flips(Move):
    """`radius` is None unless it is inferred. Fewer `tries` than blocks pick blocks at random."""

    cdef GroupTerm term
    cdef Parameter radius
    cdef Py_ssize_t tries, count
    cdef double log_likelihood
    cdef double* fit
    cdef double* flipped
    cdef double* nudged
    cdef double* slopes
    cdef double* nudged_slopes
    cdef double* values

    def __init__(
        self, Posterior posterior, GroupTerm term not None, Parameter radius, Py_ssize_t tries
    ):
        super().__init__(posterior, ("x", "latent"))
        self.term, self.radius, self.tries = term, radius, tries
        self.fit = self.scratch(posterior.data_size)
        self.flipped = self.scratch(posterior.data_size)
        self.nudged = self.scratch(posterior.data_size)
        self.slopes = self.scratch(posterior.data_size)
        self.nudged_slopes = self.scratch(posterior.data_size)
        self.values = self.scratch(posterior.size)

    cdef double sketch(self, Py_ssize_t b, const double* bare, bint draw) except? -1 nogil:
        # The log density of the birth `values`, drawn first if `draw`. `bare` is the fit without.
        cdef Py_ssize_t j, k
        cdef double scale = self.term.parameters[<int>SCALE], slope, precision, mean, value = 0
        self.posterior.likelihood.gradient(bare, self.slopes)
        for k in range(self.term.starts[b], self.term.starts[b + 1]):
            j = self.term.members[k]
            slope = self.posterior.operator.column_dot(j, self.slopes)
            copy(self.posterior.data_size, bare, self.nudged)
            self.posterior.operator.add_column(j, NUDGE * scale, self.nudged)
            self.posterior.likelihood.gradient(self.nudged, self.nudged_slopes)
            precision = slope - self.posterior.operator.column_dot(j, self.nudged_slopes)
            precision = fmax(precision / (NUDGE * scale), 0) + 1 / (scale * scale)
            mean = slope / precision
            if draw:
                self.values[j] = mean + normal(self.rng) / sqrt(precision)
            value += log(precision / (2 * M_PI)) - precision * (self.values[j] - mean) ** 2
        return 0.5 * value

    cdef double log_radius_ratio(self, double change, Py_ssize_t born) except? -1 nogil:
        # Leaves the radius at its new value.
        if self.count + born == 0:
            return -INFINITY
        cdef double value = log(<double>(self.count + born) / self.count)
        value -= self.radius.log_hyperprior()
        self.radius.value[0] = self.radius.value[0] + change
        return value + self.radius.log_hyperprior() if self.radius.value[0] > 0 else -INFINITY

    cdef int flip(self, Py_ssize_t b) except -1 nogil:
        cdef Py_ssize_t j, k, first = self.term.starts[b], stop = self.term.starts[b + 1]
        cdef Py_ssize_t kind = self.term.kind_of[b], born = -1 if self.term.lengths[b] else 1
        cdef double* x = self.state.x
        cdef double length = 0, log_birth = 0, radius = 0
        if born > 0:
            log_birth = self.sketch(b, self.fit, True)
            if not log_birth > -INFINITY:
                return 0
        copy(self.posterior.data_size, self.fit, self.flipped)
        for k in range(first, stop):
            j = self.term.members[k]
            if born < 0:
                self.values[j] = x[j]
            length += self.values[j] * self.values[j]
            self.posterior.operator.add_column(j, born * self.values[j], self.flipped)
        length = sqrt(length)
        cdef double log_likelihood = self.posterior.log_likelihood(self.flipped)
        if log_likelihood == -INFINITY:
            return 0
        if born < 0:
            log_birth = self.sketch(b, self.flipped, False)
        cdef double log_ratio = log_likelihood - self.log_likelihood + born * (
            self.term.log_block(kind, length) - self.term.log_block(kind, 0) - log_birth
        )
        if self.radius is not None:
            radius = self.radius.value[0]
            log_ratio += self.log_radius_ratio(born * length, born)
        if not accept(self.rng, log_ratio):
            if self.radius is not None:
                self.radius.value[0] = radius
            return 0
        for k in range(first, stop):
            x[self.term.members[k]] = self.values[self.term.members[k]] if born > 0 else 0
        self.term.lengths[b] = length if born > 0 else 0
        self.term.lift_block(self.rng, b, x, self.term.lengths[b])
        self.fit, self.flipped = self.flipped, self.fit
        self.log_likelihood = log_likelihood
        self.count += born

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t k, blocks = self.term.blocks
        self.term.hold(self.state.x)
        self.term.set_cuts()
        if self.radius is not None and (self.term.threshold == 0 or self.term.count == 0):
            return 0
        self.count = self.term.count
        copy(self.posterior.data_size, self.posterior.fit(), self.fit)
        self.log_likelihood = self.posterior.log_likelihood(self.fit)
        for k in range(min(self.tries, blocks)):
            self.flip(k if self.tries >= blocks else integer_below(self.rng, blocks))
        self.posterior.moved()
