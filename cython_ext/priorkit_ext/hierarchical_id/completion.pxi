"""Sweeps for operators that are fast as a whole but have no cheap columns."""

import numpy as np

from libc.math cimport ceil, exp, log, sqrt

from priorkit_ext.maps cimport LinearMap
from priorkit_ext.random cimport fill_normal
from priorkit_ext.vector cimport add_scaled, copy, fill, multiply, rescale


cdef double PASSES_PER_WIDTH = 2


cdef class CompletedSweep(NodeSweep):
    """For fast operators: the data are completed to w ~ N(x, I / c), which parts the entries.

    With noise precisions W and any c that keeps M = I - H'WH / c positive semi-definite,
    w = x + H'W (y - H x) / c + M^(1/2) e / sqrt(c) for standard normal e (Marnissi, Chouzenoux,
    Benazza-Benyahia and Pesquet 2018). This class is for H H' = I, where c is the largest
    precision and M^(1/2) = I - H' (1 - sqrt(1 - W / c)) H.

    w holds x within the noise, so each sweep ends with up to `most_passes` cheap ones.
    """

    cdef LinearMap operator
    cdef Pass cheap
    cdef double bound  # on the eigenvalues of H'H
    cdef double* completed
    cdef double* innovation
    cdef double* weights
    cdef double* rows
    cdef double* columns
    cdef Py_ssize_t most_passes
    cdef const double* level_shares  # of the entries

    def __init__(self, NoiseLevel noise, double relaxation, Py_ssize_t most_passes=0):
        super().__init__(noise, relaxation)
        self.operator = self.posterior.operator
        self.bound = 1
        if not self.scales.normalised:  # a reservoir's variance is stale by the end of a sweep
            self.cheap, self.most_passes = Pass(self.scales, self.state), most_passes
        shares = np.bincount(self.scales.hierarchy.levels) / self.state.size
        self.level_shares = self.read(shares, self.scales.level_count)
        self.completed = self.scratch(self.state.size)
        self.columns = self.scratch(self.state.size)
        self.weights = self.scratch(self.operator.rows)
        self.rows = self.scratch(self.operator.rows)
        # e is an auxiliary variable of the chain, so that it can be overrelaxed along with x.
        self.innovation = self.state.block("innovation", (self.state.size,), False)
        fill_normal(self.rng, self.state.size, self.innovation)

    cdef int complete(self, double sd) except -1 nogil:
        # Fill `completed`, given 1 / sqrt(c) and W / c in `weights`.
        cdef Py_ssize_t i, size = self.state.size
        cdef const double* fit
        cdef double echo = self.relaxation if self.posterior.gaussian_noise else 0
        cdef double fresh = sqrt(1 - echo * echo)
        if self.posterior.gaussian_noise and self.operator.rows == size:  # nothing is missing
            return self.operator.adjoint(self.posterior.y, self.completed)
        fill_normal(self.rng, size, self.columns)
        for i in range(size):
            self.innovation[i] = fresh * self.columns[i] - echo * self.innovation[i]
            self.completed[i] = self.state.x[i] + sd * self.innovation[i]
        if self.posterior.gaussian_noise:
            self.operator.forward(self.completed, self.rows)
            for i in range(self.operator.rows):
                self.rows[i] = self.posterior.y[i] - self.rows[i]
        else:
            fit = self.posterior.fit()
            self.operator.forward(self.innovation, self.rows)
            for i in range(self.operator.rows):
                self.rows[i] *= sd * (sqrt(1 - self.weights[i]) - 1)
                self.rows[i] += self.weights[i] * (self.posterior.y[i] - fit[i])
        self.operator.adjoint(self.rows, self.columns)
        add_scaled(size, 1, self.columns, self.completed)

    cdef int step(self) except -1 nogil:
        cdef double* x = self.state.x
        cdef double precision = 0
        cdef Py_ssize_t i, turn, floored = 0, size = self.state.size
        self.posterior.draw_noise_precisions(self.weights)
        for i in range(self.operator.rows):
            precision = max(precision, self.bound * self.weights[i])
        for i in range(self.operator.rows):
            self.weights[i] /= precision
        cdef double root = sqrt(precision)
        self.complete(1 / root)
        self.begin()
        for i in range(size):
            if self.extinct(i):
                self.variances[i] = 0
            else:
                x[i] = self.draw(i, precision, precision * self.completed[i])
        self.finish()
        if self.cheap is None:
            return self.x_moved(root)
        self.cheap.at_every_height(self.completed, root, self.variances)
        self.x_moved(root)
        for turn in range(self.state.iteration, self.state.iteration + self.passes_wanted(root)):
            self.complete(1 / root)
            self.cheap.at_one_height(turn, self.completed, root, self.relaxation, self.variances)
            self.x_moved(root)
        for i in range(size):
            floored += self.variances[i] == 0
        self.floored[0] = floored / <double>size

    cdef int x_moved(self, double root) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.state.size):
            self.innovation[i] = (self.completed[i] - self.state.x[i]) * root
        self.posterior.moved()

    cdef Py_ssize_t passes_wanted(self, double root) noexcept nogil:
        # What the data miss of the other entries blurs each by about `width` steps of a pass. The
        # count depends only on what the passes leave alone, so the posterior stays invariant.
        cdef Py_ssize_t level, size = self.state.size, rows = self.operator.rows
        cdef double log_scale = 0
        if self.most_passes == 0:
            return 0
        for level in range(self.scales.level_count):
            log_scale += self.level_shares[level] * log(self.scales.level_scales[level])
        cdef double width = root * exp(log_scale) * sqrt((size - rows) / <double>rows)
        return <Py_ssize_t>min(ceil(PASSES_PER_WIDTH * width), <double>self.most_passes)


cdef class PolynomialSweep(CompletedSweep):
    """The same for any H, with M^(1/2) as a Chebyshev series in H'WH / c.

    `series` holds the coefficients of sqrt(1 - t) on the interval from 0 to `reach`, which covers
    the eigenvalues of H'H / bound.
    """

    cdef const double* series
    cdef Py_ssize_t terms
    cdef double reach
    cdef double* previous

    def __init__(self, NoiseLevel noise, double relaxation, double bound, series, double reach):
        super().__init__(noise, relaxation)
        self.bound = bound
        self.terms = len(series)
        self.series = self.read(series, self.terms)
        self.reach = reach
        self.previous = self.scratch(self.state.size)

    cdef int pull_back(self) except -1 nogil:
        # columns = H'W rows / c
        multiply(self.operator.rows, self.weights, self.rows, self.rows)
        self.operator.adjoint(self.rows, self.columns)

    cdef int complete(self, double sd) except -1 nogil:
        cdef Py_ssize_t i, k, size = self.state.size
        cdef double* term = self.innovation
        cdef double factor, following
        copy(self.operator.rows, self.posterior.y, self.rows)
        add_scaled(self.operator.rows, -1, self.posterior.fit(), self.rows)
        self.pull_back()
        copy(size, self.state.x, self.completed)
        add_scaled(size, 1, self.columns, self.completed)
        fill_normal(self.rng, size, term)
        rescale(size, sd, term)
        add_scaled(size, self.series[0], term, self.completed)
        fill(size, 0, self.previous)
        for k in range(1, self.terms):
            self.operator.forward(term, self.rows)
            self.pull_back()
            factor = 1 if k == 1 else 2
            for i in range(size):
                following = factor * (2 * self.columns[i] / self.reach - term[i]) - self.previous[i]
                self.previous[i], term[i] = term[i], following
            add_scaled(size, self.series[k], term, self.completed)
