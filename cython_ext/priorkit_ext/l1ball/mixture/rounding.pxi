"""A standard normal over the interval that a rounded value stands for: z - half to z + half."""

from math import factorial

import numpy as np

from libc.math cimport M_PI, M_SQRT1_2, copysign, erfc, exp, fabs, sqrt
from scipy.special.cython_special cimport erfcx

from priorkit_ext.random cimport Rng, exponential, normal, uniform

cdef double[8][8] SERIES
for _j, _i in np.ndindex(8, 8):
    SERIES[_j][_i] = (-0.5) ** _i / (factorial(_i) * factorial(2 * _j) * (2 * _i + 2 * _j + 1))


# The mean of exp(-t^2 / 2) there is the returned factor times exp(exponent).
cdef inline double mean_density(double z, double half, double* exponent) noexcept nogil:
    exponent[0] = -0.5 * z * z
    if half == 0:
        return 1
    cdef double d = half * half, a = d * z * z
    if d < 0.25 and a < 1:  # the Hermite series, to 3e-8 at the corners of this region
        return 1 + (a - d) * (1.0 / 6) + (a * (a - 6 * d) + 3 * d * d) * (1.0 / 120) + (
            a * (a * (a - 15 * d) + 45 * d * d) - 15 * d * d * d
        ) * (1.0 / 5040) + (
            a * (a * (a * (a - 28 * d) + 210 * d * d) - 420 * d * d * d) + 105 * d * d * d * d
        ) * (1.0 / 362880)
    cdef double low = M_SQRT1_2 * (fabs(z) - half), high = M_SQRT1_2 * (fabs(z) + half), mass
    cdef double fall = 2 * half * fabs(z)
    if low < 0:
        exponent[0], mass = 0, erfc(low) - erfc(high)
    else:
        exponent[0], mass = -low * low, erfcx(low)
        if fall < 37:
            mass -= erfcx(high) * exp(-fall)
    return mass * sqrt(M_PI / 8) / half


# The factor as a polynomial in z^2, from eight terms of that series, times `height`. For half up
# to 1 / 2 it errs by less than 1e-12 of the density's peak.
cdef void expand_factor(double half, double height, double* coefficients) noexcept nogil:
    # The term of z^2j is (half z)^2j / (2j)! times the mean of u^2j exp(-(half u)^2 / 2) on (0, 1).
    cdef double d = half * half, mean
    cdef int i, j
    for j in range(8):
        mean = 0
        for i in range(7 - j, -1, -1):
            mean = mean * d + SERIES[j][i]
        coefficients[j] = height * mean
        height *= d


cdef double draw_between(Rng rng, double z, double half) noexcept nogil:
    # By rejection from a uniform, an exponential (Robert 1995) or the normal itself.
    cdef double low = fabs(z) - half, high = fabs(z) + half, peak = max(low, 0.0), t = peak, rate
    cdef int _
    for _ in range(200):  # each try succeeds with probability above 0.3
        if (high - peak) * (high + peak) < 3:
            t = low + 2 * half * uniform(rng)
            if 2 * exponential(rng) > (t - peak) * (t + peak):
                break
        elif low > 0:
            rate = 0.5 * (low + sqrt(low * low + 4))
            t = low + exponential(rng) / rate
            if t <= high and 2 * exponential(rng) > (t - rate) * (t - rate):
                break
        else:
            t = normal(rng)
            if low <= t <= high:
                break
    return t * copysign(1, z)
