"""Streaming moments and the best draw."""

from priorkit_ext.joint cimport Joint
from priorkit_ext.move cimport Accumulator
from priorkit_ext.vector cimport copy


cdef extern from * nogil:
    """
    PK_HOT void pk_welford(Py_ssize_t n, double share, const double *restrict signal,
                           double *restrict mean, double *restrict squares) {
        for (Py_ssize_t i = 0; i < n; i++) {
            double deviation = signal[i] - mean[i];
            squares[i] += (1 - share) * deviation * deviation;
            mean[i] += share * deviation;
        }
    }
    """
    void welford "pk_welford"(
        Py_ssize_t n, double share, const double* signal, double* mean, double* squares
    )


cdef class Moments(Accumulator):
    """Welford's running mean and sum of squared deviations."""

    cdef Py_ssize_t size
    cdef double* mean
    cdef double* squares

    def __init__(self, mean, squares):
        self.size = mean.size
        self.mean = self.write(mean, self.size)
        self.squares = self.write(squares, self.size)

    cdef int update(self, const double* signal, long long count) except -1 nogil:
        welford(self.size, 1.0 / count, signal, self.mean, self.squares)


cdef class BestDraw(Accumulator):
    cdef Joint joint
    cdef Py_ssize_t size
    cdef double* best
    cdef double* rank

    def __init__(self, Joint joint not None, best, rank):
        self.joint = joint
        self.size = best.size
        self.best = self.write(best, self.size)
        self.rank = self.write(rank, 1)

    cdef int update(self, const double* signal, long long count) except -1 nogil:
        cdef double rank = self.joint.rank()
        if count == 1 or rank > self.rank[0]:
            self.rank[0] = rank
            copy(self.size, signal, self.best)
