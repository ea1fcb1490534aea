"""The von Mises-Fisher and angular central Gaussian distributions of a unit vector v."""

from libc.math cimport M_PI, NAN, hypot, lgamma, log, log1p

from priorkit_ext.random cimport Rng, accept, gamma


cdef enum:
    LEAST_DEBYE = 150  # from here on, the first omitted term is below 1e-9
    MOST_TRIES = 1000  # each succeeds with probability above 1/2


# log E exp(concentration v_1) for a uniform v.
cpdef double log_mean_exponential(double dimension, double concentration) noexcept nogil:
    # A Bessel function, by its power series or by Abramowitz and Stegun 9.7.7.
    cdef double order = dimension / 2 - 1, radius = hypot(order, concentration)
    cdef double term = 1, series = 0
    cdef int k
    if radius < LEAST_DEBYE:
        for k in range(1, 3 * LEAST_DEBYE):
            term *= concentration * concentration / (4 * k * (order + k))
            series += term
            if term <= 1e-17 * series:
                break
        return log1p(series)
    cdef double p = (order / radius) * (order / radius)
    series = (30375 - p * (369603 - p * (765765 - p * 425425))) / (414720 * radius)
    series = ((81 - p * (462 - p * 385)) / 1152 + series) / radius
    series = ((3 - 5 * p) / 24 + series) / radius
    return (
        lgamma(order + 1) + radius - order * log((order + radius) / 2)
        - 0.5 * log(2 * M_PI * radius) + log1p(series)
    )


# 1 - v_1 under the density exp(concentration v_1), accurate at any concentration.
cdef double draw_gap(Rng rng, double dimension, double concentration) noexcept nogil:
    # Wood (1994).
    cdef double free = dimension - 1
    cdef double b = free / (2 * concentration + hypot(2 * concentration, free))
    cdef double centre = 2 * b / (1 + b), gap, ratio
    cdef int _
    for _ in range(MOST_TRIES):
        gap = b * gamma(rng, free / 2)
        gap = 2 * gap / (gap + gamma(rng, free / 2))
        ratio = (centre + gap - centre * gap) / (centre * (2 - centre))
        if accept(rng, concentration * (centre - gap) + free * log(ratio)):
            return gap
    return NAN


# Replaces the penalties of exp(-sum penalties v^2), the least of them 0, by the precisions of the
# normal whose direction comes nearest to that density.
cdef void to_angular_precisions(Py_ssize_t size, double* penalties) noexcept nogil:
    # Kent, Ganeiber and Mardia (2018). Newton's method rises to their b from below.
    cdef double b = 1, share, total, squares
    cdef Py_ssize_t i, _
    for _ in range(5):
        total = squares = 0
        for i in range(size):
            share = 1 / (b + 2 * penalties[i])
            total += share
            squares += share * share
        b += total * (total - 1) / squares
    for i in range(size):
        penalties[i] = 1 + 2 * penalties[i] / b
