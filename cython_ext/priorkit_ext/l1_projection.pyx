"""Projection on the l1 ball in linear time (Condat 2016, figure 2).

On a long vector with many survivors that method mispredicts its branches. There a sample
brackets the threshold first, and only the entries inside the bracket are looked at again.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt

from priorkit_ext.memory cimport Owner
from priorkit_ext.vector cimport all_finite


cdef extern from * nogil:
    """
    PK_HOT double pk_excess(Py_ssize_t n, const double *a, double t)
    { PK_REDUCE(fabs(a[i]) > t ? fabs(a[i]) - t : 0) }
    PK_HOT Py_ssize_t pk_count_above(Py_ssize_t n, const double *a, double t)
    { Py_ssize_t k = 0; for (Py_ssize_t i = 0; i < n; i++) k += fabs(a[i]) > t; return k; }
    PK_HOT void pk_shrink(Py_ssize_t n, const double *a, double t, double *out)
    { for (Py_ssize_t i = 0; i < n; i++) out[i] = fabs(a[i]) > t ? a[i] - copysign(t, a[i]) : 0; }
    """
    double excess "pk_excess"(Py_ssize_t n, const double* a, double threshold)
    Py_ssize_t count_above "pk_count_above"(Py_ssize_t n, const double* a, double threshold)
    void shrink "pk_shrink"(Py_ssize_t n, const double* a, double threshold, double* out)


cdef enum:
    SAMPLE = 4096
    CHUNK = 2048  # stays in the first-level cache between passes


cdef double _condat(Py_ssize_t size, const double* x, double radius, double* work) noexcept nogil:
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


cdef double _in_bracket(
    Py_ssize_t size, const double* x, double radius, double low, double high, double* work
) noexcept nogil:
    # The threshold if it lies between low and high, and otherwise -1.
    cdef Py_ssize_t i, stop, start = 0, inside = 0, above = 0, survivors, before = -1
    cdef double magnitude, beyond = 0, threshold = low, surplus
    while start < size:
        stop = min(start + CHUNK, size)
        beyond += excess(stop - start, x + start, high)
        above += count_above(stop - start, x + start, high)
        for i in range(start, stop):
            magnitude = work[inside] = fabs(x[i])
            inside += (magnitude > low) & (magnitude <= high)
        start = stop
    # Newton's method on a convex, piecewise linear function: it rises to the root and stops.
    for i in range(inside + 2):
        survivors = above + count_above(inside, work, threshold)
        if survivors == before:
            break
        surplus = beyond + above * (high - threshold) + excess(inside, work, threshold) - radius
        if survivors == 0 or (i == 0 and surplus < 0):
            return -1
        threshold, before = threshold + surplus / survivors, survivors
    return threshold if threshold <= high else -1


cdef double l1_threshold(
    Py_ssize_t size, const double* x, double radius, double* work
) noexcept nogil:
    if size < 8 * SAMPLE or radius == INFINITY:
        return _condat(size, x, radius, work)
    cdef Py_ssize_t i
    cdef double* spare = work + SAMPLE
    for i in range(SAMPLE):
        work[i] = x[i * (size // SAMPLE)]
    cdef double share = radius * SAMPLE / size, threshold = -1
    cdef Py_ssize_t survivors = count_above(SAMPLE, work, _condat(SAMPLE, work, share, spare))
    if survivors > 30:
        # The sample's excess has a relative error near sqrt(2 / survivors): allow 3.5 of them.
        threshold = _in_bracket(
            size,
            x,
            radius,
            _condat(SAMPLE, work, share * (1 + 5 / sqrt(survivors)), spare),
            _condat(SAMPLE, work, share * (1 - 5 / sqrt(survivors)), spare),
            work,
        )
    return threshold if threshold >= 0 else _condat(size, x, radius, work)


cdef void soft_threshold(
    Py_ssize_t size, const double* x, double threshold, double* out
) noexcept nogil:
    shrink(size, x, threshold, out)


def is_finite(x):
    """Tell quickly that x is finite; sums that overflow count as not finite."""
    cdef Owner call = Owner()
    return all_finite(x.size, call.read(x, x.size))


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
