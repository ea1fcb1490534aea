"""The posterior of a latent vector, and the moves that keep x in step with it."""

import numpy as np

from libc.math cimport INFINITY, sqrt

from priorkit_ext.vector cimport add_scaled, all_finite, copy, fill, l1_norm, multiply, total


cdef class LatentTarget(Target):
    """The posterior of the latent vector, each entry measured in its own step length.

    An entry that the projection ignores roams as widely as its prior, until it meets the
    likelihood like a wall. Steps must suit the wall, so they come from the curvature of both,
    at the present parameters. `squares` is the diagonal of H'H, `spread` a guess of the prior
    spread, and `weight` the likelihood's curvature, or NaN to ask the likelihood for it.
    """

    cdef LatentTerm term
    cdef const double* squares
    cdef double spread, weight
    cdef double* steps
    cdef double* _latent
    cdef double* _x

    def __init__(
        self, Posterior posterior, LatentTerm term not None, squares, double spread, double weight
    ):
        super().__init__(posterior)
        self.term, self.spread, self.weight = term, spread, weight
        if not term.entrywise:
            squares = np.full(self.size, np.max(squares))
        self.squares = self.read(squares, self.size)
        self.position = self.scratch(self.size)
        self.steps = self.scratch(self.size)
        self._latent = self.scratch(self.size)
        self._x = self.scratch(self.size)
        fill(self.size, 1, self.steps)

    cdef int begin(self) except -1 nogil:
        cdef Py_ssize_t j, count = self.posterior.data_size
        cdef double weight = self.weight
        if weight != weight:
            self.posterior.likelihood.curvature(self.posterior.y, self._fit)
            weight = total(count, self._fit) / count
        fill(self.size, self.spread, self.steps)
        self.term.begin_path(self.posterior.state.rng, self.steps)
        for j in range(self.size):
            self.steps[j] /= sqrt(1 + weight * self.squares[j] * self.steps[j] * self.steps[j])
            self.position[j] = self.term.latent[j] / self.steps[j]
        self.posterior.state.version += 1

    cdef double log_likelihood(self, const double* latent) except? -1 nogil:
        self.term.project(latent, self._x)
        if checked(self.term, l1_norm(self.size, self._x), latent) == -INFINITY:
            return -INFINITY
        self.posterior.fit_at(self._x, self._fit)
        return self.posterior.log_likelihood(self._fit)

    cdef double evaluate(self, const double* point, double* gradient) except? -1 nogil:
        multiply(self.size, self.steps, point, self._latent)
        if not all_finite(self.size, self._latent):
            return -INFINITY
        cdef double* force = self._prior_gradient if gradient != NULL else NULL
        cdef double value = self.term.path_log_density(self._latent, force)
        if checked(self.term, value, self._latent) == -INFINITY:
            return -INFINITY
        value += self.log_likelihood(self._latent)
        if gradient != NULL and value > -INFINITY:
            checked(self.term, l1_norm(self.size, force), self._latent)
            self.posterior.likelihood_gradient(self._fit, gradient)
            if all_finite(self.size, gradient):
                self.term.pull_back(self._latent, self._x, gradient)
                checked(self.term, l1_norm(self.size, gradient), self._latent)
            add_scaled(self.size, 1, force, gradient)
            multiply(self.size, self.steps, gradient, gradient)
        return value

    cdef int move_to(self, const double* point, bint just_evaluated) except -1 nogil:
        copy(self.size, point, self.position)
        multiply(self.size, self.steps, point, self.term.latent)
        self.settle()

    cdef int settle(self) except -1 nogil:
        self.term.project(self.term.latent, self.posterior.state.x)
        self.posterior.moved()


cdef class BeginPath(Move):
    """Readies the target for the moves that follow."""

    cdef LatentTarget target

    def __init__(self, LatentTarget target not None):
        super().__init__(target.posterior, ("latent",))
        self.target = target

    cdef int step(self) except -1 nogil:
        self.target.begin()


cdef class _GivenLatent(Term):
    """All that depends on the prior's parameters while the latent vector is held."""

    cdef LatentTarget target

    def __init__(self, LatentTarget target not None):
        self.target, self.size = target, target.size
        self.label, self.values = target.term.label, target.term.values

    cdef double held_log_density(self) except? -1 nogil:
        cdef const double* latent = self.target.term.latent
        cdef double value = self.target.term.latent_log_density(latent, NULL)
        return value + self.target.log_likelihood(latent) if value > -INFINITY else value


cdef class LatentParameter(Parameter):
    """Draws a parameter of the prior given the latent vector, so that x moves with it."""

    cdef LatentTarget target

    def __init__(self, LatentTarget target not None, Parameter parameter not None):
        SliceMove.__init__(self, target.posterior, parameter.updates, parameter._width[0])
        self.target = target
        self.term = _GivenLatent(target)
        self.value = parameter.value
        self.hyperprior = parameter.hyperprior
        self.support = parameter.support

    cdef int step(self) except -1 nogil:
        self.term.held = self.target.term.latent
        self._slice()
        self.target.settle()
