"""Stores draws and feeds the streaming estimators."""

import numpy as np

from priorkit_ext.vector cimport all_finite, copy, dot


cdef extern from * nogil:
    """
    static inline double pk_step_to(double *from, double to) {
        double step = to - *from;
        *from = to;
        return step * step;
    }
    PK_HOT double pk_jump(Py_ssize_t n, double *restrict previous, const double *restrict signal)
    { PK_REDUCE(pk_step_to(previous + i, signal[i])) }
    """
    # Moves `previous` to `signal`, and returns the squared distance.
    double jump "pk_jump"(Py_ssize_t n, double* previous, const double* signal)


cdef class Recorder(Owner):
    """`report` maps x to the user's signal, or is None; `centres` is None without an intercept."""

    def __init__(self, Joint joint not None, LinearMap report, shape, centres):
        self.joint = joint
        self.state = joint.posterior.state
        self.report = report
        self.signal_size = self.state.size if report is None else report.rows
        if report is None:
            self.signal_array = self.state.arrays["x"]
        elif report is joint.posterior.operator:
            self.signal_array = joint.posterior.fit_array.reshape(shape)
        else:
            self.signal_array = np.zeros(shape)
        self.signal = self.write(self.signal_array, self.signal_size)
        self.previous = self.state.memory("previous_draw", self.signal_size)
        self.log_density = self.state.statistic("lp", False)
        self.squared_jump = self.state.statistic("squared_jump", False)
        if centres is not None:
            self.centres = self.read(centres, self.state.size)
            self.intercept = self.state.block("intercept", (), True)

    def connect(self, tracks, accumulators):
        """Store each (source, rows, stride) of `tracks`: every stride-th draw fills a row."""
        cdef Py_ssize_t i
        cdef Track* track
        self.tracks = <Track*>self.index_scratch(len(tracks) * sizeof(Track) // sizeof(Py_ssize_t))
        for i, (source, rows, stride) in enumerate(tracks):
            track = self.tracks + i
            track.size, track.capacity, track.stride = source.size, len(rows), max(stride, 1)
            track.source = self.write(source, track.size)
            track.rows = self.write(rows, track.size * track.capacity)
        self.track_count = len(tracks)
        self.accumulators = tuple(accumulators)
        self._accumulators = borrow(self, self.accumulators, Accumulator)
        self.accumulator_count = len(self.accumulators)
        self.counters = <double**>self.index_scratch(len(self.state.counters))
        for i, counter in enumerate(self.state.counters):
            self.counters[i] = self.write(counter, 1)
        self.counter_count = len(self.state.counters)

    cdef int _update_signal(self) except -1 nogil:
        if not all_finite(self.state.size, self.state.x):
            fail("x is no longer finite: the posterior may be improper, or a move faulty")
        if self.report is self.joint.posterior.operator:
            self.joint.posterior.fit()
        elif self.report is not None:
            self.report.forward(self.state.x, self.signal)

    cdef void _start_interval(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.counter_count):
            self.counters[i][0] = 0

    cdef int begin(self) except -1 nogil:
        self._update_signal()
        copy(self.signal_size, self.signal, self.previous)
        self._start_interval()

    def call_begin(self):
        """Measure the next draw's jump from the present state."""
        self.begin()

    cdef int record(self, long long draw) except -1 nogil:
        cdef Py_ssize_t i, row
        cdef Track* track
        self._update_signal()
        self.log_density[0] = self.joint.log_density()
        self.squared_jump[0] = jump(self.signal_size, self.previous, self.signal)
        if self.centres != NULL:
            self.intercept[0] = self.joint.posterior.intercept[0] - dot(
                self.state.size, self.centres, self.state.x
            )
        for i in range(self.accumulator_count):
            (<Accumulator>self._accumulators[i]).update(self.signal, draw + 1)
        for i in range(self.track_count):
            track = self.tracks + i
            row = draw if track.stride == 1 else draw // track.stride  # spares a slow division
            if row * track.stride == draw and row < track.capacity:
                copy(track.size, track.source, track.rows + row * track.size)
        self._start_interval()
