"""Likelihoods with a link."""

import numpy as np

from libc.math cimport fabs
from libc.stdlib cimport free, malloc

from priorkit_ext.random cimport Rng, stream_of


cdef class LinkTerm(LikelihoodTerm):
    cdef int information(self, const double* fit, double* out) except -1 nogil:
        cdef Py_ssize_t i
        cdef double* further = <double*>malloc(2 * self.size * sizeof(double))
        if further == NULL:
            fail("out of memory")
        cdef double* slopes = further + self.size
        try:
            for i in range(self.size):
                further[i] = fit[i] + 1e-4 * fabs(fit[i]) + 1e-7
            self.gradient(fit, out)
            self.gradient(further, slopes)
            for i in range(self.size):
                out[i] = max((out[i] - slopes[i]) / (further[i] - fit[i]), 0.0)
        finally:
            free(further)

    cdef int draw_working_data(
        self, const double* fit, Rng rng, double* precisions, double* data
    ) except -1 nogil:
        fail("the native term has no draw_working_data")

    def call_draw_working_data(self, fit, generator):
        cdef Owner call = Owner()
        precisions, data = np.empty(np.shape(fit)), np.empty(np.shape(fit))
        self.draw_working_data(
            call.read(fit, self.size), stream_of(generator), call.write(precisions, self.size),
            call.write(data, self.size),
        )
        return precisions, data
