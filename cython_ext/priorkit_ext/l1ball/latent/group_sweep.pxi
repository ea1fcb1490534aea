"""A Gibbs sweep over the groups, each given the others.

A group draws the precision of its normal: given its length, or from the slab if it is zero. It
then draws whether it is zero with its values integrated out, and then those values. Under a
stand-in that is a proposal, which the true likelihood accepts or rejects.
"""

import numpy as np

from libc.math cimport exp, log, sqrt

from priorkit_ext.move cimport Move
from priorkit_ext.random cimport accept, normal, uniform
from priorkit_ext.vector cimport copy, fill


cdef class GroupSweep(Move):
    """`diagonal` says that H'WH is diagonal, whatever the noise's weights W."""

    cdef Design design
    cdef SlabTerm slab
    cdef GroupTerm groups
    cdef Factor factor  # None if diagonal
    # The lower triangles, by rows, of the groups' own blocks of H'WH / gain; or its diagonal.
    cdef double* crosses
    cdef double* shifts
    cdef double* values
    cdef double height, excess  # of the true log likelihood, and of that over the stand-in's

    def __init__(self, Design design not None, bint diagonal):
        super().__init__(design.posterior)
        self.design, self.slab = design, <SlabTerm?>self.posterior.prior
        self.groups = self.slab.groups
        widths = np.diff([self.groups.starts[b] for b in range(self.groups.blocks + 1)])
        self.factor = None if diagonal else Factor(widths.max())
        self.crosses = self.scratch(design.size if diagonal else widths @ (widths + 1) // 2)
        self.shifts, self.values = self.scratch(widths.max()), self.scratch(widths.max())
        self.measure()

    cdef int measure(self) except -1 nogil:
        cdef Py_ssize_t b, k
        cdef const Py_ssize_t* columns
        cdef double* row = self.crosses
        if self.factor is None:
            return self.posterior.operator.column_squares(self.design.weights, self.crosses)
        for b in range(self.groups.blocks):
            columns = self.groups.members + self.groups.starts[b]
            for k in range(self.groups.width(b)):
                self.design.cross(columns[k], columns, k + 1, row)
                row += k + 1

    cdef bint is_in(self, Py_ssize_t b, double log_evidence) noexcept nogil:
        cdef double log_odds = self.slab.log_odds[self.groups.kind_of[b]] + log_evidence
        return uniform(self.rng) * (1 + exp(-log_odds)) < 1

    # These two fill `values` with group b's next ones. `shifts` holds H'W(y - fit) for it.
    cdef void draw_orthogonal(self, Py_ssize_t b, double precision) noexcept nogil:
        cdef const Py_ssize_t* columns = self.groups.members + self.groups.starts[b]
        cdef Py_ssize_t k, width = self.groups.width(b)
        cdef double square, pivot, shift, evidence = 0
        for k in range(width):
            square = self.design.gain * self.crosses[columns[k]]
            pivot, shift = square + precision, self.shifts[k] + square * self.state.x[columns[k]]
            evidence += 0.5 * (log(precision / pivot) + shift * (shift / pivot))
            self.values[k] = shift / pivot + normal(self.rng) / sqrt(pivot)
        if not self.is_in(b, evidence):
            fill(width, 0, self.values)

    cdef void draw_block(self, Py_ssize_t b, double precision, const double* block) noexcept nogil:
        if self.is_in(b, self.factor_block(b, precision, block)):
            copy(self.groups.width(b), self.factor.draw(self.rng, 1), self.values)
        else:
            fill(self.groups.width(b), 0, self.values)

    # Factors the group's conditional precision, and returns its log Bayes factor.
    cdef double factor_block(
        self, Py_ssize_t b, double precision, const double* block
    ) noexcept nogil:
        cdef const Py_ssize_t* columns = self.groups.members + self.groups.starts[b]
        cdef Py_ssize_t i, k, width = self.groups.width(b)
        cdef const double* row = block
        cdef double gain = self.design.gain
        if self.groups.lengths[b]:  # take the group out of the fit
            for k in range(width):
                for i in range(k):
                    self.shifts[i] += gain * row[i] * self.state.x[columns[k]]
                for i in range(k + 1):
                    self.shifts[k] += gain * row[i] * self.state.x[columns[i]]
                row += k + 1
        self.factor.count = 0
        for k in range(width):
            copy(k + 1, block + k * (k + 1) // 2, self.factor.row(k))
            self.factor.append(gain, precision, self.shifts[k])
        return 0.5 * (self.factor.log_shrinkage(0) + self.factor.explained(0))

    cdef bint is_approved(self) except -1 nogil:
        cdef double height = self.design.true_height()
        cdef double excess = height - self.design.stand_in_height()
        cdef bint climbs = self.design.is_settling[0] and height > self.height
        if not (climbs or accept(self.rng, excess - self.excess)):
            return False
        self.height, self.excess = height, excess
        return True

    cdef int take(self, const Py_ssize_t* columns, Py_ssize_t width) except -1 nogil:
        cdef double* x = self.state.x
        cdef Py_ssize_t k
        cdef bint changes = False
        for k in range(width):
            self.design.report(columns[k], self.values[k] - x[columns[k]])
            changes |= self.values[k] != x[columns[k]]
        cdef bint stays = changes and self.design.stand_in_data != NULL and not self.is_approved()
        for k in range(width):
            if stays:
                self.design.report(columns[k], x[columns[k]] - self.values[k])
            else:
                x[columns[k]] = self.values[k]

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t b, k, width
        cdef const Py_ssize_t* columns
        cdef const double* block = self.crosses
        cdef double precision
        self.design.refresh()
        if not self.posterior.gaussian_noise:
            self.measure()
        if self.design.stand_in_data != NULL:
            self.height = self.design.true_height()
            self.excess = self.height - self.design.stand_in_height()
        self.slab.set_odds()
        self.groups.measure(self.state.x)
        for b in range(self.groups.blocks):
            columns, width = self.groups.members + self.groups.starts[b], self.groups.width(b)
            for k in range(width):
                self.shifts[k] = self.design.product(columns[k])
            precision = self.slab.draw_precision(self.rng, b, self.groups.lengths[b])
            if self.factor is None:
                self.draw_orthogonal(b, precision)
            else:
                self.draw_block(b, precision, block)
                block += width * (width + 1) // 2
            self.take(columns, width)
        self.posterior.moved()
