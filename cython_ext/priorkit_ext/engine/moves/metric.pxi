"""The mass matrix, estimated over doubling windows of the warm-up.

Each window is whitened by the factor in use and shrunk towards it, so the estimate does not
depend on the units of x, and a good first guess survives a short window.
"""

import numpy as np

from priorkit_ext.vector cimport add_scaled, copy, dot, fill, multiply


cdef enum:
    COUNT, LENGTH  # entries of _window


cdef class Metric(Owner):
    def __init__(self, State state not None, factor, double efficiency):
        self.state = state
        self.size = len(factor)
        self.dense = factor.ndim == 2
        self.efficiency = efficiency
        self._factor_array = state.memory_array("metric", factor.shape)
        self._factor_array[...] = factor
        self._factor = self.write(self._factor_array, self.size ** factor.ndim)
        # Row 0 sums the whitened points; the other rows sum their products.
        self._moment_array = state.memory_array(
            "metric_moments", (1 + (self.size if self.dense else 1), self.size)
        )
        self._moments = self.write(self._moment_array, self._moment_array.size)
        self._origin = state.memory("metric_origin", self.size)
        self._window = state.memory("metric_window", 2)
        self._window[<int>LENGTH] = 25
        self._work = self.scratch(self.size)

    cdef void colour(self, const double* white, double* out) noexcept nogil:
        cdef Py_ssize_t i
        if not self.dense:
            multiply(self.size, self._factor, white, out)
            return
        for i in range(self.size):
            out[i] = dot(i + 1, self._factor + i * self.size, white)

    cdef void pull_back(self, const double* gradient, double* out) noexcept nogil:
        cdef Py_ssize_t i
        if not self.dense:
            multiply(self.size, self._factor, gradient, out)
            return
        fill(self.size, 0, out)
        for i in range(self.size):
            add_scaled(i + 1, gradient[i], self._factor + i * self.size, out)

    cdef int learn(self, const double* point) except -1 nogil:
        cdef Py_ssize_t i, n = self.size
        cdef double* white = self._work
        # The first tenth finds the posterior; the last fifth tunes the step to the final metric.
        cdef long long left = self.state.warmup * 4 // 5 - self.state.iteration - 1
        if self.state.iteration < self.state.warmup // 10 or left < 0:
            return 0
        if self._window[<int>COUNT] == 0:
            copy(n, point, self._origin)
        for i in range(n):
            white[i] = point[i] - self._origin[i]
            if self.dense:
                white[i] -= dot(i, self._factor + i * n, white)
                white[i] /= self._factor[i * n + i]
                add_scaled(i + 1, white[i], white, self._moments + (i + 1) * n)
            else:
                white[i] /= self._factor[i]
                self._moments[n + i] += white[i] * white[i]
        add_scaled(n, 1, white, self._moments)
        self._window[<int>COUNT] += 1
        if left > 0 and (
            self._window[<int>COUNT] < self._window[<int>LENGTH]
            or left < 2 * self._window[<int>LENGTH]
        ):
            return 0
        with gil:
            self._refit()
        return 1

    cdef int _refit(self) except -1:
        count = self._window[<int>COUNT]
        effective = count * self.efficiency
        mean, products = self._moment_array[0] / count, self._moment_array[1:] / count
        variance = (np.diag(products) if self.dense else products[0]) - mean**2
        if np.all(np.isfinite(variance) & (variance > 0)):
            spread = np.sqrt(variance)
            trusted = spread ** (effective / (effective + 5))
            if self.dense:
                lower = np.tril((products - np.outer(mean, mean)) / np.outer(spread, spread), -1)
                lower *= effective / (effective + 3 * self.size)
                root = np.linalg.cholesky(np.eye(self.size) + lower + lower.T)
                self._factor_array[...] = self._factor_array @ (trusted[:, None] * root)
            else:
                self._factor_array *= trusted
        self._moment_array[...] = 0
        self._window[<int>COUNT] = 0
        self._window[<int>LENGTH] *= 2
