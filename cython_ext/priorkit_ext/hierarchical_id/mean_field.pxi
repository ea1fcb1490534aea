"""The updates of the masses in variational Bayes and EM."""

import numpy as np

from libc.math cimport exp, fabs, floor, hypot, sqrt
from scipy.special.cython_special cimport kve

from priorkit_ext.memory cimport Owner


cdef void _bessel_ratios(double p, double z, double* above, double* below) noexcept nogil:
    # K(p + 1, z) / K(p, z) and K(p - 1, z) / K(p, z) for p >= -1. K itself overflows, so the
    # ratio climbs from a low order by K(v + 1) = K(v - 1) + 2 v K(v) / z, in which nothing cancels.
    cdef double steps = min(floor(p) + 1, 200), order = p - steps, ratio
    cdef int _
    if order < 0 and z < 1e6:
        ratio = kve(order + 1, z) / kve(fabs(order), z)
    else:  # an asymptotic form, whose error each step shrinks
        ratio = (order + 0.5 + hypot(order + 0.5, z)) / z
    below[0] = ratio - 2 * order / z
    for _ in range(<int>steps):
        order += 1
        below[0] = 1 / ratio
        ratio = below[0] + 2 * order / z
    above[0] = ratio


def gig_means(double a, b, p):
    """Return E t and E 1/t under GIG(a, b, p), for arrays b and p >= -1."""
    cdef Owner call = Owner()
    cdef Py_ssize_t i, size = len(b)
    cdef const double* bs = call.read(b, size)
    cdef const double* ps = call.read(p, size)
    means, inverses = np.empty(size), np.empty(size)
    cdef double* above = call.write(means, size)
    cdef double* below = call.write(inverses, size)
    cdef double unit
    with nogil:
        for i in range(size):
            unit = sqrt(bs[i]) / sqrt(a)
            _bessel_ratios(ps[i], a * unit, above + i, below + i)
            above[i] *= unit
            below[i] /= unit
    return means, inverses


def gig_peaks(double a, b, p):
    """Return the t at which t^p exp(-(a t + b / t) / 2) peaks, for arrays b and p."""
    cdef Owner call = Owner()
    cdef Py_ssize_t i, size = len(b)
    cdef const double* bs = call.read(b, size)
    cdef const double* ps = call.read(p, size)
    peaks = np.empty(size)
    cdef double* out = call.write(peaks, size)
    with nogil:
        for i in range(size):
            out[i] = exp(log_gig_peak(a, bs[i], ps[i]))
    return peaks
