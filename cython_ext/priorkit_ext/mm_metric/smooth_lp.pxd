from libc.math cimport pow, sqrt

from priorkit_ext.maps cimport LinearMap
from priorkit_ext.terms cimport PriorTerm


cdef inline double half_power(double level, double p) noexcept nogil:
    return sqrt(level) if p == 1 else pow(level, 0.5 * p)


cdef class SmoothLpTerm(PriorTerm):
    # A group's penalty is level^(p/2), with level = |V_g x - c_g|^2 / scale^2 + floor.
    cdef object describe
    cdef LinearMap analysis
    cdef Py_ssize_t group_count
    cdef const Py_ssize_t* groups  # of each row of V
    cdef const double* offsets  # or NULL
    cdef double p, floor, rank
    # Filled by `analyse`: V x - c, and its squared length in each group.
    cdef double* differences
    cdef double* squares
    cdef double* _work
    cdef double* _held_squares

    cdef int analyse(self, const double* x) except -1 nogil
    cdef double _from_squares(self, const double* squares) noexcept nogil
    cdef int _row_weights(self, const double* x, double* out) except -1 nogil
