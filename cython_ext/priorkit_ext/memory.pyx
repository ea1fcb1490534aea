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


def aligned_zeros(shape):
    """Return zeros that start on a cache line, so that wide loads and stores straddle none."""
    cdef Py_ssize_t size = math.prod(shape) if hasattr(shape, "__len__") else shape
    if size < 16:
        return np.zeros(shape)
    room = np.zeros(size + 7)
    cdef Py_ssize_t skip = -<size_t>_address(Owner(), room, size + 7, 0) % 64 // 8
    return room[skip:skip + size].reshape(shape)


cdef class Owner:
    def __cinit__(self):
        self._arrays = []

    cdef double* scratch(self, Py_ssize_t size) except NULL:
        return <double*>_address(self, aligned_zeros(size), size, PyBUF_WRITABLE)

    cdef Py_ssize_t* index_scratch(self, Py_ssize_t size) except NULL:
        return <Py_ssize_t*>_address(self, np.zeros(size, np.intp), size, PyBUF_WRITABLE)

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
