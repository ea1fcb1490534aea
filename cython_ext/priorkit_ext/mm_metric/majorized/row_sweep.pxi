"""One 3MH step for each row, in the eigenbasis of the rows' precision, where metrics are diagonal.

Under gmep with inferred scales, a further move changes a subband's scale, and each rotated channel
as its posterior spread does. With many channels most of them follow the prior alone. Then x pins
the scale, and moves given x hardly change it.
"""

import numpy as np

from libc.math cimport M_PI, exp, log, pow, sqrt, tan

from priorkit_ext.memory cimport Owner
from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, uniform
from priorkit_ext.vector cimport add_scaled, copy, fill, multiply


cdef enum:
    STRETCHES = 3


cdef class RowPenalty(Owner):
    """`function(squares, rows)` returns the rows' penalties, and twice their derivatives."""

    cdef object function

    def __init__(self, function):
        self.function = function

    cdef int evaluate(
        self, Py_ssize_t first, Py_ssize_t count, const double* squares, double* penalties,
        double* weights,
    ) except -1 nogil:
        with gil:
            _ask(self.function, first, count, squares, penalties, weights)


cdef int _ask(
    function, Py_ssize_t first, Py_ssize_t count, const double* squares, double* penalties,
    double* weights,
) except -1:
    cdef Owner call = Owner()
    argument = np.empty(count)
    copy(count, squares, call.write(argument, count))
    values, slopes = function(argument, slice(first, first + count))
    copy(count, call.read(np.broadcast_to(values, count), count), penalties)
    copy(count, call.read(np.broadcast_to(slopes, count), count), weights)


cdef class GmepPenalty(RowPenalty):
    cdef GmepTerm term

    def __init__(self, GmepTerm term not None):
        self.term = term

    cdef int evaluate(
        self, Py_ssize_t first, Py_ssize_t count, const double* squares, double* penalties,
        double* weights,
    ) except -1 nogil:
        cdef Py_ssize_t band, start = 0, stop
        while start < count:
            band, stop = self.term.index[first + start], start + 1
            while stop < count and self.term.index[first + stop] == band:
                stop += 1
            half_powers(
                stop - start, self.term.unit(band), squares + start, self.term.smoothing,
                self.term.shapes[band], penalties + start, weights + start,
            )
            start = stop


