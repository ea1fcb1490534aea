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
    """It has a recorder for each part of the model."""

    cdef State state
    cdef tuple recorders, moves
    cdef PyObject** _recorders
    cdef PyObject** _moves
    cdef Py_ssize_t part_count, move_count
    cdef long long thin

    def __init__(self, recorders, moves, long long thin):
        self.recorders, self.part_count = tuple(recorders), len(recorders)
        self._recorders = borrow(self, self.recorders, Recorder)
        self.state = (<Recorder>self.recorders[0]).state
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
            for i in range(self.part_count):
                (<Recorder>self._recorders[i]).begin()
        for i in range(self.move_count):
            (<Move>self._moves[i]).step()
        if sampled >= 0 and (sampled + 1) % self.thin == 0:
            for i in range(self.part_count):
                (<Recorder>self._recorders[i]).record(sampled // self.thin)
        for i in range(self.part_count):
            (<Recorder>self._recorders[i]).state.iteration = sampled + self.state.warmup + 1
