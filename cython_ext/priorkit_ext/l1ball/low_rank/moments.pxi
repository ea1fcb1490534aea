"""Running moments of the background and the changes."""

from priorkit_ext.move cimport Accumulator


cdef class ChangeMoments(Accumulator):
    """Welford's count, mean and squared deviations of each change, over the draws that have it."""

    cdef SumTerm prior
    cdef double* counts
    cdef double* means
    cdef double* squares

    def __init__(self, SumTerm prior not None, counts, means, squares):
        self.prior = prior
        self.counts = self.write(counts, prior.size)
        self.means = self.write(means, prior.size)
        self.squares = self.write(squares, prior.size)

    cdef int update(self, const double* signal, long long count) except -1 nogil:
        cdef const double* changes = self.prior.changes
        cdef double deviation
        cdef Py_ssize_t i
        for i in range(self.prior.size):
            if changes[i] != 0:
                self.counts[i] += 1
                deviation = changes[i] - self.means[i]
                self.means[i] += deviation / self.counts[i]
                self.squares[i] += deviation * (changes[i] - self.means[i])


cdef class BackgroundSum(Accumulator):
    cdef SumTerm prior
    cdef double* sums

    def __init__(self, SumTerm prior not None, sums):
        self.prior = prior
        self.sums = self.write(sums, prior.size)

    cdef int update(self, const double* signal, long long count) except -1 nogil:
        cdef const double* changes = self.prior.changes
        cdef double* sums = self.sums
        cdef Py_ssize_t i
        for i in range(self.prior.size):
            sums[i] += signal[i] - changes[i]
