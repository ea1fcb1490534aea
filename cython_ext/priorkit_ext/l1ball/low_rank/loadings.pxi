"""Regresses each pixel (or frame) on a basis, with the sizes of its changes integrated out.

Given its latent variance, a Laplace change is just more noise on that entry. Conditioning on the
change itself would pin the background there, and a pixel with many changes would hardly move.
"""

from libc.math cimport sqrt

from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng, laplace_precision, normal
from priorkit_ext.vector cimport copy

cdef enum:
    BLOCK = 32  # regressions done together, so that the changes are read along their rows


cdef bint _factor(Py_ssize_t size, double* a) noexcept nogil:
    # Cholesky's factor L of the lower triangle, stored by columns, with 1 / L[k, k] on the
    # diagonal. At these sizes a call to LAPACK costs more than the arithmetic.
    cdef Py_ssize_t i, j, k
    cdef double* column
    cdef double entry
    for k in range(size):
        column = a + k * size
        if not column[k] > 0:
            return False
        entry = column[k] = 1 / sqrt(column[k])
        for i in range(k + 1, size):
            column[i] *= entry
        for j in range(k + 1, size):
            entry = column[j]
            for i in range(j, size):
                a[j * size + i] -= entry * column[i]
    return True


cdef void _draw(Rng rng, Py_ssize_t size, const double* factor, double* vector) noexcept nogil:
    # Replaces the shift b by a draw from N(Q^-1 b, Q^-1), Q = L L'.
    cdef Py_ssize_t i, k
    cdef double entry
    for k in range(size):
        entry = vector[k] * factor[k * size + k]
        for i in range(k + 1, size):
            vector[i] -= entry * factor[k * size + i]
        vector[k] = entry + normal(rng)
    for k in range(size - 1, -1, -1):
        entry = vector[k]
        for i in range(size - 1, k, -1):
            entry -= factor[k * size + i] * vector[i]
        vector[k] = entry * factor[k * size + k]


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

    def __init__(self, Factors factors not None, int side, bint frees_changes):
        self.factors, self.side, self.frees_changes = factors, side, frees_changes
        self.item_stride = 1 if side == factors.pixel_side else factors.prior.pixels
        self.entry_stride = factors.prior.pixels if side == factors.pixel_side else 1
        cdef Py_ssize_t square = factors.prior.max_rank * factors.prior.max_rank
        self.precision = self.scratch(square)
        self._plain = self.scratch(square)
        self._own = self.scratch(BLOCK * square)

    # With y - changes in x, draws factors.work[side] (length, rank), in units of `sd`, the
    # noise's. False if rounding defeats that.
    cdef bint draw(self, double sd) noexcept nogil:
        cdef Py_ssize_t t, k, first = 0, rank = self.factors.rank()
        cdef Py_ssize_t length = self.factors.length[1 - self.side]
        cdef const double* vectors = self.factors.vectors[1 - self.side]
        self.factors.project(self.side, rank, vectors, 1 / sd, self.factors.work[self.side])
        if self.frees_changes:
            for t in range(length):
                for k in range(rank):
                    self.factors.work[1 - self.side][t * rank + k] = vectors[k * length + t]
        copy(rank * rank, self.precision, self._plain)
        cdef bint sound = _factor(rank, self._plain)
        while sound and first < self.factors.length[self.side]:
            sound = self._block(first, sd)
            first += BLOCK
        return sound

    cdef bint _block(self, Py_ssize_t first, double sd) noexcept nogil:
        cdef Py_ssize_t t, item, i, j, place, rank = self.factors.rank()
        cdef Py_ssize_t items = min(<Py_ssize_t>BLOCK, self.factors.length[self.side] - first)
        cdef Py_ssize_t item_stride = self.item_stride, entry_stride = self.entry_stride
        cdef Rng rng = self.factors.posterior.state.rng
        cdef double scale = self.factors.prior.parameters[<int>CHANGE_SCALE] / sd
        cdef double change, lost, pull, entry
        cdef const double* changes = self.factors.prior.changes
        cdef const double* y = self.factors.data.values()
        cdef const double* row
        cdef double* shifts = self.factors.work[self.side] + first * rank
        cdef double* precision
        cdef bint[BLOCK] touched
        for item in range(items):
            touched[item] = False
        for t in range(self.factors.length[1 - self.side] if self.frees_changes else 0):
            row = self.factors.work[1 - self.side] + t * rank
            for item in range(items):
                place = (first + item) * item_stride + t * entry_stride
                if changes[place] == 0:
                    continue
                precision = self._own + item * rank * rank
                if not touched[item]:
                    touched[item] = True
                    copy(rank * rank, self.precision, precision)
                change = changes[place] / sd
                lost = 1 / (1 + laplace_precision(rng, change, scale))  # of the entry's weight
                pull = change - lost * y[place] / sd
                for j in range(rank):
                    shifts[item * rank + j] += pull * row[j]
                    entry = lost * row[j]
                    for i in range(j, rank):
                        precision[j * rank + i] -= entry * row[i]
        for item in range(items):
            precision = self._own + item * rank * rank if touched[item] else self._plain
            if touched[item] and not _factor(rank, precision):
                return False
            _draw(rng, rank, precision, shifts + item * rank)
        return True
