cdef class Target(Owner):
    # A density over a real vector, for moves that need nothing else. This class is the
    # posterior of x given the other blocks; a subclass may run on another vector.
    cdef Posterior posterior
    cdef readonly Py_ssize_t size
    cdef double* position  # the chain's current point: read it, and change it by move_to
    cdef double* _fit
    cdef double* _prior_gradient

    # The log density at `point`, and its gradient unless `gradient` is NULL or the density 0.
    cdef double evaluate(self, const double* point, double* gradient) except? -1 nogil
    # `just_evaluated` says that the last call of evaluate was at `point`, which saves work.
    cdef int move_to(self, const double* point, bint just_evaluated) except -1 nogil
