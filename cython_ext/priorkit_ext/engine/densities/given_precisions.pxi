"""The posterior of x under independent normal priors, as auxiliary variables leave it."""

from libc.math cimport INFINITY, fabs

from priorkit_ext.vector cimport add_scaled, copy, dot, multiply


cdef class GivenPrecisions(Target):
    """Entry j is N(means[j], 1 / precisions[j]). The arrays are live, and another move fills them.

    `weights` are the precisions of the noise, or None for the likelihood itself. If `positive`, x
    is the magnitude of the point, so that a path is reflected where an entry reaches 0.
    """

    cdef const double* precisions
    cdef const double* means
    cdef const double* weights
    cdef bint positive
    cdef double* folded
    cdef double* residual
    cdef double* pull

    def __init__(self, Posterior posterior, precisions, means, weights, bint positive):
        super().__init__(posterior)
        rows, self.positive = posterior.data_size, positive
        self.precisions = self.write(precisions, self.size)
        self.means = self.write(means, self.size)
        if weights is not None:
            self.weights = self.write(weights, rows)
        self.folded = self.scratch(self.size)
        self.residual, self.pull = self.scratch(rows), self.scratch(rows)

    cdef const double* fold(self, const double* point) noexcept nogil:
        cdef Py_ssize_t j
        if not self.positive:
            return point
        for j in range(self.size):
            self.folded[j] = fabs(point[j])
        return self.folded

    cdef double log_likelihood(self, const double* fit, double* gradient) except? -1 nogil:
        cdef Py_ssize_t rows = self.posterior.data_size
        cdef double height
        if self.weights == NULL:
            height = self.posterior.log_likelihood(fit)
            if gradient != NULL and height > -INFINITY:
                self.posterior.likelihood_gradient(fit, gradient)
            return height
        copy(rows, self.posterior.y, self.residual)
        add_scaled(rows, -1, fit, self.residual)
        multiply(rows, self.weights, self.residual, self.pull)
        if gradient != NULL:
            self.posterior.operator.adjoint(self.pull, gradient)
        return -0.5 * dot(rows, self.pull, self.residual)

    cdef double evaluate(self, const double* point, double* gradient) except? -1 nogil:
        cdef const double* x = self.fold(point)
        cdef Py_ssize_t j
        self.posterior.fit_at(x, self._fit)
        cdef double height = self.log_likelihood(self._fit, gradient)
        for j in range(self.size):
            self._prior_gradient[j] = self.precisions[j] * (self.means[j] - x[j])
        height += 0.5 * dot(self.size, self._prior_gradient, x)
        height -= 0.5 * dot(self.size, self._prior_gradient, self.means)
        if gradient != NULL:
            add_scaled(self.size, 1, self._prior_gradient, gradient)
            for j in range(self.size if self.positive else 0):
                gradient[j] *= -1 if point[j] < 0 else 1
        return height if height > -INFINITY else -INFINITY

    cdef int move_to(self, const double* point, bint just_evaluated) except -1 nogil:
        return Target.move_to(self, self.fold(point), just_evaluated)
