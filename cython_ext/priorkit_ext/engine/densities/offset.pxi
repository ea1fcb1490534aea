"""A likelihood of the fit plus an offset, for data from which no offset can be subtracted."""

from priorkit_ext.random cimport Rng
from priorkit_ext.vector cimport add_scaled, copy


cdef class OffsetLikelihood(LikelihoodTerm):
    """It shares the parameters of `inner`, and reads `offset` at each call."""

    cdef LikelihoodTerm inner
    cdef const double* offset
    cdef double* total

    def __init__(self, LikelihoodTerm inner not None, offset):
        self.inner, self.size, self.label, self.y = inner, inner.size, inner.label, inner.y
        self.values, self.parameters = inner.values, inner.parameters
        self.offset = self.write(offset, self.size)
        self.total = self.scratch(self.size)

    def attach(self, state):
        self.inner.attach(state)

    cdef const double* shifted(self, const double* fit) noexcept nogil:
        copy(self.size, fit, self.total)
        add_scaled(self.size, 1, self.offset, self.total)
        return self.total

    cdef double log_density(self, const double* fit) except? -1 nogil:
        return self.inner.log_density(self.shifted(fit))

    cdef int gradient(self, const double* fit, double* out) except -1 nogil:
        self.inner.gradient(self.shifted(fit), out)

    cdef int curvature(self, const double* fit, double* out) except -1 nogil:
        self.inner.curvature(self.shifted(fit), out)

    cdef int gamma_form(self, Py_ssize_t index, const double* fit, GammaForm* out) except -1 nogil:
        return self.inner.gamma_form(index, self.shifted(fit), out)


cdef class LinkedLikelihood(OffsetLikelihood):
    """Shows a likelihood with a link as conditionally Gaussian noise.

    Its `y` holds the working data of the last draw of the precisions, less the offset, and begins
    as `first_data`. Its curvature is the Fisher information, which is no majorant.
    """

    cdef LinkTerm linked
    cdef double* working

    def __init__(self, LinkTerm inner not None, offset, first_data):
        super().__init__(inner, offset)
        self.linked = inner
        self.y = self.working = self.scratch(self.size)
        copy(self.size, self.read(first_data, self.size), self.working)

    cdef int curvature(self, const double* fit, double* out) except -1 nogil:
        self.linked.information(self.shifted(fit), out)

    cdef int draw_precisions(self, const double* fit, Rng rng, double* out) except -1 nogil:
        self.linked.draw_working_data(self.shifted(fit), rng, out, self.working)
        add_scaled(self.size, -1, self.offset, self.working)
