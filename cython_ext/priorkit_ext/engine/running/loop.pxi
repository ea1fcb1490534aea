"""The chain loop: the one place where iterations happen."""

from cpython.ref cimport PyObject


cdef extern from "<time.h>" nogil:
    """
    static double pk_seconds(void) {
        struct timespec now;
        timespec_get(&now, TIME_UTC);
        return now.tv_sec + 1e-9 * now.tv_nsec;
    }
    """
    double seconds_now "pk_seconds"()


cdef class Loop(Owner):
    cdef State state
    cdef Recorder recorder
    cdef tuple moves
    cdef PyObject** _moves
    cdef Py_ssize_t move_count
    cdef long long thin

    def __init__(self, Recorder recorder not None, moves, long long thin):
        self.state = recorder.state
        self.recorder = recorder
        self.moves = tuple(moves)
        self._moves = borrow(self, self.moves, Move)
        self.move_count = len(self.moves)
        self.thin = max(thin, 1)

    def advance(self, long long stop, double seconds):
        """Iterate until `stop` iterations are done in all, or about `seconds` have passed."""
        cdef double deadline = seconds_now() + seconds
        with nogil:
            while self.state.iteration < stop:
                self.iterate()
                if seconds_now() > deadline:
                    break

    cdef int iterate(self) except -1 nogil:
        cdef Py_ssize_t i
        cdef long long sampled = self.state.iteration - self.state.warmup
        if sampled == 0:
            self.recorder.begin()
        for i in range(self.move_count):
            (<Move>self._moves[i]).step()
        if sampled >= 0 and (sampled + 1) % self.thin == 0:
            self.recorder.record(sampled // self.thin)
        self.state.iteration += 1
