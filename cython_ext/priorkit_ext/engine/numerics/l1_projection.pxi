"""Projection on the l1 ball in linear time (Condat 2016, figure 2).

On a long vector that method does not vectorise, and mispredicts its branches. There a sample
brackets the threshold first, and only the entries inside the bracket are looked at again.
"""

import numpy as np

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs, sqrt

cimport priorkit_ext.vector  # no-cython-lint (for PK_HOT)


cdef extern from * nogil:
    """
    PK_HOT double pk_excess(Py_ssize_t n, const double *a, double t)
    { PK_REDUCE(fabs(a[i]) > t ? fabs(a[i]) - t : 0) }
    PK_HOT Py_ssize_t pk_count_above(Py_ssize_t n, const double *a, double t)
    { Py_ssize_t k = 0; for (Py_ssize_t i = 0; i < n; i++) k += fabs(a[i]) > t; return k; }
    PK_HOT double pk_shrink(Py_ssize_t n, const double *a, double t, double *out)
    { PK_REDUCE((out[i] = fabs(a[i]) > t ? a[i] - copysign(t, a[i]) : 0, a[i])) }

    typedef struct { Py_ssize_t inside, above; double beyond; } pk_bracketed;
    PK_HOT pk_bracketed pk_bracket(Py_ssize_t n, const double *restrict a, double low, double high,
                                   double *restrict out) {
        pk_bracketed found = {0, 0, 0};
        double beyond[64] = {0}, last[64] = {0};
        long long above[64] = {0};
        for (Py_ssize_t start = 0; start < n; start += 64) {
            const double *group = a + start;
            unsigned long long marks = 0;
            if (start + 64 > n)  /* a fixed width unrolls, and no zero lies above `low` */
                group = memcpy(last, group, (n - start) * sizeof(double));
            else if (start + 512 + 64 <= n)
                for (int k = 0; k < 64; k += 8) PK_PREFETCH(group + 512 + k);
            for (unsigned long long k = 0; k < 64; k++) {
                double magnitude = fabs(group[k]);
                marks |= (unsigned long long)((magnitude > low) & (magnitude <= high)) << k;
                above[k] += magnitude > high;
                beyond[k] += magnitude > high ? magnitude - high : 0;
            }
            for (; marks; marks &= marks - 1)
                out[found.inside++] = fabs(group[pk_lowest_bit(marks)]);
        }
        for (int k = 0; k < 64; k++) found.above += above[k], found.beyond += beyond[k];
        return found;
    }
    """
    double excess "pk_excess"(Py_ssize_t n, const double* a, double threshold)
    Py_ssize_t count_above "pk_count_above"(Py_ssize_t n, const double* a, double threshold)
    # Returns the sum of a.
    double shrink "pk_shrink"(Py_ssize_t n, const double* a, double threshold, double* out)

    ctypedef struct Bracketed "pk_bracketed":
        Py_ssize_t inside  # how many magnitudes are above low and up to high; `out` lists them
        Py_ssize_t above
        double beyond  # the excess of those above high
    Bracketed bracket "pk_bracket"(
        Py_ssize_t n, const double* a, double low, double high, double* out
    )


cdef enum:
    SAMPLE = 4096
    HUGE_PAGE = 262144  # entries in 2 MB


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
    cdef Bracketed found = bracket(size, x, low, high, work)
    cdef Py_ssize_t i, inside = found.inside, above = found.above, survivors, before = -1
    cdef double beyond = found.beyond, threshold = low, surplus
    # Newton's method on a convex, piecewise linear function: it rises to the root and stops.
    for i in range(inside + 2):
        survivors = above + count_above(inside, work, threshold)
        if 0 <= before <= survivors:  # their number can rise only by rounding, at a tie
            break
        surplus = beyond + above * (high - threshold) + excess(inside, work, threshold) - radius
        if survivors == 0 or (i == 0 and surplus < 0):
            return -1
        threshold, before = threshold + surplus / survivors, survivors
    return threshold if threshold <= high else -1


cdef double l1_threshold(
    Py_ssize_t size, const double* x, double radius, double* work
) noexcept nogil:
    if size < 8 * SAMPLE or not 0 < radius < INFINITY:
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
    else:  # with the whole radius, the sample's threshold is a lower bound
        threshold = _in_bracket(
            size, x, radius, _condat(SAMPLE, work, radius, spare), DBL_MAX, work
        )
    return threshold if threshold >= 0 else _condat(size, x, radius, work)


def project(x, double radius):
    """Return the point nearest to x whose l1 norm is at most `radius`, and the sum of x.

    The sum shows, at no cost, whether x was finite.
    """
    cdef Owner call = Owner()
    # NumPy asks for huge pages from two of them on. Its arrays straddle them, and faulting in the
    # small pages at the two ends takes longer than finding the threshold.
    out = aligned(np.empty, np.shape(x), HUGE_PAGE if np.size(x) >= 2 * HUGE_PAGE else 1)
    cdef Py_ssize_t size = out.size
    cdef const double* point = call.read(x, size)
    cdef double* projection = call.write(out, size)
    cdef double checksum
    with nogil:
        checksum = shrink(size, point, l1_threshold(size, point, radius, projection), projection)
    return out, checksum
