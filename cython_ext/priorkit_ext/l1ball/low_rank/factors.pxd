from priorkit_ext.l1ball.low_rank.terms cimport SumTerm
from priorkit_ext.memory cimport Owner
from priorkit_ext.posterior cimport Posterior

cdef enum:  # the sides of the matrix
    SHORT
    LONG


cdef class Factors(Owner):
    # The background as singular vectors and values. All matrices here are stored by rows.
    cdef Posterior posterior
    cdef SumTerm prior
    cdef int pixel_side
    cdef Py_ssize_t[2] length
    cdef double* vectors[2]  # (max_rank, length)
    cdef double* work[2]  # as large

    cdef Py_ssize_t rank(self) noexcept nogil
    cdef double noise_sd(self) except? -1 nogil
    # out (length[side], count) = factor * x times `count` vectors of the other side.
    cdef void project(
        self, int side, Py_ssize_t count, const double* others, double factor, double* out
    ) noexcept nogil
    # out = factor * the Gram matrix of x on the short side.
    cdef void gram(self, double factor, double* out) noexcept nogil
    # Writes the background into x.
    cdef void compose(self) noexcept nogil
