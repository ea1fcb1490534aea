"""The generalised inverse Gaussian distribution, in logs.

Its density is proportional to t^(p - 1) exp(-(a t + b / t) / 2).
"""

import numpy as np

from libc.math cimport NAN, exp, expm1, fabs, hypot, log, log1p, sqrt

from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng, exponential, stream_of, uniform


cdef enum:
    # Each try succeeds with probability above 1/2, so only NaN input gets this far.
    MOST_TRIES = 1000


cdef struct Bowl:
    # At a distance d from its mode, the log density of log t has fallen by
    # right (e^d - 1 - d) + left (e^-d - 1 + d).
    double right
    double left
    double root  # of their product, which holds where the smaller one underflows


cdef inline Bowl _bowl(double a, double b, double p) noexcept nogil:
    # right - left = p and right * left = a b / 4. The smaller root comes from the product.
    cdef double root = 0.5 * sqrt(a) * sqrt(b), half = 0.5 * fabs(p), large
    if 1e-100 < root + half < 1e100:
        large = half + sqrt(half * half + root * root)
    else:
        large = half + hypot(half, root)
    cdef double small = root * (root / large)
    return Bowl(large, small, root) if p >= 0 else Bowl(small, large, root)


cdef inline double _log_right(Bowl bowl) noexcept nogil:
    return 2 * log(bowl.root) - log(bowl.left)


cdef inline double _log_quotient(double top, double bottom) noexcept nogil:
    cdef double quotient = top / bottom
    return log(quotient) if 1e-300 < quotient < 1e300 else log(top) - log(bottom)


cdef inline double _mode(Bowl bowl, double a, double b, double p) noexcept nogil:
    return _log_quotient(2 * bowl.right, a) if p >= 0 else _log_quotient(b, 2 * bowl.left)


# The log of the t at which t^p exp(-(a t + b / t) / 2) peaks.
cdef double log_gig_peak(double a, double b, double p) noexcept nogil:
    return _mode(_bowl(a, b, p), a, b, p)


cdef inline double _fall(Bowl bowl, double d, double* slope) noexcept nogil:
    # The fall at a distance d >= 0 to the right.
    cdef double ahead = bowl.right, behind = bowl.left, rise, decay
    if d < 1e-4:  # the differences below would cancel
        slope[0] = d * (ahead * (1 + d * (0.5 + d / 6)) + behind * (1 - d * (0.5 - d / 6)))
        return 0.5 * d * d * ((ahead + behind) * (1 + d * d / 12) + (ahead - behind) * d / 3)
    if d > 600:  # e^d overflows, though its product with a small wall may not
        rise = exp(d + _log_right(bowl))
        slope[0] = rise + behind
        return rise + behind * (d - 1)
    rise = expm1(d)
    decay = rise / (1 + rise)
    slope[0] = ahead * rise + behind * decay
    return ahead * (rise - d) + behind * (d - decay)


cdef struct Side:
    # The envelope is 1 out to `flat`, and then exp(-(d - flat) / tail).
    double flat
    double tail


cdef inline Side _side(Bowl bowl, double width) noexcept nogil:
    # A tangent at any point lies above a concave function. One where the fall is near 1 is tight.
    cdef double slope, reach
    reach = log1p(1 / bowl.right + width) if bowl.right > 1e-300 else -_log_right(bowl)
    reach = min(reach, 1 / bowl.left + width)
    cdef double fall = _fall(bowl, reach, &slope)
    return Side(reach - fall / slope, 1 / slope)


# The log of a draw. It holds for any finite p, and a and b from 1e-300 to 1e300.
cdef double draw_log_gig(Rng rng, double a, double b, double p) noexcept nogil:
    # log t has a concave log density: rejection under a flat top with two exponential tails,
    # after Devroye (2014).
    cdef Bowl bowl = _bowl(a, b, p)
    cdef double width = sqrt(2 / (bowl.right + bowl.left)), place, d, envelope, slope
    cdef Bowl mirrored = Bowl(bowl.left, bowl.right, bowl.root)
    cdef Side right = _side(bowl, width), left = _side(mirrored, width), side
    cdef double right_mass = right.flat + right.tail
    cdef bint rightward
    cdef int _
    for _ in range(MOST_TRIES):
        place = uniform(rng) * (right_mass + left.flat + left.tail)
        rightward = place < right_mass
        side = right if rightward else left
        d, envelope = place if rightward else place - right_mass, 0
        if d > side.flat:
            envelope = exponential(rng)
            d = side.flat + side.tail * envelope
        if _fall(bowl if rightward else mirrored, d, &slope) <= envelope + exponential(rng):
            return _mode(bowl, a, b, p) + (d if rightward else -d)
    return NAN


def log_gig_draws(generator, double a, double b, double p, Py_ssize_t count):
    """Return the logs of independent draws."""
    cdef Owner call = Owner()
    cdef Rng rng = stream_of(generator)
    cdef Py_ssize_t i
    draws = np.empty(count)
    cdef double* out = call.write(draws, count)
    for i in range(count):
        out[i] = draw_log_gig(rng, a, b, p)
    return draws
