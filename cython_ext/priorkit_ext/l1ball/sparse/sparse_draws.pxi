"""Keeps the non-zeros of evenly spaced draws, in a fixed room."""

from priorkit_ext.memory cimport fail
from priorkit_ext.move cimport Accumulator
from priorkit_ext.nonzeros cimport list_nonzeros


cdef struct Entry:
    double draw  # counted from 0
    double index
    double value


cdef struct Progress:
    double filled
    double halvings  # every 2^halvings-th draw is kept


cdef class SparseDraws(Accumulator):
    """`entries` has rows (draw, index, value). When it is full, every other draw is dropped."""

    cdef Entry* entries
    cdef Progress* progress
    cdef Py_ssize_t size, room
    cdef Py_ssize_t* nonzeros

    def __init__(self, entries, progress, Py_ssize_t size):
        self.size, self.room = size, len(entries)
        self.entries = <Entry*>self.write(entries, 3 * self.room)
        self.progress = <Progress*>self.write(progress, 2)
        self.nonzeros = self.index_scratch(size)

    cdef inline bint keeps(self, double draw) noexcept nogil:
        return <long long>draw % (1LL << <int>self.progress.halvings) == 0

    cdef void halve(self) noexcept nogil:
        cdef Py_ssize_t k, kept = 0
        self.progress.halvings += 1
        for k in range(<Py_ssize_t>self.progress.filled):
            self.entries[kept] = self.entries[k]
            kept += self.keeps(self.entries[k].draw)
        self.progress.filled = kept

    cdef int update(self, const double* signal, long long count) except -1 nogil:
        if not self.keeps(count - 1):
            return 0
        cdef Py_ssize_t k, found = list_nonzeros(self.size, signal, self.nonzeros)
        if found > self.room:
            fail("a draw has too many non-zeros to list: leave out the estimators of sparse draws")
        while self.progress.filled + found > self.room:
            self.halve()
            if not self.keeps(count - 1):
                return 0
        for k in range(found):
            self.entries[<Py_ssize_t>self.progress.filled + k] = Entry(
                count - 1, self.nonzeros[k], signal[self.nonzeros[k]]
            )
        self.progress.filled += found
