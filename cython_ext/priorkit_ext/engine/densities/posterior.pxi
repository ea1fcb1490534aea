"""The posterior density, as one chain sees it."""

import numpy as np

from libc.math cimport INFINITY

from priorkit_ext.vector cimport all_finite, copy, fill, shift

from priorkit_ext.errors import SamplingError


cdef int _report_nan(Term term, const double* point) except -1 with gil:
    shown = ", ".join([f"{point[i]:.6g}" for i in range(min(term.size, 4))])
    raise SamplingError(
        f"{term.label} returned NaN at [{shown}{', ...' if term.size > 4 else ''}] with "
        f"parameters {term.values.tolist()}; outside its support it should return -inf"
    )


cdef double checked(Term term, double value, const double* point) except? -1 nogil:
    if value == value:
        return value
    if all_finite(term.size, point):
        _report_nan(term, point)
    return -INFINITY


cdef class Posterior(Owner):
    def __init__(
        self,
        State state not None,
        PriorTerm prior not None,
        LikelihoodTerm likelihood not None,
        LinearMap operator not None,
        bint gaussian_noise,
    ):
        if (operator.rows, operator.columns, prior.size) != (likelihood.size, *[state.size] * 2):
            raise ValueError("the state, the terms and the operator differ in size")
        self.state = state
        self.prior = prior
        self.likelihood = likelihood
        self.operator = operator
        self.gaussian_noise = gaussian_noise
        self.size = state.size
        self.data_size = operator.rows
        self.y = likelihood.y
        self.intercept = state.block("centred_intercept", (), False)
        self.fit_array = state.memory_array("fit", self.data_size)
        self._fit = self.write(self.fit_array, self.data_size)
        self._fit_is_current = state.memory("fit_is_current", 1)
        self._fit_gradient = self.scratch(self.data_size)

    cdef const double* fit(self) except NULL nogil:
        if not self._fit_is_current[0]:
            self.fit_at(self.state.x, self._fit)
            self._fit_is_current[0] = 1
        return self._fit

    cdef void moved(self) noexcept nogil:
        self._fit_is_current[0] = 0
        self.state.version += 1

    cdef void moved_with_fit(self, const double* fit) noexcept nogil:
        copy(self.data_size, fit, self._fit)
        self._fit_is_current[0] = 1
        self.state.version += 1

    cdef int fit_at(self, const double* x, double* out) except -1 nogil:
        self.operator.forward(x, out)
        if self.intercept[0] != 0:
            shift(self.data_size, self.intercept[0], out)

    cdef double log_prior(self, const double* x) except? -1 nogil:
        return checked(self.prior, self.prior.log_density(x), x)

    cdef double log_likelihood(self, const double* fit) except? -1 nogil:
        return checked(self.likelihood, self.likelihood.log_density(fit), fit)

    cdef int likelihood_gradient(self, const double* fit, double* out) except -1 nogil:
        self.likelihood.gradient(fit, self._fit_gradient)
        self.operator.adjoint(self._fit_gradient, out)

    cdef int draw_noise_precisions(self, double* out) except -1 nogil:
        if self.gaussian_noise:
            fill(self.data_size, self.likelihood.noise_precision(), out)
        else:
            self.likelihood.draw_precisions(self.fit(), self.state.rng, out)

    def mark_moved(self):
        """Tell the chain that Python code has changed x or the intercept."""
        self.moved()

    def call_fit(self, x):
        """Return H x + intercept, flat."""
        cdef Owner call = Owner()
        out = np.empty(self.data_size)
        self.fit_at(call.read(x, self.size), call.write(out, self.data_size))
        return out


cdef class NoData(LikelihoodTerm):
    """The likelihood of a model without data."""

    cdef double log_density(self, const double* x) except? -1 nogil:
        return 0

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        return 0

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        return 0

    cdef double noise_precision(self) except? -1 nogil:
        return 1
