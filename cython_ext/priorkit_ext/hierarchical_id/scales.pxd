from priorkit_ext.terms cimport PriorTerm


# A mass at or below the floor counts as 0: its x is 0, and so are all the masses beneath it.
cdef double LOG_FLOOR


cdef class Scales(PriorTerm):
    # The prior of x given the scales: Laplace(level_scale sqrt(mass)), or N(0, level_scale^2)
    # where the gain is 0. A mass is Gamma(gain * its parent's mass, rate), with 1 for a root's
    # parent. If `normalised`, each level's masses are Dirichlet with those shapes.
    cdef object hierarchy
    cdef Py_ssize_t level_count
    cdef const Py_ssize_t* levels
    cdef const Py_ssize_t* parents
    cdef const Py_ssize_t* first_child  # node j has children[first_child[j]:first_child[j + 1]]
    cdef const Py_ssize_t* children
    cdef const double* gains
    cdef double rate
    cdef bint normalised
    # A level's shrinkage, noise variance / level_scale^2, is gamma with this shape and rate.
    cdef double shrinkage_shape, shrinkage_rate
    cdef double* log_masses
    cdef double* level_scales
