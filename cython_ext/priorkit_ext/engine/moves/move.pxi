"""Moves and streaming estimators, native and adapted from Python."""

from priorkit_ext.errors import PriorkitError, SamplingError


cdef class Move(Owner):
    def __init__(self, Posterior posterior not None, updates=("x",)):
        self.posterior = posterior
        self.state = posterior.state
        self.rng = posterior.state.rng
        self.updates = tuple(updates)

    cdef int step(self) except -1 nogil:
        raise NotImplementedError

    def call_step(self):
        """Take one step, for a Python move that is built from native ones."""
        with nogil:
            self.step()


cdef class Accumulator(Owner):
    cdef int update(self, const double* signal, long long count) except -1 nogil:
        raise NotImplementedError


def _guarded(label, function, *arguments):
    try:
        function(*arguments)
    except PriorkitError:
        raise
    except Exception as error:
        raise SamplingError(f"{label} failed: {type(error).__name__}: {error}") from error


cdef class PythonMove(Move):
    """Calls `function()`, which changes the state's arrays in place."""

    cdef object function, label

    def __init__(self, Posterior posterior, updates, function, label):
        super().__init__(posterior, updates)
        self.function = function
        self.label = label

    cdef int step(self) except -1 nogil:
        with gil:
            _guarded(self.label, self.function)
        self.posterior.moved()


cdef class PythonAccumulator(Accumulator):
    """Calls `function(signal, count)` with a view of the recorder's signal."""

    cdef object function, signal, label

    def __init__(self, function, signal, label):
        self.function = function
        self.signal = signal
        self.label = label

    cdef int update(self, const double* signal, long long count) except -1 nogil:
        with gil:
            _guarded(self.label, self.function, self.signal, count)
