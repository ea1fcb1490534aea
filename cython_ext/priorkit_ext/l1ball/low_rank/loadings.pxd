from priorkit_ext.l1ball.low_rank.factors cimport Factors
from priorkit_ext.memory cimport Owner


cdef class Loadings(Owner):
    # Loadings(factors, side, frees_changes): one regression for each index of that side, on the
    # other side's vectors. If it frees the changes, they must be drawn afresh next.
    cdef Factors factors
    cdef int side
    cdef bint frees_changes
    cdef Py_ssize_t item_stride, entry_stride
    # The caller sets this (rank, rank) to the identity plus the loadings' prior precision.
    cdef double* precision
    cdef double* _plain
    cdef double* _own

    # With y - changes in x, draws factors.work[side] (length, rank), in units of `sd`, the
    # noise's. False if rounding defeats that.
    cdef bint draw(self, double sd) noexcept nogil
    cdef bint _block(self, Py_ssize_t first, double sd) noexcept nogil
