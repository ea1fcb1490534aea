# The native face of priors, likelihoods and hyperpriors. A subclass overrides the methods of
# the capabilities it has; its Python component lists them (see priorkit.plugin.NativePrior).
# One instance serves one chain. A method that fails raises, which needs no GIL until it does.

from priorkit_ext.random cimport Rng


# A density in a positive parameter t that is proportional to t^exponent exp(-rate t^power).
cdef struct GammaForm:
    double exponent
    double rate
    double power


cdef class Term(Owner):
    cdef readonly Py_ssize_t size  # of x for a prior, of y for a likelihood
    # The component's declared parameters, in order. The chain changes the inferred ones
    # between calls, so read them at each call. Absent and vector ones are NaN.
    cdef double* parameters
    cdef readonly object values  # the same memory, as an array
    cdef readonly str label  # for messages
    cdef const double* held

    # For a likelihood, `x` below is the fit H x + intercept.
    cdef double log_density(self, const double* x) except? -1 nogil
    cdef int gradient(self, const double* x, double* out) except -1 nogil
    # Weights w with f(z) <= f(x) + f'(x).(z - x) + sum w (z - x)^2 / 2, f = -log_density.
    cdef int curvature(self, const double* x, double* out) except -1 nogil
    # Scale mixtures of normals: draw every entry's precision given x.
    cdef int draw_precisions(self, const double* x, Rng rng, double* out) except -1 nogil
    # Returns 1 and fills `out` if the density has a gamma form in parameter `index`, else 0.
    cdef int gamma_form(self, Py_ssize_t index, const double* x, GammaForm* out) except -1 nogil
    # log_density for many parameter values at one x. Override both to summarise x just once.
    cdef int hold(self, const double* x) except -1 nogil
    cdef double held_log_density(self) except? -1 nogil


cdef class PriorTerm(Term):
    # argmin over z of -log_density(z) + |z - x|^2 / (2 step)
    cdef int prox(self, const double* x, double step, double* out) except -1 nogil
    # The mean of the normals of a scale mixture; 0 unless overridden.
    cdef int mixture_mean(self, double* out) except -1 nogil
    # Called before a run of draw_coordinate calls. The caller stores each draw in x.
    cdef int begin_sweep(self, const double* x) except -1 nogil
    # Draw x[j] = t from the prior's conditional times exp(-precision t^2 / 2 + shift t).
    cdef double draw_coordinate(
        self, const double* x, Py_ssize_t j, double precision, double shift, Rng rng
    ) except? -1 nogil
    # Added to the log density when draws are ranked. A prior whose draws differ in dimension
    # returns the log volume of its own unit, so that ranks do not depend on the units of x.
    cdef double log_unit(self, const double* x) except? -1 nogil


cdef class LikelihoodTerm(Term):
    cdef const double* y

    # Gaussian noise only: 1 / variance.
    cdef double noise_precision(self) except? -1 nogil


cdef class HyperpriorTerm(Term):
    # A term of size 1. `form` is its gamma form, if `has_form`.
    cdef bint has_form
    cdef GammaForm form
