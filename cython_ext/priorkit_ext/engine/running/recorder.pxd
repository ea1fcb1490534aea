from cpython.ref cimport PyObject


cdef struct Track:
    const double* source
    double* rows
    Py_ssize_t size
    Py_ssize_t capacity
    Py_ssize_t stride


cdef class Recorder(Owner):
    # Turns the state into a draw in the user's terms, stores it and feeds the accumulators.
    cdef Joint joint
    cdef State state
    cdef LinearMap report
    cdef readonly object signal_array
    cdef double* signal
    cdef Py_ssize_t signal_size
    cdef const double* centres
    cdef double* intercept
    cdef double* previous
    cdef double* log_density
    cdef double* squared_jump
    cdef Track* tracks
    cdef Py_ssize_t track_count
    cdef tuple accumulators
    cdef PyObject** _accumulators
    cdef Py_ssize_t accumulator_count
    cdef double** counters
    cdef Py_ssize_t counter_count

    cdef int begin(self) except -1 nogil
    cdef int record(self, long long draw) except -1 nogil
    cdef int _update_signal(self) except -1 nogil
    cdef void _start_interval(self) noexcept nogil
