"""A Gaussian stand-in for a likelihood with a curvature: data[i] ~ N(fit[i], 1 / weights[i]).

Its weights and its gradient are the likelihood's own, averaged over the last window of the warm-up.
That is the normal closest to the posterior (Opper and Archambeau 2009). Afterwards it stays, so it
does not depend on the present x, and an accept step makes what is drawn from it exact.
"""

from priorkit_ext.vector cimport add_scaled, all_finite, copy, fill, total


cdef enum:
    FIRST_WINDOW = 8  # before this iteration, a sketch from the data alone is the better guide
    SETTLED = 32


# Of the mean weight. Data further out would cost the ratios their digits.
cdef double LEAST_WEIGHT = 1e-6


cdef class StandIn(Move):
    """`offset` is read at each step, and `data` are less that. `first_data` are not.

    Without an offset the noise is added to the fit, and -y serves as one, so that `data` follow y.

    While `is_settling`, a chain may be far out in the tails, which are heavier than the stand-in's.
    Moves should then accept whatever improves the fit.
    """

    cdef readonly object weights, data, is_settling
    cdef Py_ssize_t rows
    cdef const double* offset
    cdef double sign
    cdef double* _weights
    cdef double* _data
    cdef double* _is_settling
    cdef double* whole_data
    cdef double* weight_sums
    cdef double* pull_sums
    cdef double* summed
    cdef double* slopes
    cdef double* curvatures

    def __init__(self, Posterior posterior, offset, first_weights, first_data):
        super().__init__(posterior, ())
        cdef Py_ssize_t rows = posterior.data_size
        self.rows, self.offset, self.sign = rows, posterior.y, -1
        if offset is not None:
            self.offset, self.sign = self.write(offset, rows), 1
        self.weights = self.state.memory_array("stand_in_weights", rows)
        self.data, self.is_settling = aligned_zeros(rows), aligned_zeros(())
        self._weights, self._data = self.write(self.weights, rows), self.write(self.data, rows)
        self._is_settling = self.write(self.is_settling, 1)
        self.whole_data = self.state.memory("stand_in_data", rows)
        self.weight_sums = self.state.memory("stand_in_weight_sums", rows)
        self.pull_sums = self.state.memory("stand_in_pull_sums", rows)
        self.summed = self.state.memory("stand_in_count", 1)
        self.slopes, self.curvatures = self.scratch(rows), self.scratch(rows)
        copy(rows, self.read(first_weights, rows), self._weights)
        copy(rows, self.read(first_data, rows), self.whole_data)

    cdef int add_to_window(self) except -1 nogil:
        cdef Py_ssize_t i
        cdef const double* fit = self.posterior.fit()
        self.posterior.likelihood.gradient(fit, self.slopes)
        self.posterior.likelihood.curvature(fit, self.curvatures)
        cdef double least = LEAST_WEIGHT * total(self.rows, self.curvatures) / self.rows
        if not (1e-200 < least < 1e200 and all_finite(self.rows, self.slopes)):
            return 0
        for i in range(self.rows):
            self.weight_sums[i] += self.curvatures[i] + least
            self.pull_sums[i] += self.slopes[i] + (self.curvatures[i] + least) * (
                fit[i] + self.sign * self.offset[i]
            )
        self.summed[0] += 1

    cdef void close_window(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.rows):
            self._weights[i] = self.weight_sums[i] / self.summed[0]
            self.whole_data[i] = self.pull_sums[i] / self.weight_sums[i]
        fill(self.rows, 0, self.weight_sums)
        fill(self.rows, 0, self.pull_sums)
        self.summed[0] = 0

    cdef int step(self) except -1 nogil:
        cdef long long iteration = self.state.iteration
        self._is_settling[0] = self.state.warming_up() and iteration < SETTLED
        if self.state.warming_up() and iteration >= FIRST_WINDOW:
            self.add_to_window()
            # A window is a third of the run so far. Step sizes get the last eighth to themselves.
            if 3 * self.summed[0] >= iteration - FIRST_WINDOW + 1 and (
                8 * iteration < 7 * self.state.warmup
            ):
                self.close_window()
        copy(self.rows, self.whole_data, self._data)
        add_scaled(self.rows, -self.sign, self.offset, self._data)
