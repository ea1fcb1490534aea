"""Metropolis moves on the log of the scale of each of gmep's subbands."""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, log, sqrt

from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, gamma, normal
from priorkit_ext.terms cimport HyperpriorTerm

cdef double LARGEST_LOG_SCALE = 200  # keeps a scale's square, times a subband's spread, a float


cdef class ScaleRedraw(Move):
    """Moves each of `scales`, which the prior's term reads, given x."""

    cdef GmepTerm term
    cdef HyperpriorTerm hyperprior
    cdef double* scales
    cdef const Py_ssize_t* edges  # the first row of each subband

    def __init__(self, Posterior posterior, scales, HyperpriorTerm hyperprior not None):
        super().__init__(posterior, ("prior.scale",))
        self.term, self.hyperprior = <GmepTerm?>posterior.prior, hyperprior
        self.scales = self.write(scales, self.term.bands)
        index = [self.term.index[k] for k in range(self.term.count)]
        edges = np.searchsorted(index, np.arange(self.term.bands + 1))
        self.edges = self.read_indices(edges, self.term.bands + 1)

    cdef double powers(
        self, Py_ssize_t band, const double* squares, double unit, double floor
    ) noexcept nogil:
        # `squares` has those of all rows, here and below.
        cdef Py_ssize_t first = self.edges[band], count = self.edges[band + 1] - first
        return 0.5 * sum_of_powers(count, unit, squares + first, floor, self.term.shapes[band])

    cdef double height(self, Py_ssize_t band, const double* squares, double scale) except? -1 nogil:
        cdef double entries = (self.edges[band + 1] - self.edges[band]) * self.term.channels
        if not fabs(log(scale)) < LARGEST_LOG_SCALE:
            return -INFINITY
        cdef double unit = self.term.spreads[band] / (scale * scale)
        return (
            self.hyperprior.log_density(&scale) + (1 - entries) * log(scale)
            - self.powers(band, squares, unit, self.term.smoothing)
        )

    cdef int redraw(self, Py_ssize_t band, const double* squares) except -1 nogil:
        # The first proposal is (44): without smoothing and hyperprior, scale^(-2 shape) is gamma.
        # A random walk follows, for when those two matter.
        cdef double shape = self.term.shapes[band], scale = self.scales[band], jump, proposed
        cdef double order = (self.edges[band + 1] - self.edges[band]) * self.term.channels
        order /= 2 * shape
        cdef double here = self.height(band, squares, scale), drawn = gamma(self.rng, order)
        cdef double now = self.powers(band, squares, self.term.spreads[band] / (scale * scale), 0)
        if now > 0 and drawn > 0 and fabs(log(now / drawn)) < 40 * shape:
            jump = log(now / drawn)
            proposed = self.height(band, squares, scale * exp(jump / (2 * shape)))
            if accept(self.rng, proposed - here + order * jump - now + drawn):
                scale, here = scale * exp(jump / (2 * shape)), proposed
        jump = 1.2 * normal(self.rng) / (shape * sqrt(order))
        if accept(self.rng, self.height(band, squares, scale * exp(jump)) - here):
            scale *= exp(jump)
        self.scales[band] = scale

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t band
        self.term.analyse(self.state.x, self.term.squares, NULL)
        for band in range(self.term.bands):
            self.redraw(band, self.term.squares)
        self.state.version += 1
