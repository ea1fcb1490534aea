"""Normal densities cut at zero: their masses and exact draws."""

from libc.math cimport M_PI, NAN, erfc, exp, fmax, hypot, log, log1p, sqrt

from priorkit_ext.random cimport Rng, exponential, normal, uniform


cdef enum:
    # Each try succeeds with probability above 1/2, so only NaN input gets this far.
    MOST_TRIES = 1000


cdef double log_erfcx(double z) noexcept nogil:
    if z < -6:  # erfc is 2 to double precision
        return z * z + log(2.0)
    if z < 25:  # erfc underflows near 26.5
        return z * z + log(erfc(z))
    cdef double t = 0.5 / (z * z)
    return log1p(-t * (1 - 3 * t * (1 - 5 * t * (1 - 7 * t * (1 - 9 * t))))) - log(z * sqrt(M_PI))


cdef double half_line_log_mass(double precision, double shift) noexcept nogil:
    if precision == 0:
        return -log(-shift)
    return 0.5 * log(0.5 * M_PI / precision) + log_erfcx(-shift / sqrt(2 * precision))


cdef double log_twice_positive(double precision, double shift) noexcept nogil:
    cdef double z = -shift / sqrt(2 * precision)
    return log(erfc(z)) if z < 0 else log_erfcx(z) - z * z


cdef double draw_half_line(Rng rng, double precision, double shift) noexcept nogil:
    if precision == 0:
        return exponential(rng) / -shift
    cdef double root = sqrt(precision)
    cdef double edge = -shift / root
    cdef double excess, rate
    cdef int _
    if edge < 0:
        for _ in range(MOST_TRIES):
            excess = normal(rng) - edge
            if excess > 0:
                return excess / root
        return NAN
    # Robert (1995), in terms of the distance past the edge, where nothing cancels.
    rate = 0.5 * (edge + hypot(edge, 2))
    for _ in range(MOST_TRIES):
        excess = exponential(rng) / rate
        if 2 * exponential(rng) > (excess - 1 / rate) * (excess - 1 / rate):
            return excess / root
    return NAN


cdef double two_sided_log_mass(
    double precision, double shift, double rate, double* positive
) noexcept nogil:
    cdef double right = half_line_log_mass(precision, shift - rate)
    cdef double left = half_line_log_mass(precision, -shift - rate)
    cdef double lesser = exp(left - right if right > left else right - left)
    positive[0] = (1 if right > left else lesser) / (1 + lesser)
    return fmax(left, right) + log1p(lesser)


cdef double draw_two_sided(
    Rng rng, double precision, double shift, double rate, double positive
) noexcept nogil:
    if uniform(rng) < positive:
        return draw_half_line(rng, precision, shift - rate)
    return -draw_half_line(rng, precision, -shift - rate)
