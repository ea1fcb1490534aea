"""FISTA (Beck and Teboulle 2009) on |y - H x|^2 / 2 - weight * log prior(x).

The step is found by backtracking, and the momentum restarts when it points uphill (O'Donoghue and
Candes 2015).
"""

import numpy as np

from libc.math cimport sqrt

from priorkit_ext.maps cimport LinearMap
from priorkit_ext.memory cimport Owner, fail
from priorkit_ext.terms cimport PriorTerm
from priorkit_ext.vector cimport add_scaled, copy, dot, squared_distance


cdef enum:
    MOST_BACKTRACKS = 200


cdef void _extrapolate(
    Py_ssize_t size, double inertia, const double* new, double* old, double* ahead
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        ahead[i] = new[i] + inertia * (new[i] - old[i])
        old[i] = new[i]


cdef class Fista(Owner):
    """`lipschitz` is a first guess at the squared norm of H, best too low. x starts at 0."""

    cdef readonly object x
    # The length of the last step times the curvature: the size of the composite gradient.
    cdef readonly double stationarity
    cdef LinearMap operator
    cdef PriorTerm prior
    cdef const double* y
    cdef double weight, lipschitz, momentum
    cdef double* point
    cdef double* ahead
    cdef double* trial
    cdef double* descent
    cdef double* work
    cdef double* fit
    cdef double* ahead_fit
    cdef double* trial_fit

    def __init__(self, LinearMap operator not None, PriorTerm prior not None, y, double lipschitz):
        cdef Py_ssize_t size = operator.columns, rows = operator.rows
        if prior.size != size:
            raise ValueError("the prior and the operator differ in size")
        self.operator, self.prior, self.lipschitz = operator, prior, lipschitz
        self.y = self.read(y, rows)
        self.x = np.zeros(size)
        self.point = self.write(self.x, size)
        self.ahead, self.trial = self.scratch(size), self.scratch(size)
        self.descent, self.work = self.scratch(size), self.scratch(size)
        self.fit, self.ahead_fit = self.scratch(rows), self.scratch(rows)
        self.trial_fit = self.scratch(rows)

    def restart(self, double weight):
        """Turn to a new weight, from the present x."""
        self.weight, self.momentum = weight, 1
        self.operator.forward(self.point, self.fit)
        copy(self.operator.columns, self.point, self.ahead)
        copy(self.operator.rows, self.fit, self.ahead_fit)

    def advance(self, Py_ssize_t count):
        """Take `count` steps."""
        cdef Py_ssize_t _
        with nogil:
            for _ in range(count):
                self.descend()
                self.accelerate()

    cdef int descend(self) except -1 nogil:
        cdef Py_ssize_t size = self.operator.columns, rows = self.operator.rows
        cdef double length, rise
        cdef int _
        copy(rows, self.y, self.trial_fit)
        add_scaled(rows, -1, self.ahead_fit, self.trial_fit)
        self.operator.adjoint(self.trial_fit, self.descent)
        for _ in range(MOST_BACKTRACKS):
            copy(size, self.ahead, self.work)
            add_scaled(size, 1 / self.lipschitz, self.descent, self.work)
            self.prior.prox(self.work, self.weight / self.lipschitz, self.trial)
            self.operator.forward(self.trial, self.trial_fit)
            length = squared_distance(size, self.trial, self.ahead)
            rise = squared_distance(rows, self.trial_fit, self.ahead_fit)
            # The allowance keeps rounding errors in the fits from shrinking the step.
            if rise <= self.lipschitz * length + 1e-26 * dot(rows, self.trial_fit, self.trial_fit):
                self.stationarity = self.lipschitz * sqrt(length)
                return 0
            if rise != rise:
                break
            self.lipschitz = max(1.1 * self.lipschitz, min(rise / length, 4 * self.lipschitz))
        fail("fitra found no step: the prior's prox or the operator returns NaN or is not stable")

    cdef void accelerate(self) noexcept nogil:
        cdef Py_ssize_t i, size = self.operator.columns
        cdef double uphill = 0
        for i in range(size):
            uphill += (self.ahead[i] - self.trial[i]) * (self.trial[i] - self.point[i])
        cdef double before = 1 if uphill > 0 else self.momentum
        self.momentum = 0.5 + sqrt(0.25 + before * before)
        cdef double inertia = (before - 1) / self.momentum
        _extrapolate(size, inertia, self.trial, self.point, self.ahead)
        _extrapolate(self.operator.rows, inertia, self.trial_fit, self.fit, self.ahead_fit)
