"""Checked pointers into NumPy arrays."""

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS,
    PyBUF_WRITABLE,
    PyBuffer_Release,
    PyObject_GetBuffer,
)

import math

import numpy as np

from priorkit_ext.errors import SamplingError


cdef void* _address(Owner owner, array, Py_ssize_t size, int flags) except NULL:
    cdef Py_buffer view
    if array.size != size:
        raise ValueError(f"expected {size} values, got an array of shape {array.shape}")
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | flags)
    cdef void* address = view.buf
    PyBuffer_Release(&view)
    owner._arrays.append(array)
    return address


cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    #define PK_SANITIZED 1
    #else
    #define PK_SANITIZED 0
    #endif
    """
    bint SANITIZED "PK_SANITIZED"


def aligned(allocate, shape, Py_ssize_t entries):
    """Return an array from `allocate(size)` that has whole blocks of `entries` to itself."""
    cdef Py_ssize_t size = math.prod(shape) if hasattr(shape, "__len__") else shape
    if SANITIZED:  # the padding would hide an overrun
        return allocate(size).reshape(shape)
    room = allocate(size + 2 * entries)
    cdef Py_ssize_t skip = -<size_t>_address(Owner(), room, room.size, 0) // 8 % entries
    return room[skip:skip + size].reshape(shape)


def aligned_zeros(shape):
    """Return zeros on cache lines of their own.

    Wide loads then straddle no two lines, and chains on different cores never write to the same.
    """
    return aligned(np.zeros, shape, 16)  # processors fetch lines in pairs


cdef class Owner:
    def __cinit__(self):
        self._arrays = []

    cdef double* scratch(self, Py_ssize_t size) except NULL:
        return <double*>_address(self, aligned_zeros(size), size, PyBUF_WRITABLE)

    cdef Py_ssize_t* index_scratch(self, Py_ssize_t size) except NULL:
        return <Py_ssize_t*>self.scratch(size)  # an index is no wider than a double

    cdef const double* read(self, values, Py_ssize_t size) except NULL:
        return <double*>_address(self, np.ascontiguousarray(values, np.float64), size, 0)

    cdef const Py_ssize_t* read_indices(self, values, Py_ssize_t size) except NULL:
        return <Py_ssize_t*>_address(self, np.ascontiguousarray(values, np.intp), size, 0)

    cdef double* write(self, array, Py_ssize_t size) except NULL:
        if array.dtype != np.float64:
            raise TypeError(f"expected a float64 array, got {array.dtype}")
        return <double*>_address(self, array, size, PyBUF_WRITABLE)


cdef int fail(const char* message) except -1 nogil:
    with gil:
        raise SamplingError(message.decode())
