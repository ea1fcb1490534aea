"""Sweeps for operators that are fast as a whole but have no cheap columns."""

from libc.math cimport sqrt

from priorkit_ext.maps cimport LinearMap
from priorkit_ext.random cimport fill_normal
from priorkit_ext.vector cimport add_scaled, copy, fill, multiply, rescale


cdef class CompletedSweep(NodeSweep):
    """For fast operators: the data are completed to w ~ N(x, I / c), which parts the entries.

    With noise precisions W and any c that keeps M = I - H'WH / c positive semi-definite,
    w = x + H'W (y - H x) / c + M^(1/2) e / sqrt(c) for standard normal e (Marnissi, Chouzenoux,
    Benazza-Benyahia and Pesquet 2018). This class is for H H' = I, where c is the largest
    precision and M^(1/2) = I - H' (1 - sqrt(1 - W / c)) H.

    w holds x within the noise, so each sweep ends with `passes` cheap ones that renew only the two.
    """

    cdef LinearMap operator
    cdef Subtrees subtrees
    cdef double bound  # on the eigenvalues of H'H
    cdef double* completed
    cdef double* innovation
    cdef double* weights
    cdef double* rows
    cdef double* columns
    cdef Py_ssize_t passes
    # Given w and the variances, a pass takes x to m - echo (x - m) + kick z, where m = gain w.
    cdef double* gains
    cdef double* echoes
    cdef double* kicks

    def __init__(self, NoiseLevel noise, double relaxation, Py_ssize_t passes=0):
        super().__init__(noise, relaxation)
        self.operator = self.posterior.operator
        self.bound = 1
        if not self.scales.normalised:  # a reservoir's variance is stale by the end of a sweep
            self.subtrees, self.passes = Subtrees(self.scales, self.state), passes
        self.gains, self.echoes = self.scratch(self.state.size), self.scratch(self.state.size)
        self.kicks = self.scratch(self.state.size)
        self.completed = self.scratch(self.state.size)
        self.columns = self.scratch(self.state.size)
        self.weights = self.scratch(self.operator.rows)
        self.rows = self.scratch(self.operator.rows)
        # e is kept, so that it can be overrelaxed along with x.
        self.innovation = self.state.memory("innovation", self.state.size)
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
        cdef Py_ssize_t i
        self.posterior.draw_noise_precisions(self.weights)
        for i in range(self.operator.rows):
            precision = max(precision, self.bound * self.weights[i])
        for i in range(self.operator.rows):
            self.weights[i] /= precision
        cdef double root = sqrt(precision)
        self.complete(1 / root)
        if self.subtrees is not None:
            self.subtrees.renew(self.completed, precision)
        self.begin()
        for i in range(self.state.size):
            if not self.extinct(i):
                x[i] = self.draw(i, precision, precision * self.completed[i])
            self.innovation[i] = (self.completed[i] - x[i]) * root
        self.finish()
        self.posterior.moved()
        if self.passes:
            self.pass_again(root)

    cdef int pass_again(self, double root) except -1 nogil:
        cdef double* x = self.state.x
        cdef double scale, ratio, mean
        cdef Py_ssize_t i, _, size = self.state.size
        for i in range(size):
            scale = root * self.scales.level_scales[self.scales.levels[i]]
            ratio = scale * scale * self.variances[i] if x[i] else 0
            self.gains[i], self.echoes[i] = ratio / (1 + ratio), self.echo(1 / (1 + ratio))
            self.kicks[i] = sqrt((1 - self.echoes[i] * self.echoes[i]) * self.gains[i]) / root
        for _ in range(self.passes):
            self.complete(1 / root)
            fill_normal(self.rng, size, self.columns)
            for i in range(size):
                mean = self.gains[i] * self.completed[i]
                x[i] = mean - self.echoes[i] * (x[i] - mean) + self.kicks[i] * self.columns[i]
                self.innovation[i] = (self.completed[i] - x[i]) * root
            self.posterior.moved()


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
