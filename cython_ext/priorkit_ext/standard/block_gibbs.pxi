"""Gibbs sampling of all of x at once, given the precisions of scale mixtures."""

from libc.math cimport sqrt

from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.precision cimport PrecisionFactor
from priorkit_ext.random cimport normal, uniform
from priorkit_ext.vector cimport copy


cdef class BlockDraw(Move):
    """`factor` is built on H, or on H' when `through_data`, which suits a wide H.

    It draws in a `share` of the steps.
    """

    cdef public double share
    cdef PrecisionFactor factor
    cdef bint through_data
    cdef double* prior_precisions
    cdef double* noise_precisions
    cdef double* means
    cdef double* work
    cdef double* data_work
    cdef double* acceptance

    def __init__(self, Posterior posterior, PrecisionFactor factor not None, bint through_data):
        super().__init__(posterior)
        if factor.size != (posterior.data_size if through_data else posterior.size):
            raise ValueError("the factor does not fit the model")
        self.factor, self.share = factor, 1
        self.through_data = through_data
        self.prior_precisions = self.scratch(posterior.size)
        self.means = self.scratch(posterior.size)
        self.work = self.scratch(posterior.size)
        self.noise_precisions = self.scratch(posterior.data_size)
        self.data_work = self.scratch(posterior.data_size)
        self.acceptance = self.state.statistic("acceptance_rate", False)

    cdef int step(self) except -1 nogil:
        if self.share < 1 and uniform(self.rng) >= self.share:
            return 0
        self.posterior.draw_noise_precisions(self.noise_precisions)
        self.posterior.prior.draw_precisions(self.state.x, self.rng, self.prior_precisions)
        self.posterior.prior.mixture_mean(self.means)
        # Whether the factor exists depends on the precisions alone, so staying put is exact.
        self.acceptance[0] = self.draw_through_data() if self.through_data else self.draw()
        self.posterior.moved()

    cdef int draw(self) except -1 nogil:
        # x = L'^-1 (L^-1 b + z) with L L' = H' W H + P and b = H' W y + P mean (Rue 2001).
        cdef Py_ssize_t i, j, size = self.posterior.size
        if self.posterior.gaussian_noise:
            self.factor.set_uniform(self.posterior.likelihood.noise_precision())
        else:
            self.factor.set_weighted(self.noise_precisions)
        if not self.factor.factor(self.prior_precisions):
            return False
        for i in range(self.posterior.data_size):
            self.data_work[i] = self.noise_precisions[i] * (
                self.posterior.y[i] - self.posterior.intercept[0]
            )
        self.posterior.operator.adjoint(self.data_work, self.work)
        for j in range(size):
            self.work[j] += self.prior_precisions[j] * self.means[j]
        self.factor.solve_lower(self.work)
        for j in range(size):
            self.work[j] += normal(self.rng)
        self.factor.solve_upper(self.work)
        copy(size, self.work, self.state.x)
        return True

    cdef int draw_through_data(self) except -1 nogil:
        # Draw u from the prior and correct it by D H' (H D H' + N)^-1 (y - H u - noise), with
        # D and N the variances (Bhattacharya, Chakraborty and Mallick 2016).
        cdef Py_ssize_t i, j, size = self.posterior.size
        cdef double* variances = self.prior_precisions
        cdef double* noise_variances = self.noise_precisions
        cdef double* x = self.state.x
        for j in range(size):
            variances[j] = 1 / variances[j]
        for i in range(self.posterior.data_size):
            noise_variances[i] = 1 / noise_variances[i]
        self.factor.set_weighted(variances)
        if not self.factor.factor(noise_variances):
            return False
        for j in range(size):
            x[j] = self.means[j] + sqrt(variances[j]) * normal(self.rng)
        self.posterior.fit_at(x, self.data_work)
        for i in range(self.posterior.data_size):
            self.data_work[i] = (
                self.posterior.y[i] - self.data_work[i]
                - sqrt(noise_variances[i]) * normal(self.rng)
            )
        self.factor.solve_lower(self.data_work)
        self.factor.solve_upper(self.data_work)
        self.posterior.operator.adjoint(self.data_work, self.work)
        for j in range(size):
            x[j] += variances[j] * self.work[j]
        return True