cdef class RowSweep(Move):
    """The rotated rows are observed as `seen`, with `gain` times the precision of the noise.

    `metric` is "identity", "constant" or anything else for the majorant's. Steps are tuned to the
    acceptance rate `target`, unless that is 0. Rows are taken `length` at a time.
    """

    cdef Eigenbasis basis
    cdef RowStep kernel
    cdef RowPenalty penalty
    cdef ScaleRedraw redraw
    cdef Py_ssize_t count, channels, length
    cdef bint is_identity, is_constant
    cdef double gain, target, max_gradient
    cdef const double* seen
    cdef double* log_steps
    cdef double* stretch_steps
    cdef double* acceptance
    cdef double* squares
    cdef double* stretched
    # For the rows in hand.
    cdef double* penalties
    cdef double* weights
    cdef double* fixed
    cdef double* new_penalties
    cdef double* new_weights
    # For each channel.
    cdef double* energy
    cdef double* overlap
    cdef double* factors
    cdef double* reach

    def __init__(
        self, Posterior posterior, Eigenbasis basis not None, RowPenalty penalty not None, seen,
        double gain, str metric, double step, double target, double max_gradient,
        Py_ssize_t length, ScaleRedraw redraw,
    ):
        super().__init__(posterior, ("x", *(() if redraw is None else redraw.updates)))
        self.penalty, self.redraw, self.channels = penalty, redraw, basis.channels
        self.count, self.length = posterior.size // self.channels, max(length, 1)
        self.gain, self.target, self.max_gradient = gain, target, max_gradient
        self.is_identity, self.is_constant = metric == "identity", metric == "constant"
        self.seen = self.write(seen, posterior.size)
        self.kernel = RowStep(self.channels, self.length, max_gradient, self.state.generator)
        self.set_basis(basis)
        self.log_steps = self.state.memory("row_steps", self.count)
        fill(self.count, log(step), self.log_steps)
        self.acceptance = self.state.statistic("acceptance_rate", False)
        self.squares, self.stretched = self.scratch(self.count), self.scratch(self.count)
        self.penalties, self.weights = self.scratch(self.length), self.scratch(self.length)
        self.new_penalties, self.new_weights = self.scratch(self.length), self.scratch(self.length)
        self.fixed = self.scratch(self.length)
        self.energy, self.overlap = self.scratch(self.channels), self.scratch(self.channels)
        self.factors, self.reach = self.scratch(self.channels), self.scratch(self.channels)
        if redraw is not None:
            if (redraw.term.count, redraw.term.channels) != (self.count, self.channels):
                raise ValueError("the subbands do not fit the rows")
            self.stretch_steps = self.state.memory("stretch_steps", redraw.term.bands)
            for band in range(redraw.term.bands):
                self.stretch_steps[band] = -0.5 * log(redraw.edges[band + 1] - redraw.edges[band])

    def set_basis(self, Eigenbasis basis not None):
        if (basis.channels, basis.count * basis.channels) != (self.channels, self.posterior.size):
            raise ValueError("the basis does not fit the rows")
        self.basis = basis
        self.kernel.p, self.kernel.distinct = basis.values, basis.distinct

    cdef inline double tuning_gain(self) noexcept nogil:
        return 2 / pow(self.state.iteration + 2, 0.6) if self.state.warming_up() else 0

    cdef int step_rows(self, Py_ssize_t first, Py_ssize_t count, double precision) except -1 nogil:
        cdef Py_ssize_t k, offset = first * self.channels
        cdef double* squares = self.squares + first
        cdef double* u = self.state.x + offset
        cdef bint is_fixed = self.is_identity or self.is_constant
        cdef double gain = self.tuning_gain() if self.target else 0
        if self.is_constant:
            fill(count, 0, squares)
            self.penalty.evaluate(first, count, squares, self.penalties, self.fixed)
        row_squares(count, self.channels, self.basis.values, u, squares)
        self.penalty.evaluate(first, count, squares, self.penalties, self.weights)
        self.kernel.propose(
            count, u, self.seen + offset, precision, self.log_steps + first, self.weights,
            self.fixed if is_fixed else self.weights,
        )
        self.penalty.evaluate(
            first, count, self.kernel.proposed_squares, self.new_penalties, self.new_weights
        )
        add_scaled(count, -1, self.new_penalties, self.penalties)
        self.kernel.decide(
            self.penalties, self.new_weights, self.fixed if is_fixed else self.new_weights, squares
        )
        for k in range(count):
            self.acceptance[0] += self.penalties[k] / self.count
            self.log_steps[first + k] += gain * (self.penalties[k] - self.target)

    cdef int stretch(self, Py_ssize_t band, double precision) except -1 nogil:
        # `energy` and `overlap` hold the subband's sums of u^2 and u z in each channel.
        cdef Py_ssize_t c, k, first = self.redraw.edges[band], n = self.channels
        cdef Py_ssize_t count = self.redraw.edges[band + 1] - first
        cdef double* u = self.state.x + first * n
        cdef double scale = self.redraw.scales[band], prior, factor, log_ratio = 0
        # Long jumps are for scales below the noise, whose logs the data leave free.
        cdef double jump = exp(self.stretch_steps[band]) * tan(M_PI * (uniform(self.rng) - 0.5))
        jump = min(max(jump, -3.0), 3.0) * (0.5 + 0.5 * uniform(self.rng))
        for c in range(n):
            prior = self.basis.values[c] / (scale * scale)
            factor = sqrt((precision + prior) / (precision + prior * exp(-2 * jump)))
            self.factors[c], self.reach[c] = factor, self.basis.values[c] * factor * factor
            log_ratio += count * log(factor) + precision * (factor - 1) * (
                self.overlap[c] - 0.5 * (factor + 1) * self.energy[c]
            )
        row_squares(count, n, self.reach, u, self.stretched + first)
        log_ratio += self.redraw.height(band, self.stretched, scale * exp(jump))
        log_ratio -= self.redraw.height(band, self.squares, scale)
        cdef bint accepted = accept(self.rng, log_ratio)
        self.stretch_steps[band] += self.tuning_gain() * (accepted - 0.35) / STRETCHES
        if not accepted:
            return 0
        self.redraw.scales[band] = scale * exp(jump)
        copy(count, self.stretched + first, self.squares + first)
        for k in range(count):
            for c in range(n):
                u[k * n + c] *= self.factors[c]
        multiply(n, self.factors, self.overlap, self.overlap)
        for c in range(n):
            self.energy[c] *= self.factors[c] * self.factors[c]

    cdef int step(self) except -1 nogil:
        cdef double precision = self.gain * self.posterior.likelihood.noise_precision()
        cdef Py_ssize_t band, first = 0, count, _, n = self.channels
        self.acceptance[0] = 0
        while first < self.count:
            count = min(self.length, self.count - first)
            self.basis.enter(first, count, self.state.x)
            self.step_rows(first, count, precision)
            first += count
        for band in range(0 if self.redraw is None else self.redraw.term.bands):
            first, count = self.redraw.edges[band], self.redraw.edges[band + 1]
            fill(n, 0, self.energy)
            fill(n, 0, self.overlap)
            column_sums(
                count - first, n, self.seen + first * n, self.state.x + first * n, self.energy,
                self.overlap,
            )
            for _ in range(STRETCHES):
                self.stretch(band, precision)
            self.redraw.redraw(band, self.squares)
        self.basis.leave(self.state.x)
        self.posterior.moved()
