"""Data with the same noise in every entry, which the moves of the background need.

Under weights, y = g x + noise. That is a noisier copy of z = x + noise / max(g), so z is drawn
given x and y, and then stands for the data (data augmentation; Tanner and Wong 1987).
"""

from libc.math cimport sqrt

from priorkit_ext.memory cimport Owner
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport fill_normal


cdef class EvenData(Owner):
    """`gains` are the roots of the weights, or None."""

    cdef Posterior posterior
    cdef const double* gains
    cdef double largest
    cdef double* drawn

    def __init__(self, Posterior posterior not None, gains):
        self.posterior, self.largest = posterior, 1
        if gains is not None:
            self.gains, self.largest = self.read(gains, posterior.size), gains.max()
            self.drawn = self.scratch(posterior.size)

    cdef const double* values(self) noexcept nogil:
        return self.posterior.y if self.gains == NULL else self.drawn

    cdef double noise_sd(self) except? -1 nogil:
        return 1 / (self.largest * sqrt(self.posterior.likelihood.noise_precision()))

    cdef int redraw(self) except -1 nogil:
        if self.gains == NULL:
            return 0
        cdef const double* x = self.posterior.state.x
        cdef double share, sd = self.noise_sd()
        cdef Py_ssize_t i
        fill_normal(self.posterior.state.rng, self.posterior.size, self.drawn)
        for i in range(self.posterior.size):
            share = self.gains[i] / self.largest
            self.drawn[i] *= sd * sqrt(1 - share * share)
            self.drawn[i] += x[i] + share * (self.posterior.y[i] / self.largest - share * x[i])
