# Walks the non-zeros of a vector that is mostly zero.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef inline bint _eight_are_zero(const double* values) noexcept nogil:
    cdef uint64_t bits, joined = 0
    cdef int k
    for k in range(8):
        memcpy(&bits, values + k, sizeof(double))
        joined |= bits
    return joined << 1 == 0  # the shift drops the sign of -0.0


# The first j >= start at which x is not zero, or `size` if there is none.
cdef inline Py_ssize_t next_nonzero(
    Py_ssize_t size, const double* x, Py_ssize_t start
) noexcept nogil:
    if start < size and x[start] == 0:
        while start + 8 <= size and _eight_are_zero(x + start):
            start += 8
        while start < size and x[start] == 0:
            start += 1
    return start
