"""Moves all of x along a Hamiltonian path that is exact under the chain's Gaussian stand-in.

Given the prior's precisions P, the stand-in's posterior is N(m, Q^-1) with Q = H'WH + P. With Q for
a mass matrix its paths are circles about m. What the true likelihood adds to the gradient comes as
kicks between arcs (Shahbaba and others 2014), and warm-up tunes how many a quarter turn needs. A
perfect stand-in gives independent draws.
"""

from libc.math cimport INFINITY, M_PI, NAN, ceil, cos, sin, sqrt
from libc.string cimport memcmp

from priorkit_ext.adaptation cimport StepSize
from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.precision cimport PrecisionFactor
from priorkit_ext.random cimport accept, fill_normal, normal, uniform
from priorkit_ext.vector cimport add_scaled, all_finite, copy, fill, multiply, weighted_dot


cdef enum:
    MOST_ARCS = 32


cdef class SplitPath(Move):
    """`factor` is built on H, or on H' when `through_data`, which suits a wide H."""

    cdef PrecisionFactor factor
    cdef bint through_data
    cdef Py_ssize_t size, rows
    cdef const double* weights
    cdef const double* data
    cdef const double* is_settling
    cdef StepSize arc
    cdef double* gram  # H'WH in the layout of the factor
    cdef double* gram_weights  # that W
    cdef double* precisions
    cdef double* variances
    cdef double* means
    cdef double* centre
    cdef double* x
    cdef double* velocity
    cdef double* force
    cdef double* fit
    cdef double* pull
    cdef double* acceptance

    def __init__(
        self, Posterior posterior, PrecisionFactor factor not None, bint through_data, stand_in
    ):
        super().__init__(posterior)
        cdef Py_ssize_t size = posterior.size, rows = posterior.data_size
        if factor.size != (rows if through_data else size):
            raise ValueError("the factor does not fit the model")
        self.factor, self.through_data, self.size, self.rows = factor, through_data, size, rows
        self.weights = self.write(stand_in.weights, rows)
        self.data = self.write(stand_in.data, rows)
        self.is_settling = self.write(stand_in.is_settling, 1)
        self.arc = StepSize(self.state, 0.8, 0.8)
        if not through_data:
            self.gram = self.scratch(size * (factor.bandwidth + 1))
            self.gram_weights = self.scratch(rows)
            fill(rows, NAN, self.gram_weights)
        self.precisions, self.variances = self.scratch(size), self.scratch(size)
        self.means, self.centre, self.x = self.scratch(size), self.scratch(size), self.scratch(size)
        self.velocity, self.force = self.scratch(size), self.scratch(size)
        self.fit, self.pull = self.scratch(rows), self.scratch(rows)
        self.acceptance = self.state.statistic("acceptance_rate", False)

    cdef bint factorise(self) noexcept nogil:
        cdef Py_ssize_t i, entries = self.size * (self.factor.bandwidth + 1)
        if self.through_data:
            for i in range(self.size):
                self.variances[i] = 1 / self.precisions[i]
            for i in range(self.rows):
                self.pull[i] = 1 / self.weights[i]
            self.factor.set_weighted(self.variances)
            return self.factor.factor(self.pull)
        if memcmp(self.weights, self.gram_weights, self.rows * sizeof(double)):
            copy(self.rows, self.weights, self.gram_weights)
            self.factor.set_weighted(self.weights)
            copy(entries, self.factor.lower, self.gram)
        copy(entries, self.gram, self.factor.lower)
        return self.factor.factor(self.precisions)

    cdef int solve(self, double* out) except -1 nogil:
        # out = Q^-1 H' pull, which is also P^-1 H' (H P^-1 H' + W^-1)^-1 W^-1 pull. Spoils `pull`.
        cdef Py_ssize_t i
        if self.through_data:
            for i in range(self.rows):
                self.pull[i] /= self.weights[i]
            self.factor.solve_lower(self.pull)
            self.factor.solve_upper(self.pull)
            self.posterior.operator.adjoint(self.pull, out)
            multiply(self.size, self.variances, out, out)
        else:
            self.posterior.operator.adjoint(self.pull, out)
            self.factor.solve_lower(out)
            self.factor.solve_upper(out)

    cdef int find_centre(self) except -1 nogil:
        cdef Py_ssize_t i
        self.posterior.fit_at(self.means, self.fit)
        for i in range(self.rows):
            self.pull[i] = self.weights[i] * (self.data[i] - self.fit[i])
        self.solve(self.centre)
        add_scaled(self.size, 1, self.means, self.centre)

    cdef int draw_velocity(self) except -1 nogil:
        # From N(0, Q^-1); through the data as Bhattacharya, Chakraborty and Mallick (2016) do.
        cdef Py_ssize_t i
        fill_normal(self.rng, self.size, self.velocity)
        if not self.through_data:
            self.factor.solve_upper(self.velocity)
            return 0
        for i in range(self.size):
            self.velocity[i] *= sqrt(self.variances[i])
        self.posterior.operator.forward(self.velocity, self.pull)
        for i in range(self.rows):
            self.pull[i] = self.weights[i] * self.pull[i] + sqrt(self.weights[i]) * normal(self.rng)
        self.solve(self.force)
        add_scaled(self.size, -1, self.force, self.velocity)

    cdef int find_force(self) except -1 nogil:
        cdef Py_ssize_t i
        self.posterior.likelihood.gradient(self.fit, self.pull)
        for i in range(self.rows):
            self.pull[i] -= self.weights[i] * (self.data[i] - self.fit[i])
        self.solve(self.force)

    cdef double log_joint(self) except? -1 nogil:
        # Of x under the prior's precisions and the true likelihood, and of the velocity.
        cdef Py_ssize_t j
        cdef double gap, squares = 0
        self.posterior.operator.forward(self.velocity, self.pull)
        for j in range(self.size):
            gap = self.x[j] - self.means[j]
            squares += self.precisions[j] * (gap * gap + self.velocity[j] * self.velocity[j])
        squares += weighted_dot(self.rows, self.pull, self.weights, self.pull)
        return self.posterior.log_likelihood(self.fit) - 0.5 * squares

    cdef bint travel(self, int arcs, double angle) except -1 nogil:
        cdef Py_ssize_t j
        cdef double gap, cosine = cos(angle), sine = sin(angle)
        cdef int _
        # The first stand-in may be so far off that its kicks would throw a chain further out.
        cdef double kick = 0 if self.is_settling[0] and self.state.iteration % 2 == 0 else angle / 2
        self.find_force()
        for _ in range(arcs):
            add_scaled(self.size, kick, self.force, self.velocity)
            for j in range(self.size):
                gap = self.x[j] - self.centre[j]
                self.x[j] = self.centre[j] + cosine * gap + sine * self.velocity[j]
                self.velocity[j] = cosine * self.velocity[j] - sine * gap
            self.posterior.fit_at(self.x, self.fit)
            if not all_finite(self.rows, self.fit):
                return False
            self.find_force()
            add_scaled(self.size, kick, self.force, self.velocity)
        return all_finite(self.size, self.velocity)

    cdef int step(self) except -1 nogil:
        self.acceptance[0] = 0
        self.posterior.prior.draw_precisions(self.state.x, self.rng, self.precisions)
        self.posterior.prior.mixture_mean(self.means)
        # Whether the factor exists depends on the precisions alone, so staying put is exact.
        if not self.factorise():
            return 0
        self.find_centre()
        self.draw_velocity()
        copy(self.size, self.state.x, self.x)
        copy(self.rows, self.posterior.fit(), self.fit)
        cdef double before = self.log_joint(), log_ratio = -INFINITY
        # Now and then far shorter arcs, which get out of places where the likelihood is steep.
        cdef double longest = self.arc.value() * (1 if uniform(self.rng) < 0.9 else 0.2)
        cdef double turn = M_PI / 2 * (0.8 + 0.4 * uniform(self.rng))
        cdef int arcs = <int>min(ceil(turn / longest), MOST_ARCS)
        if self.travel(arcs, min(turn / arcs, longest)):
            log_ratio = self.log_joint() - before
            if self.is_settling[0] and self.posterior.log_likelihood(
                self.fit
            ) > self.posterior.log_likelihood(self.posterior.fit()):
                log_ratio = 0
        if self.is_settling[0]:
            self.arc.restart()
        elif self.arc.value() < 2 or log_ratio < -0.2:  # one arc is the fewest
            self.arc.learn(log_ratio)
        if accept(self.rng, log_ratio):
            self.acceptance[0] = 1
            copy(self.size, self.x, self.state.x)
            self.posterior.moved_with_fit(self.fit)
