"""The generalised multivariate exponential power density, (39) of Marnissi et al."""

import numpy as np

from libc.math cimport log, pow

from priorkit_ext.matrix cimport product
from priorkit_ext.memory cimport Owner
from priorkit_ext.terms cimport HyperpriorTerm, PriorTerm
from priorkit_ext.vector cimport add_scaled, dot, rescale


cdef enum:
    CHUNK = 128  # rows that are whitened at a time


cdef class GmepTerm(PriorTerm):
    """Parameter: scale, unless `scales` gives one for each subband.

    `describe(shape)` returns the subbands. The density includes `hyperprior` at each of `scales`.
    """

    cdef object describe, scale_array
    cdef HyperpriorTerm hyperprior
    cdef Py_ssize_t count, channels, bands, scale_stride
    cdef const Py_ssize_t* index
    cdef const double* scales
    cdef const double* shapes
    cdef const double* spreads
    cdef const double* whitening
    cdef const double* white_mean
    cdef double smoothing
    cdef double* white
    cdef double* squares
    cdef double* held_squares

    def __init__(self, describe, scales, HyperpriorTerm hyperprior):
        self.describe, self.scale_array, self.hyperprior = describe, scales, hyperprior

    def prepare(self, shape):
        bands = self.describe(shape)
        self.channels, self.bands = bands.channels, len(bands.shapes)
        self.count, self.smoothing = self.size // self.channels, bands.smoothing
        if self.size % self.channels or bands.index.min() < 0 or bands.index.max() >= self.bands:
            raise ValueError("the subbands do not fit x")
        self.index = self.read_indices(bands.index, self.count)
        self.shapes = self.read(bands.shapes, self.bands)
        self.spreads = self.read(bands.spreads, self.bands)
        self.whitening = self.read(bands.whitening, self.channels * self.channels)
        self.white_mean = self.read(bands.mean @ bands.whitening, self.channels)
        self.scales = self.parameters
        if self.scale_array is not None:
            self.scales, self.scale_stride = self.read(self.scale_array, self.bands), 1
        elif self.hyperprior is not None:
            raise ValueError("a hyperprior needs a scale for each subband")
        self.white = self.scratch(min(CHUNK, self.count) * self.channels)
        self.squares, self.held_squares = self.scratch(self.count), self.scratch(self.count)

    cdef void mix(self, bint back, int count, const double* rows, double* out) noexcept nogil:
        # out = rows W, or rows W' on the way back.
        product(count, self.channels, self.channels, 1, rows, False, self.whitening, back, 0, out)

    cdef inline double unit(self, Py_ssize_t band) noexcept nogil:
        cdef double scale = self.scales[band * self.scale_stride]
        return self.spreads[band] / (scale * scale)

    cdef inline double weight(self, Py_ssize_t row, double square) noexcept nogil:
        cdef double unit = self.unit(self.index[row]), shape = self.shapes[self.index[row]]
        return shape * unit * pow(unit * square + self.smoothing, shape - 1)

    cdef void analyse(self, const double* x, double* squares, double* gradient) noexcept nogil:
        cdef Py_ssize_t k, start = 0, stop, n = self.channels
        cdef double* row
        while start < self.count:
            stop = min(start + CHUNK, self.count)
            self.mix(False, stop - start, x + start * n, self.white)
            for k in range(start, stop):
                row = self.white + (k - start) * n
                if self.index[k] == 0:
                    add_scaled(n, -1, self.white_mean, row)
                squares[k] = dot(n, row, row)
                if gradient != NULL:
                    rescale(n, -self.weight(k, squares[k]), row)
            if gradient != NULL:
                self.mix(True, stop - start, self.white, gradient + start * n)
            start = stop

    cdef double from_squares(self, const double* squares) except? -1 nogil:
        cdef Py_ssize_t band, start = 0, stop
        cdef double total = 0
        while start < self.count:
            band, stop = self.index[start], start + 1
            while stop < self.count and self.index[stop] == band:
                stop += 1
            total -= (stop - start) * self.channels * log(self.scales[band * self.scale_stride])
            total -= 0.5 * sum_of_powers(
                stop - start, self.unit(band), squares + start, self.smoothing, self.shapes[band]
            )
            start = stop
        for band in range(0 if self.hyperprior is None else self.bands):
            total += self.hyperprior.log_density(self.scales + band)
        return total

    cdef double log_density(self, const double* x) except? -1 nogil:
        self.analyse(x, self.squares, NULL)
        return self.from_squares(self.squares)

    cdef int hold(self, const double* x) except -1 nogil:
        self.analyse(x, self.held_squares, NULL)

    cdef double held_log_density(self) except? -1 nogil:
        return self.from_squares(self.held_squares)

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        self.analyse(x, self.squares, out)

    def call_analysis_curvature(self, x):
        cdef Owner call = Owner()
        cdef Py_ssize_t k
        weights = np.empty(self.count)
        cdef double* out = call.write(weights, self.count)
        self.analyse(call.read(x, self.size), out, NULL)
        for k in range(self.count):
            out[k] = self.weight(k, out[k])
        return weights.repeat(self.channels)
