"""Births and deaths of the weakest component of the background.

A component drawn from the prior would almost never fit. So its long vector is integrated out, and
its value and short vector are proposed from the spectrum of what the other components leave.
Values are in noise standard deviations here.
"""

from libc.math cimport INFINITY, exp, fabs, fmax, fmin, log, log1p, sqrt
from scipy.linalg.cython_lapack cimport dgeqrf, dorgqr, dsyevd

from priorkit_ext.matrix cimport product
from priorkit_ext.move cimport Move
from priorkit_ext.random cimport accept, exponential, fill_normal, normal, uniform
from priorkit_ext.vector cimport add_scaled, copy, dot, fill, rescale

cdef enum:
    CHEAP_SIDE = 25  # the cost grows with the short side, so beyond this a jump is tried less often


cdef void _remove(Py_ssize_t size, int count, const double* rows, double* out) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        add_scaled(size, -dot(size, rows + k * size, out), rows + k * size, out)


cdef void _normalise(Py_ssize_t size, double* vector) noexcept nogil:
    rescale(size, 1 / sqrt(dot(size, vector, vector)), vector)


cdef class RankJump(Move):
    """A step of a ChangeSweep."""

    cdef Factors factors
    cdef LowRankTerm prior
    cdef double sd
    # The components that stay, and the dimensions that they leave on either side.
    cdef int kept, rows, columns
    # The eigenvalues (rising) and eigenvectors of the leftover's Gram matrix on the short side.
    cdef double* energies
    cdef double* axes
    # The value is proposed near `likely`, or below `faint`, where noise would hide it.
    cdef double likely, width, faint
    cdef double* precisions
    cdef double* point
    cdef double* pull
    cdef double* values
    cdef double* outside
    cdef double* gram
    cdef double* work
    cdef int* integer_work

    def __init__(self, Factors factors not None):
        super().__init__(factors.posterior)
        self.factors, self.prior = factors, <LowRankTerm?>factors.prior
        cdef Py_ssize_t size = self.prior.short_side
        self.energies = self.scratch(size)
        self.precisions = self.scratch(size)
        self.point = self.scratch(size)
        self.values = self.scratch(size)
        self.pull = self.scratch(factors.length[<int>LONG])
        self.axes = self.scratch(size * size)
        self.outside = self.scratch(size * size)
        self.gram = self.scratch(size * size)
        self.work = self.scratch(1 + 6 * size + 2 * size * size)
        self.integer_work = <int*>self.index_scratch(3 + 5 * size)

    cdef int step(self) except -1 nogil:
        if uniform(self.rng) * self.prior.short_side > CHEAP_SIDE:
            return 0
        cdef bint birth = uniform(self.rng) < 0.5
        self.sd, self.kept = self.factors.data.noise_sd(), self.factors.rank() - (not birth)
        if 0 <= self.kept < self.prior.limit() and self._survey():
            copy(self.factors.rank(), self.prior.singular_values, self.values)
            if birth:
                self._birth()
            else:
                self._death()
            self._tidy()

    cdef void _tidy(self) noexcept nogil:
        # Whichever half of the slot is not in use holds zeros.
        cdef Py_ssize_t side, length
        if self.factors.rank() > self.kept:
            self.prior.hidden[self.kept] = 0
            return
        for side in range(2):
            length = self.factors.length[side]
            fill(length, 0, self.factors.vectors[side] + self.kept * length)

    cdef bint _survey(self) noexcept nogil:
        # Rounding here can only spoil the proposal, as `_log_ratio` goes back to x.
        cdef int size = self.prior.short_side, length = self.factors.length[<int>LONG], failed
        cdef int room = 1 + 6 * size + 2 * size * size, integers = 3 + 5 * size
        cdef double* explained = self.factors.work[<int>SHORT]
        cdef double* outside = self.outside + self.kept * size
        self.rows, self.columns = size - self.kept, length - self.kept
        self.factors.gram(1 / (self.sd * self.sd), self.gram)
        self.factors.project(
            SHORT, self.kept, self.factors.vectors[<int>LONG], 1 / self.sd, explained
        )
        product(size, self.kept, size, -1, explained, False, explained, True, 1, self.gram)
        copy(self.kept * size, self.factors.vectors[<int>SHORT], self.outside)
        dgeqrf(&size, &self.kept, self.outside, &size, self.point, self.work, &room, &failed)
        dorgqr(&size, &size, &self.kept, self.outside, &size, self.point, self.work, &room, &failed)
        product(self.rows, size, size, 1, outside, False, self.gram, False, 0, self.axes)
        product(self.rows, size, self.rows, 1, self.axes, False, outside, True, 0, self.gram)
        dsyevd(
            "V", "L", &self.rows, self.gram, &self.rows, self.energies,
            self.work, &room, self.integer_work, &integers, &failed,
        )
        product(self.rows, self.rows, size, 1, self.gram, False, outside, False, 0, self.axes)
        # In noise, a value d shows as the energy (d^2 + rows) (d^2 + columns) / d^2, but only
        # beyond (rows columns)^(1/4) (Baik, Ben Arous and Peche 2005).
        cdef double edge = sqrt(<double>self.rows * self.columns)
        cdef double top = self.energies[self.rows - 1]
        cdef double half = fmax(0.5 * (top - self.rows - self.columns), edge)
        self.faint = sqrt(edge)
        self.likely = sqrt(half + sqrt((half - edge) * (half + edge)))
        self.width = 0.7 * sqrt(1 + (self.rows + self.columns) / (self.likely * self.likely))
        return not failed

    cdef void _aim(self, double value) noexcept nogil:
        # `slope` is about the log evidence's derivative in the energy along the short vector.
        cdef double top = self.energies[self.rows - 1], square = value * value, n = self.columns
        cdef double slope = square / (n + sqrt(n * n + 4 * square * fmax(top, 0)))
        cdef int i
        for i in range(self.rows):
            self.precisions[i] = slope * (top - self.energies[i])
        to_angular_precisions(self.rows, self.precisions)

    cdef double _log_ratio(self, double value) noexcept nogil:
        # Of a birth, with the value and the short vector in place and the hidden value that they
        # replace, which a death draws uniformly. It leaves the data's pull on the long vector.
        cdef int i, size = self.prior.short_side, length = self.factors.length[<int>LONG]
        cdef const double* vector = self.factors.vectors[<int>SHORT] + self.kept * size
        cdef const double* hidden = self.prior.hidden
        cdef double ratio = (
            self.prior.log_spectrum(self.kept + 1, self.values, hidden, self.kept + 1)
            - self.prior.log_spectrum(self.kept, self.values, hidden, self.kept + 1)
            + log(self.sd / self._room())
        )
        if ratio == -INFINITY:
            return ratio
        self.factors.project(LONG, 1, vector, 1 / self.sd, self.pull)
        _remove(length, self.kept, self.factors.vectors[<int>LONG], self.pull)
        ratio += log_mean_exponential(self.columns, value * sqrt(dot(length, self.pull, self.pull)))
        cdef double spread = 0, along
        for i in range(self.rows):
            along = dot(size, self.axes + i * size, vector)
            spread += self.precisions[i] * along * along
            ratio -= 0.5 * log(self.precisions[i])
        return ratio + 0.5 * (self.rows * log(spread) - value * value) - self._log_proposal(value)

    cdef double _room(self) noexcept nogil:
        return self.prior.parameters[<int>BACKGROUND_THRESHOLD] - self.prior.hidden[self.kept + 1]

    cdef double _draw_value(self) noexcept nogil:
        if uniform(self.rng) < 0.5:
            return 0.5 * self.faint * exponential(self.rng)
        return self.likely + self.width * log(exponential(self.rng) / exponential(self.rng))

    cdef double _log_proposal(self, double value) noexcept nogil:
        # Half exponential, half logistic.
        cdef double distance = fabs(value - self.likely) / self.width
        cdef double low = -2 * value / self.faint - log(self.faint)
        cdef double high = -distance - 2 * log1p(exp(-distance)) - log(2 * self.width)
        return fmax(low, high) + log1p(exp(fmin(low, high) - fmax(low, high)))

    cdef void _birth(self) noexcept nogil:
        cdef int i, size = self.prior.short_side
        cdef double* vector = self.factors.vectors[<int>SHORT] + self.kept * size
        cdef double value = self._draw_value()
        if not 0 < value < INFINITY:
            return
        self.values[self.kept] = value * self.sd
        self._aim(value)
        for i in range(self.rows):
            self.point[i] = normal(self.rng) / sqrt(self.precisions[i])
        product(1, self.rows, size, 1, self.point, False, self.axes, False, 0, vector)
        _normalise(size, vector)
        if accept(self.rng, self._log_ratio(value)):
            self._draw_long(value)
            self.prior.singular_values[self.kept] = value * self.sd
            self.prior.rank[0] = self.kept + 1

    cdef void _draw_long(self, double value) noexcept nogil:
        cdef Py_ssize_t length = self.factors.length[<int>LONG]
        cdef double* others = self.factors.vectors[<int>LONG]
        cdef double* vector = others + self.kept * length
        cdef double strength = sqrt(dot(length, self.pull, self.pull))
        cdef double gap = draw_gap(self.rng, self.columns, value * strength)
        if strength == 0:
            fill_normal(self.rng, length, self.pull)
        _remove(length, self.kept, others, self.pull)
        _normalise(length, self.pull)
        fill_normal(self.rng, length, vector)
        _remove(length, self.kept, others, vector)
        _remove(length, 1, self.pull, vector)
        rescale(length, sqrt(gap * (2 - gap) / dot(length, vector, vector)), vector)
        add_scaled(length, 1 - gap, self.pull, vector)

    cdef void _death(self) noexcept nogil:
        cdef double value = self.values[self.kept] / self.sd
        if not self._room() > 0:  # only max_rank keeps the next value hidden
            return
        self.prior.hidden[self.kept] = (
            self.prior.hidden[self.kept + 1] + self._room() * uniform(self.rng)
        )
        self._aim(value)
        if accept(self.rng, -self._log_ratio(value)):
            self.prior.singular_values[self.kept] = 0
            self.prior.rank[0] = self.kept
