cdef class Posterior(Owner):
    # One chain's view of the model. With no data, H has no rows and the likelihood is 1.
    cdef readonly State state
    cdef readonly PriorTerm prior
    cdef readonly LikelihoodTerm likelihood
    cdef readonly LinearMap operator
    cdef readonly Py_ssize_t size, data_size
    cdef const double* y
    cdef double* intercept  # stays 0 in a model without one
    cdef readonly bint gaussian_noise  # likelihood.noise_precision() exists
    cdef readonly object fit_array  # what fit() points into
    cdef double* _fit
    cdef double* _fit_is_current
    cdef double* _fit_gradient

    # H x + intercept at the state's x, computed only when stale.
    cdef const double* fit(self) except NULL nogil
    # A move that changes state.x calls one of these, the second if it knows the new fit.
    cdef void moved(self) noexcept nogil
    cdef void moved_with_fit(self, const double* fit) noexcept nogil

    cdef int fit_at(self, const double* x, double* out) except -1 nogil
    # These stop the run, naming the component, if it returns NaN at a finite point.
    cdef double log_prior(self, const double* x) except? -1 nogil
    cdef double log_likelihood(self, const double* fit) except? -1 nogil
    # The gradient of the log likelihood with respect to x.
    cdef int likelihood_gradient(self, const double* fit, double* out) except -1 nogil
    # Each datum's noise precision: the constant one, or a fresh draw for a scale mixture. Under a
    # likelihood with a link it draws working data too, into `y`: read that afterwards.
    cdef int draw_noise_precisions(self, double* out) except -1 nogil


# `value` if it is a number; else -inf if `point` is not finite, else an error that names `term`.
cdef double checked(Term term, double value, const double* point) except? -1 nogil
