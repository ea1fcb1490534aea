"""The density scale^-rank exp(-sum over groups of (|V_g x - c_g|^2 / scale^2 + floor)^(p/2))."""

import numpy as np

from libc.math cimport log, sqrt

from priorkit_ext.memory cimport Owner
from priorkit_ext.terms cimport PriorTerm
from priorkit_ext.vector cimport add_scaled, copy, fill, total
from libc.math cimport pow
from priorkit_ext.maps cimport LinearMap


cdef extern from * nogil:
    """
    PK_HOT double pk_sum_of_roots(Py_ssize_t n, double unit, const double *squares, double floor)
    { PK_REDUCE(sqrt(unit * squares[i] + floor)) }
    """
    double sum_of_roots "pk_sum_of_roots"(
        Py_ssize_t n, double unit, const double* squares, double floor
    )


cdef inline double half_power(double level, double p) noexcept nogil:
    return sqrt(level) if p == 1 else pow(level, 0.5 * p)


cdef class SmoothLpTerm(PriorTerm):
    """Parameter: scale. `describe(shape)` returns V, its rows' groups from 0, c and the rank."""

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

    def __init__(self, describe, double p, double floor):
        self.describe, self.p, self.floor = describe, p, floor

    def prepare(self, shape):
        operator, groups, offsets, rank = self.describe(shape)
        self.rank = rank or 0  # unknown only under a fixed scale, where its term is a constant
        self.analysis = operator.native()
        rows = self.analysis.rows
        if self.size != self.analysis.columns or groups.min() < 0:
            raise ValueError("the operator or the groups do not fit x")
        self.groups, self.group_count = self.read_indices(groups, rows), groups.max() + 1
        if offsets is not None:
            self.offsets = self.read(offsets, rows)
        self.differences = self.scratch(rows)
        self._work = self.scratch(max(rows, self.group_count))
        self.squares = self.scratch(self.group_count)
        self._held_squares = self.scratch(self.group_count)

    cdef int analyse(self, const double* x) except -1 nogil:
        cdef Py_ssize_t i
        self.analysis.forward(x, self.differences)
        if self.offsets != NULL:
            add_scaled(self.analysis.rows, -1, self.offsets, self.differences)
        fill(self.group_count, 0, self.squares)
        for i in range(self.analysis.rows):
            self.squares[self.groups[i]] += self.differences[i] * self.differences[i]

    cdef double _from_squares(self, const double* squares) noexcept nogil:
        cdef double scale = self.parameters[0], unit = 1 / (scale * scale), floor = self.floor
        cdef double* penalties = self._work
        cdef Py_ssize_t g
        if self.p == 1:
            return -sum_of_roots(self.group_count, unit, squares, floor) - self.rank * log(scale)
        for g in range(self.group_count):
            penalties[g] = half_power(unit * squares[g] + floor, self.p)
        return -total(self.group_count, penalties) - self.rank * log(scale)

    cdef int find_squares(self, const double* x, double* out) except -1 nogil:
        self.analyse(x)
        copy(self.group_count, self.squares, out)

    cdef double log_density(self, const double* x) except? -1 nogil:
        self.find_squares(x, self.squares)
        return self._from_squares(self.squares)

    cdef int hold(self, const double* x) except -1 nogil:
        self.find_squares(x, self._held_squares)

    cdef double held_log_density(self) except? -1 nogil:
        return self._from_squares(self._held_squares)

    cdef int _row_weights(self, const double* x, double* out) except -1 nogil:
        # Equation (18). It leaves the weights of the groups in `squares`.
        cdef double unit = 1 / (self.parameters[0] * self.parameters[0]), level
        cdef Py_ssize_t i
        self.analyse(x)
        for i in range(self.group_count):
            level = unit * self.squares[i] + self.floor
            self.squares[i] = unit * self.p * half_power(level, self.p) / level
        for i in range(self.analysis.rows):
            out[i] = self.squares[self.groups[i]]

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t i
        self._row_weights(x, self._work)
        for i in range(self.analysis.rows):
            self._work[i] *= -self.differences[i]
        self.analysis.adjoint(self._work, out)

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        # Only a majorant when V is the identity.
        self._row_weights(x, self._work)
        copy(min(self.size, self.analysis.rows), self._work, out)

    def call_analysis_curvature(self, x):
        cdef Owner call = Owner()
        out = np.empty(self.analysis.rows)
        self._row_weights(call.read(x, self.size), call.write(out, out.size))
        return out
