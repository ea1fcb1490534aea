"""The sweep over the groups when x >= 0.

Given its precision a group is a normal cut to an orthant, whose mass has no closed form. So a birth
proposes the entries one by one, each cut at 0 (the GHK simulator; Keane 1994), and a death weighs
the present entries as such a proposal. A group that is not zero then redraws each of its entries.
"""

from libc.math cimport M_LN2, M_PI, log

from priorkit_ext.half_line cimport draw_half_line, half_line_log_mass, log_twice_positive
from priorkit_ext.random cimport accept
from priorkit_ext.vector cimport fill


cdef class PositiveGroupSweep(GroupSweep):
    cdef void draw_orthogonal(self, Py_ssize_t b, double precision) noexcept nogil:
        cdef const Py_ssize_t* columns = self.groups.members + self.groups.starts[b]
        cdef Py_ssize_t k, width = self.groups.width(b)
        cdef double square, pivot, shift, evidence = 0
        for k in range(width):
            square = self.design.gain * self.crosses[columns[k]]
            pivot, shift = square + precision, self.shifts[k] + square * self.state.x[columns[k]]
            evidence += half_line_log_mass(pivot, shift) - half_line_log_mass(precision, 0)
            self.values[k] = draw_half_line(self.rng, pivot, shift)
        if not self.is_in(b, evidence):
            fill(width, 0, self.values)

    cdef void draw_block(self, Py_ssize_t b, double precision, const double* block) noexcept nogil:
        cdef const Py_ssize_t* columns = self.groups.members + self.groups.starts[b]
        cdef Py_ssize_t i, k, width = self.groups.width(b)
        cdef bint was_in = self.groups.lengths[b] > 0
        cdef double root, shift, log_odds = self.slab.log_odds[self.groups.kind_of[b]]
        log_odds += self.factor_block(b, precision, block)
        for k in range(width - 1, -1, -1):
            root, shift = self.factor.row(k)[k], self.factor.whitened[k]
            for i in range(k + 1, width):
                shift -= self.factor.row(i)[k] * self.values[i]
            log_odds += log_twice_positive(root * root, root * shift)
            if was_in:
                self.values[k] = self.state.x[columns[k]]
            else:
                self.values[k] = draw_half_line(self.rng, root * root, root * shift)
        if accept(self.rng, -log_odds if was_in else log_odds) == was_in:
            fill(width, 0, self.values)
        else:
            self.redraw_entries(width, precision, block)

    cdef void redraw_entries(
        self, Py_ssize_t width, double precision, const double* block
    ) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef double others, gain = self.design.gain
        for k in range(width):
            others = 0
            for i in range(k):
                others += block[k * (k + 1) // 2 + i] * self.values[i]
            for i in range(k + 1, width):
                others += block[i * (i + 1) // 2 + k] * self.values[i]
            self.values[k] = draw_half_line(
                self.rng, gain * block[k * (k + 3) // 2] + precision, self.shifts[k] - gain * others
            )
