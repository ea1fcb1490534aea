"""Projection on the l1 ball in linear time (Condat 2016, figure 2)."""

import numpy as np

from libc.math cimport copysign, fabs

from priorkit_ext.memory cimport Owner


cdef double l1_threshold(
    Py_ssize_t size, const double* x, double radius, double* work
) noexcept nogil:
    # For any set of magnitudes, (their sum - radius) / their count is a lower bound on the
    # threshold. The candidates are work[first:stop]; work[:first] waits for a second look.
    cdef Py_ssize_t i, first = 0, stop = 1, kept
    cdef double magnitude, total, bound
    if size == 0:
        return 0
    total = work[0] = fabs(x[0])
    bound = total - radius
    for i in range(1, size):
        magnitude = fabs(x[i])
        if magnitude > bound:
            work[stop] = magnitude
            stop += 1
            total += magnitude
            bound = (total - radius) / (stop - first)
            if bound <= magnitude - radius:
                first, total, bound = stop - 1, magnitude, magnitude - radius
    for i in range(first - 1, -1, -1):
        if work[i] > bound:
            first -= 1
            work[first] = work[i]
            total += work[first]
            bound = (total - radius) / (stop - first)
    work += first
    stop -= first
    while True:  # each pass drops a candidate or is the last
        kept, total = 0, 0
        for i in range(stop):
            magnitude = work[i]
            work[kept] = magnitude
            kept += magnitude > bound
            total += magnitude if magnitude > bound else 0
        if kept == 0:  # the radius is 0, or is lost in rounding
            break
        bound = (total - radius) / kept
        if kept == stop:
            break
        stop = kept
    return bound if bound > 0 else 0


cdef void soft_threshold(
    Py_ssize_t size, const double* x, double threshold, double* out
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double excess
    for i in range(size):
        excess = fabs(x[i]) - threshold
        out[i] = copysign(excess if excess > 0 else 0, x[i]) + 0.0  # + 0.0 turns -0.0 into 0.0


def project(x, double radius):
    """Return the point nearest to x whose l1 norm is at most `radius`."""
    cdef Owner call = Owner()
    out = np.empty(np.shape(x))
    cdef Py_ssize_t size = out.size
    cdef const double* point = call.read(x, size)
    cdef double* projection = call.write(out, size)
    with nogil:
        soft_threshold(size, point, l1_threshold(size, point, radius, projection), projection)
    return out
