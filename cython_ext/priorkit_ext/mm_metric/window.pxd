from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng


cdef class Window(Owner):
    # A few entries u ~ N(0, diag(variances)) under a likelihood exp(c'u - u'G u / 2).
    # Matrices have `stride` columns; row `size` holds the vector that goes with them.
    cdef Py_ssize_t size, capacity, stride
    cdef double* gram  # G, then c: the caller fills it, and `draw` uses it up
    cdef double* variances
    # S = (G^-1 + diag(variances))^-1, then q = S G^-1 c
    cdef double* _marginal
    cdef double* _pivot
    cdef double* _right

    # Integrate u out. Call it before the next two.
    cdef void collapse(self) noexcept nogil
    # The log ratio of marginal likelihoods if up to five distinct sites took these variances.
    cdef double log_gain(
        self, int count, const Py_ssize_t* sites, const double* variances
    ) noexcept nogil
    cdef void change(self, Py_ssize_t site, double variance) noexcept nogil
    cdef void _add(self, Py_ssize_t site, double increase) noexcept nogil
    # Draw u given the variances. False if its precision is not numerically positive definite.
    cdef bint draw(self, Rng rng, double* out) noexcept nogil
