"""FISTA (Beck and Teboulle 2009) on -log likelihood(H x + level) - weight * log prior(x).

The step is found by backtracking, and the momentum restarts when it points uphill (O'Donoghue and
Candes 2015).
"""

import numpy as np

from libc.math cimport INFINITY, sqrt

from priorkit_ext.maps cimport LinearMap
from priorkit_ext.memory cimport Owner, fail
from priorkit_ext.terms cimport LikelihoodTerm, PriorTerm
from priorkit_ext.vector cimport add_scaled, copy, dot, shift, squared_distance


cdef enum:
    MOST_BACKTRACKS = 200


cdef void _extrapolate(
    Py_ssize_t size, double inertia, const double* new, double* old, double* ahead
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        ahead[i] = new[i] + inertia * (new[i] - old[i])
        old[i] = new[i]


cdef double _bend(
    Py_ssize_t size, const double* start, const double* end, const double* start_slope,
    const double* end_slope,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(size):
        total += (end[i] - start[i]) * (start_slope[i] - end_slope[i])
    return total


cdef class LeastSquaresTerm(LikelihoodTerm):
    """The log density -|y - fit|^2 / 2."""

    cdef double log_density(self, const double* fit) except? -1 nogil:
        return -0.5 * squared_distance(self.size, self.y, fit)

    cdef int gradient(self, const double* fit, double* out) except -1 nogil:
        copy(self.size, self.y, out)
        add_scaled(self.size, -1, fit, out)


cdef class Fista(Owner):
    """`lipschitz` is a first guess at the largest curvature, best too low. x starts at 0.

    The prior acts through its gradient if `smooth`, and else through its prox. Each step is first
    clipped to `bounds`.
    """

    cdef readonly object x
    cdef public double level
    # The length of the last step times the curvature: the size of the composite gradient.
    cdef readonly double stationarity
    cdef LinearMap operator
    cdef PriorTerm prior
    cdef LikelihoodTerm likelihood
    cdef bint smooth
    cdef double weight, lipschitz, momentum, low, high
    cdef double* point
    cdef double* ahead
    cdef double* trial
    cdef double* descent
    cdef double* work
    cdef double* prior_slope
    cdef double* fit
    cdef double* ahead_fit
    cdef double* trial_fit
    cdef double* ahead_slope
    cdef double* trial_slope
    cdef double* shifted

    def __init__(
        self, LinearMap operator not None, PriorTerm prior not None,
        LikelihoodTerm likelihood not None, double lipschitz, bint smooth=False,
        bounds=(-INFINITY, INFINITY),
    ):
        cdef Py_ssize_t size = operator.columns, rows = operator.rows
        if (likelihood.size, prior.size) != (rows, size):
            raise ValueError("the terms and the operator differ in size")
        self.operator, self.prior, self.likelihood = operator, prior, likelihood
        self.lipschitz, self.smooth, (self.low, self.high) = lipschitz, smooth, bounds
        self.x = np.zeros(size)
        self.point = self.write(self.x, size)
        self.ahead, self.trial = self.scratch(size), self.scratch(size)
        self.descent, self.work = self.scratch(size), self.scratch(size)
        self.fit, self.ahead_fit = self.scratch(rows), self.scratch(rows)
        self.trial_fit, self.shifted = self.scratch(rows), self.scratch(rows)
        self.ahead_slope, self.trial_slope = self.scratch(rows), self.scratch(rows)
        self.prior_slope = self.scratch(size)

    def restart(self, double weight):
        """Turn to a new weight, from the present x."""
        self.weight = weight
        self.operator.forward(self.point, self.fit)
        self.stop()

    def advance(self, Py_ssize_t count):
        """Take `count` steps."""
        cdef Py_ssize_t _
        with nogil:
            for _ in range(count):
                self.descend()
                self.accelerate()

    cdef void stop(self) noexcept nogil:
        self.momentum = 1
        copy(self.operator.columns, self.point, self.ahead)
        copy(self.operator.rows, self.fit, self.ahead_fit)

    cdef int slope(self, const double* fit, double* out) except -1 nogil:
        # Returns 0 where the likelihood vanishes.
        copy(self.operator.rows, fit, self.shifted)
        shift(self.operator.rows, self.level, self.shifted)
        if not self.likelihood.log_density(self.shifted) > -INFINITY:
            return 0
        self.likelihood.gradient(self.shifted, out)
        return 1

    cdef double try_step(self) except? -1 nogil:
        # Returns the curvature along the step, times its squared length.
        cdef Py_ssize_t i, size = self.operator.columns, rows = self.operator.rows
        cdef double step = 1 / self.lipschitz, low = self.low, high = self.high, rise
        cdef double* moved = self.trial if self.smooth else self.work
        for i in range(size):
            moved[i] = min(max(self.ahead[i] + step * self.descent[i], low), high)
        if not self.smooth:
            self.prior.prox(moved, self.weight * step, self.trial)
        self.operator.forward(self.trial, self.trial_fit)
        if not self.slope(self.trial_fit, self.trial_slope):
            return INFINITY
        rise = _bend(rows, self.ahead_fit, self.trial_fit, self.ahead_slope, self.trial_slope)
        # A change that is lost in the rounding of the fits must not shrink the step.
        if squared_distance(rows, self.ahead_fit, self.trial_fit) < 1e-26 * dot(
            rows, self.trial_fit, self.trial_fit
        ):
            rise = 0
        if self.smooth:
            self.prior.gradient(self.trial, self.work)
            rise += self.weight * _bend(size, self.ahead, self.trial, self.prior_slope, self.work)
        return rise

    cdef int descend(self) except -1 nogil:
        cdef Py_ssize_t size = self.operator.columns
        cdef double length, rise
        cdef int _
        if not self.slope(self.ahead_fit, self.ahead_slope):
            self.stop()
            self.slope(self.ahead_fit, self.ahead_slope)
        self.operator.adjoint(self.ahead_slope, self.descent)
        if self.smooth:
            self.prior.gradient(self.ahead, self.prior_slope)
            add_scaled(size, self.weight, self.prior_slope, self.descent)
        self.lipschitz *= 0.98  # the curvature may be lower here than where it was found
        for _ in range(MOST_BACKTRACKS):
            rise = self.try_step()
            length = squared_distance(size, self.trial, self.ahead)
            if rise <= self.lipschitz * length:
                self.stationarity = self.lipschitz * sqrt(length)
                self.lipschitz /= 1 if length else 0.98
                return 0
            if rise != rise:
                break
            self.lipschitz = max(1.2 * self.lipschitz, min(rise / length, 4 * self.lipschitz))
        fail("the solver found no step: the prior or the operator returns NaN or is not stable")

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
