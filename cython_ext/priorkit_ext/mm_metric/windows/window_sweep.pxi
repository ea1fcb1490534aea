"""Gibbs sampling of x by windows, for a gamma mixture of normals."""

from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.precision cimport PrecisionFactor
from priorkit_ext.random cimport gamma, integer_below, normal, uniform
from priorkit_ext.vector cimport add_scaled, copy, dot, fill


cdef class WindowSweep(Move):
    """Visits windows that tile x, then `extra` more whose centres follow `effort`.

    `law` holds the shape and rate of the precisions, and `effort` a cumulative distribution over
    the entries. The caller keeps both up to date.
    """

    cdef PrecisionFactor band
    cdef SpikeMoves spikes
    cdef Window window
    cdef const double* law
    cdef const double* effort
    cdef Py_ssize_t extra
    cdef double* weights
    cdef double* projected
    cdef double* means
    cdef double* precisions
    cdef double* drawn

    def __init__(
        self,
        Posterior posterior,
        PrecisionFactor band not None,
        SpikeMoves spikes not None,
        law,
        effort,
        Py_ssize_t extra,
    ):
        super().__init__(posterior)
        if band.size != posterior.size or spikes.window.capacity > posterior.size:
            raise ValueError("the band or the window does not fit the model")
        self.band, self.spikes, self.window, self.extra = band, spikes, spikes.window, extra
        self.law = self.write(law, 2)
        self.effort = self.write(effort, posterior.size)
        self.weights = self.scratch(posterior.data_size)
        self.projected = self.scratch(posterior.size)
        self.means = self.scratch(posterior.size)
        self.precisions = self.scratch(posterior.size)
        self.drawn = self.scratch(self.window.capacity)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t _, i, start = 0, size = self.posterior.size, width = self.window.capacity
        self.posterior.prior.mixture_mean(self.means)
        self.posterior.draw_noise_precisions(self.weights)
        if self.posterior.gaussian_noise:
            self.band.set_uniform(self.posterior.likelihood.noise_precision())
        else:
            self.band.set_weighted(self.weights)
        for i in range(self.posterior.data_size):
            self.weights[i] *= self.posterior.y[i] - self.posterior.intercept[0]
        self.posterior.operator.adjoint(self.weights, self.projected)
        if width < size:
            start = -integer_below(self.rng, width)
        while start < size:
            self.visit(max(start, 0), min(start + width, size))
            start += width
        for _ in range(self.extra):
            start = min(max(self.draw_centre() - width // 2, 0), size - width)
            self.visit(start, start + width)
        if width < size and self.data_see_typical_entries():
            self.draw_whole()
        self.posterior.moved()

    cdef bint data_see_typical_entries(self) noexcept nogil:
        # Then x is pinned over long stretches, which windows move slowly. The test does not
        # involve x, so the choice keeps the posterior invariant.
        cdef double trace = 0
        cdef Py_ssize_t j
        for j in range(self.band.size):
            trace += self.band.lower[j * (self.band.stride + 1)]
        return trace * self.law[1] > self.band.size * self.law[0]

    cdef void draw_whole(self) noexcept nogil:
        # All of x given its precisions. It uses up `band` and `projected`.
        cdef Py_ssize_t j, size = self.posterior.size
        cdef double* x = self.projected
        for j in range(size):
            self.precisions[j] = 1 / self.draw_variance(j)
            x[j] += self.precisions[j] * self.means[j]
        if self.band.factor(self.precisions):
            self.band.solve_lower(x)
            for j in range(size):
                x[j] += normal(self.rng)
            self.band.solve_upper(x)
            copy(size, x, self.state.x)

    cdef double draw_variance(self, Py_ssize_t j) noexcept nogil:
        cdef double offset = self.state.x[j] - self.means[j]
        return (self.law[1] + 0.5 * offset * offset) / gamma(self.rng, self.law[0] + 0.5)

    cdef Py_ssize_t draw_centre(self) noexcept nogil:
        cdef Py_ssize_t low = 0, high = self.posterior.size - 1, middle
        cdef double level = uniform(self.rng) * self.effort[high]
        while low < high:
            middle = (low + high) // 2
            if self.effort[middle] < level:
                low = middle + 1
            else:
                high = middle
        return low

    cdef void load(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        # The likelihood of x[start:stop] less its prior mean, given the rest of x.
        cdef Py_ssize_t size = stop - start, stride = self.window.stride, i, j, end
        cdef const double* x = self.state.x
        cdef const double* column
        cdef double* gram = self.window.gram
        cdef double* linear = gram + size * stride
        self.window.size = size
        fill((size + 1) * stride, 0, gram)
        copy(size, self.projected + start, linear)
        for j in range(max(start - self.band.bandwidth, 0), stop):
            column = self.band.lower + j * self.band.stride
            end = j + 1 + self.band._below(j)
            if j < start:
                add_scaled(min(end, stop) - start, -x[j], column + start, linear)
                continue
            for i in range(j, min(end, stop)):
                gram[(i - start) * stride + j - start] = column[i]
                gram[(j - start) * stride + i - start] = column[i]
            if end > stop:
                linear[j - start] -= dot(end - stop, column + stop, x + stop)
        for j in range(size):
            if self.means[start + j] != 0:
                add_scaled(size, -self.means[start + j], gram + j * stride, linear)

    cdef void visit(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t j
        self.load(start, stop)
        for j in range(start, stop):
            self.window.variances[j - start] = self.draw_variance(j)
        self.spikes.run(self.rng, self.law[0], self.law[1])
        if self.window.draw(self.rng, self.drawn):
            for j in range(start, stop):
                self.state.x[j] = self.means[j] + self.drawn[j - start]
