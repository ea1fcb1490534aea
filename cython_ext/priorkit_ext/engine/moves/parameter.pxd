cpdef enum Support:
    REAL
    POSITIVE
    UNIT


cdef class Parameter(SliceMove):
    # An inferred scalar of a term, and the move that draws it from its conditional.
    cdef Term term
    cdef Py_ssize_t index
    cdef double* value
    cdef HyperpriorTerm hyperprior
    cdef Support support
    cdef GammaForm _form
    cdef bint _has_form

    cdef double log_hyperprior(self) except? -1 nogil
    # Draw from the hyperprior times `form`. For moves that know the conditional better than
    # the term does, because other blocks depend on the parameter or are integrated out.
    cdef int draw_given(self, GammaForm form) except -1 nogil
    # The log density of the conditional at the current value if it is conjugate, else NaN.
    cdef double log_conjugate_density(self) except? -1 nogil
    cdef const double* _argument(self) except NULL nogil
    cdef bint _conjugate(self, GammaForm form, double* shape, double* rate) noexcept nogil
    cdef int _slice(self) except -1 nogil
