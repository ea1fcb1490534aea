# Raw pointers into NumPy arrays, checked once, so that chain loops need no checks.

cdef class Owner:
    # Keeps alive every array whose pointer it has handed out.
    cdef list _arrays

    # Zeroed work space. Its content is not saved in checkpoints: see State.memory.
    cdef double* scratch(self, Py_ssize_t size) except NULL
    cdef Py_ssize_t* index_scratch(self, Py_ssize_t size) except NULL
    # `values` as `size` contiguous numbers, converted if need be. Never write to them.
    cdef const double* read(self, values, Py_ssize_t size) except NULL
    cdef const Py_ssize_t* read_indices(self, values, Py_ssize_t size) except NULL
    # The memory of a contiguous, writable float64 array of `size` entries.
    cdef double* write(self, array, Py_ssize_t size) except NULL


# Raises priorkit's SamplingError, with or without the GIL.
cdef int fail(const char* message) except -1 nogil
