from priorkit_ext.random cimport Rng


cdef class LinkTerm(LikelihoodTerm):
    # Independent data whose means are a function of the fit.

    # The Fisher information of each datum in its fit. By default, a difference of the gradient.
    cdef int information(self, const double* fit, double* out) except -1 nogil
    # Given these, the likelihood is that of data[i] ~ N(fit[i], 1 / precisions[i]).
    cdef int draw_working_data(
        self, const double* fit, Rng rng, double* precisions, double* data
    ) except -1 nogil
