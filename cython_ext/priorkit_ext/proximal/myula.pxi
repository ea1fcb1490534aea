"""The Moreau-Yosida unadjusted Langevin algorithm (Durmus, Moulines and Pereyra 2018).

x' = x + step (gradient of the log likelihood + (prox(x, smoothing) - x) / smoothing) + noise of
variance 2 step, with no accept step. A step that leaves the prior's support is reflected back.
"""

from libc.math cimport INFINITY, sqrt

from priorkit_ext.memory cimport fail
from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior, checked
from priorkit_ext.random cimport fill_normal
from priorkit_ext.vector cimport add_scaled, copy, dot

# Warm-up aims for this mean of (prox(x) - x)^2 / smoothing. For a normal prior it is the share by
# which smoothing inflates the variance.
cdef double BLUR = 0.02
# At a wall, it aims for this share of the entries to be reflected in a step.
cdef double REFLECTED = 0.1


cdef class MyulaMove(Move):
    """`squared_norm` is that of H. A step_size or a smoothing of 0 is chosen by the move."""

    cdef Py_ssize_t moves
    cdef double squared_norm, given_step, given_smoothing
    cdef double* prior_precision
    cdef double* step_size
    cdef double* smoothing
    cdef double* gradient
    cdef double* work
    cdef double* curvatures

    def __init__(
        self,
        Posterior posterior,
        Py_ssize_t moves,
        double squared_norm,
        double prior_precision,
        double step_size,
        double smoothing,
    ):
        super().__init__(posterior)
        self.moves, self.squared_norm = moves, squared_norm
        self.given_step, self.given_smoothing = step_size, smoothing
        self.prior_precision = self.state.memory("prior_precision", 1)
        self.prior_precision[0] = prior_precision / BLUR
        self.step_size = self.state.statistic("step_size", False)
        self.smoothing = self.state.statistic("smoothing", False)
        self.gradient = self.scratch(posterior.size)
        self.work = self.scratch(posterior.size)
        self.curvatures = self.scratch(posterior.data_size)

    cdef double lipschitz(self) except? -1 nogil:
        """Return a bound on the curvature of the log likelihood, which peaks at an exact fit."""
        cdef double most = 0
        cdef Py_ssize_t i
        if self.posterior.gaussian_noise:
            return self.squared_norm * self.posterior.likelihood.noise_precision()
        self.posterior.likelihood.curvature(self.posterior.y, self.curvatures)
        for i in range(self.posterior.data_size):
            most = max(most, self.curvatures[i])
        return self.squared_norm * most

    cdef Py_ssize_t reflect(self, double step) except -1 nogil:
        """Mirror x in the nearest point of the support, and return how many entries had left."""
        cdef Py_ssize_t j, count = 0, size = self.posterior.size
        cdef double* x = self.state.x
        self.posterior.prior.prox(x, 1e-12 * step, self.work)
        for j in range(size):
            count += (self.work[j] - x[j]) * (self.work[j] - x[j]) > 1e-12 * step
            x[j] = 2 * self.work[j] - x[j]
        if self.posterior.log_prior(x) == -INFINITY:  # it went through the opposite wall
            copy(size, self.work, x)
        return count

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t _, size = self.posterior.size
        cdef double* x = self.state.x
        cdef double lipschitz = self.lipschitz(), blur = 0
        cdef double smoothing = self.given_smoothing
        if smoothing == 0:
            smoothing = max(1 / (lipschitz + self.prior_precision[0]), self.given_step)
        cdef double step = self.given_step or 0.5 / (lipschitz + 1 / smoothing)
        if step * lipschitz >= 2 or step >= 2 * smoothing:
            fail("myula is unstable at this step_size: lower it, or leave it out")
        self.step_size[0], self.smoothing[0] = step, smoothing
        for _ in range(self.moves):
            self.posterior.likelihood_gradient(self.posterior.fit(), self.gradient)
            self.posterior.prior.prox(x, smoothing, self.work)
            add_scaled(size, -1, x, self.work)
            blur += checked(self.posterior.prior, dot(size, self.work, self.work), x)
            add_scaled(size, step / smoothing, self.work, x)
            add_scaled(size, step, self.gradient, x)
            fill_normal(self.rng, size, self.work)
            add_scaled(size, sqrt(2 * step), self.work, x)
            if self.posterior.log_prior(x) == -INFINITY:
                blur += self.reflect(step) * smoothing * BLUR / REFLECTED
            self.posterior.moved()
        if self.state.warming_up():
            blur /= smoothing * smoothing * size * self.moves
            self.prior_precision[0] += (blur / BLUR - self.prior_precision[0]) * (
                4.0 / (self.state.iteration + 40)
            )
