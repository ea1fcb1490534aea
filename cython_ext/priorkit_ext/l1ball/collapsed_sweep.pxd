from priorkit_ext.l1ball.columns cimport Columns
from priorkit_ext.l1ball.support cimport Support
from priorkit_ext.l1ball.term cimport BallTerm
from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng


cdef class CollapsedSweep(Owner):
    cdef Support support
    cdef Columns columns
    cdef BallTerm prior
    # For every column, as Support.pivot and Support.shift, but with a flat prior.
    cdef double* pivots
    cdef double* shifts
    cdef double* inverse_roots
    cdef double* overlaps
    cdef double* direction

    # Gives every coordinate its chance to enter or leave the support, which must be the columns'
    # `members`.
    cdef int sweep(self, Rng rng) except -1 nogil
    cdef int _explain(self, Py_ssize_t count, double sign, Py_ssize_t start) except -1 nogil
    cdef int _explain_member(self, Py_ssize_t k, Py_ssize_t start) except -1 nogil
    cdef double _ratio(self, Py_ssize_t others, double log_gain, double precision) noexcept nogil
    cdef bint _enters(self, Py_ssize_t j, double chance, Rng rng) except -1 nogil
    cdef bint _leaves(self, Py_ssize_t j, Rng rng) except -1 nogil
