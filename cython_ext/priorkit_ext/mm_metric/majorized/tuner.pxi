"""Tuning written in Python that costs a native chain nothing once warm-up is over."""

from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior


cdef class Tuner(Move):
    """Calls `function()` in each iteration of warm-up. It must change no block."""

    cdef object function

    def __init__(self, Posterior posterior, function):
        super().__init__(posterior, ())
        self.function = function

    cdef int step(self) except -1 nogil:
        if self.state.warming_up():
            with gil:
                self.function()
