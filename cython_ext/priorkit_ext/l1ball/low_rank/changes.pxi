"""One sweep over the background and the changes. x is its work space, so it needs no other."""

from cpython.ref cimport PyObject
from libc.math cimport exp, fabs, fmax, log, sqrt

from priorkit_ext.half_line cimport draw_half_line, half_line_log_mass
from priorkit_ext.joint cimport borrow
from priorkit_ext.move cimport Move
from priorkit_ext.random cimport uniform

cdef enum:
    BINS_PER_SD = 16
    BINS = 160
    LEAST_BINNED = 500  # fewer entries would not repay the table


cdef class ChangeSweep(Move):
    """Runs the background's `steps` with y - changes in x, then draws every change exactly.

    A change is 0, on the side of its residual, or on the other. The first and the last grow less
    likely as the residual grows, so their values at the edges of a bin settle nearly every entry.
    """

    cdef Factors factors
    cdef SumTerm prior
    cdef tuple steps
    cdef PyObject** _steps
    cdef Py_ssize_t step_count
    cdef double rate, log_odds  # of a change, measured in noise standard deviations
    cdef double* zero
    cdef double* opposite

    def __init__(self, Factors factors not None, steps):
        super().__init__(factors.posterior, ("x", "changes", "rank", "singular_values"))
        self.factors, self.prior, self.steps = factors, factors.prior, tuple(steps)
        self._steps, self.step_count = borrow(self, self.steps, Move), len(self.steps)
        self.zero = self.scratch(BINS + 2)
        self.opposite = self.scratch(BINS + 2)

    cdef void _chances(self, double residual, double* zero, double* opposite) noexcept nogil:
        cdef double along = self.log_odds + half_line_log_mass(1, residual - self.rate)
        cdef double against = self.log_odds + half_line_log_mass(1, -residual - self.rate)
        cdef double peak = fmax(along, 0)
        zero[0], opposite[0] = exp(-peak), exp(against - peak)
        cdef double total = zero[0] + opposite[0] + exp(along - peak)
        zero[0] /= total
        opposite[0] /= total

    cdef int step(self) except -1 nogil:
        cdef double* x = self.state.x
        cdef const double* y = self.factors.data.values()
        cdef const double* changes = self.prior.changes
        cdef Py_ssize_t i
        self.factors.data.redraw()
        for i in range(self.state.size):
            x[i] = y[i] - changes[i]
        for i in range(self.step_count):
            (<Move>self._steps[i]).step()
        self.factors.compose()
        self._add_changes()
        self.posterior.moved()

    cdef inline void _measure_in(self, double inverse_sd) noexcept nogil:
        cdef double zeros = self.prior.parameters[<int>ZERO_FRACTION]
        self.rate = 1 / (inverse_sd * self.prior.parameters[<int>CHANGE_SCALE])
        self.log_odds = log((1 - zeros) / zeros * 0.5 * self.rate)

    # Under weights it reads y itself, since the even data would pin the noisier entries' changes.
    cdef int _add_changes(self) except -1 nogil:
        cdef double unit = sqrt(self.posterior.likelihood.noise_precision()), inverse_sd = unit
        cdef double residual, size, level, zero, opposite, change, gain = 1, count = 0, norm = 0
        cdef double* x = self.state.x
        cdef double* changes = self.prior.changes
        cdef const double* y = self.posterior.y
        cdef const double* gains = self.factors.data.gains
        cdef Py_ssize_t i, cell
        cdef Py_ssize_t bins = BINS if self.state.size >= LEAST_BINNED and gains == NULL else 0
        self._measure_in(unit)
        for cell in range(bins + 1):
            self._chances(cell / <double>BINS_PER_SD, self.zero + cell, self.opposite + cell)
        self.zero[bins + 1] = 0  # the last bin has no end
        for i in range(self.state.size):
            if gains != NULL:
                gain, inverse_sd = gains[i], unit * gains[i]
                self._measure_in(inverse_sd)
            residual = (y[i] - x[i] * gain) * unit
            size, level = fabs(residual), uniform(self.rng)
            cell = <Py_ssize_t>(size * <double>BINS_PER_SD) if size < bins // BINS_PER_SD else bins
            if level < self.zero[cell + 1]:
                changes[i] = 0
                continue
            zero, opposite = self.zero[cell], self.opposite[cell]
            if not bins or level < zero or 1 - level < opposite:
                self._chances(size, &zero, &opposite)
            if level < zero:
                changes[i] = 0
                continue
            if 1 - level < opposite:
                change = -draw_half_line(self.rng, 1, -size - self.rate) / inverse_sd
            else:
                change = draw_half_line(self.rng, 1, size - self.rate) / inverse_sd
            changes[i] = change if residual >= 0 else -change
            x[i] += changes[i]
            count += 1
            norm += fabs(change)
        self.prior.change_count[0], self.prior.change_norm[0] = count, norm
