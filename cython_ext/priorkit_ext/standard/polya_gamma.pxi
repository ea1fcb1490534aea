"""Pólya-Gamma variates PG(b, c) of any real b > 0 (Polson, Scott and Windle 2013).

PG(b, c) is the sum over k of Gamma(b) / d_k, with d_k = 2 pi^2 (k - 1/2)^2 + c^2 / 2. By Jacobi's
identity its Lévy density is b x^(-3/2) exp(-c^2 x / 2) theta(x) / sqrt(8 pi), where theta(x) is the
sum over all integers n of (-1)^n exp(-n^2 / (2 x)). With exp(-pi^2 x / 2), which is less, in place
of theta, that is an inverse Gaussian. The rest has a finite mass, so it adds a Poisson number of
jumps, which are drawn by thinning.
"""

from libc.math cimport M_PI, exp, expm1, fabs, sqrt, tanh

from priorkit_ext.random cimport Rng, exponential, gamma, normal, uniform

# theta(x) - exp(-FIRST_RATE x) is at most FIRST_RATE x exp(-BOUND_RATE x).
cdef double FIRST_RATE = M_PI * M_PI / 2, BOUND_RATE = 2.4
# Beyond this many expected jumps, the sum over k costs less.
cdef double MOST_JUMPS = 40


cdef inline double inverse_gaussian(Rng rng, double mean, double shape) noexcept nogil:
    # Michael, Schucany and Haas (1976), with the root that does not cancel.
    cdef double ratio = mean * normal(rng) ** 2 / (2 * shape)
    cdef double stretch = 1 + ratio + sqrt(ratio * (ratio + 2))
    return mean / stretch if uniform(rng) * (1 + stretch) < stretch else mean * stretch


cdef inline double theta_excess(double x) noexcept nogil:
    # theta(x) - exp(-FIRST_RATE x), by whichever series converges faster.
    cdef double q, q2
    if x < 0.16:
        q = exp(-0.5 / x)
        q2 = q * q
        return -expm1(-FIRST_RATE * x) - 2 * q * (1 - q * q2 * (1 - q * q2 * q2))
    q = exp(-FIRST_RATE * x)
    q2 = q * q * q * q
    q2 *= q2
    return q * (sqrt(8 * M_PI * x) * (1 + q2 * (1 + q2 * q2 * (1 + q2 * q2 * q2))) - 1)


cdef double polya_gamma_by_series(Rng rng, double b, double c) noexcept nogil:
    # The terms beyond the last are drawn as one gamma of their mean and variance. That changes the
    # skewness by less than a millionth of itself.
    cdef double weight, drawn = 0, half = 0.5 * c, slope = tanh(half)
    cdef double mean = 0.25 - c * c / 48, variance = 1 / 24.0 - c * c / 120
    cdef int k
    if c > 0.01:
        mean, variance = slope / (2 * c), (slope - half * (1 - slope * slope)) / (2 * c * c * c)
    else:
        mean, variance = mean + c ** 4 / 480, variance + 17 * c ** 4 / 13440
    for k in range(20 + <int>min(2 * c, 200.0)):
        weight = 1 / (4 * FIRST_RATE * (k + 0.5) * (k + 0.5) + 0.5 * c * c)
        drawn += weight * gamma(rng, b)
        mean, variance = mean - weight, variance - weight * weight
    return drawn + variance / mean * gamma(rng, b * mean * mean / variance)


cdef double polya_gamma(Rng rng, double b, double c) noexcept nogil:
    cdef double rate = BOUND_RATE + 0.5 * c * c, jump
    cdef double expected = b * FIRST_RATE / sqrt(8 * rate)
    if expected > MOST_JUMPS:
        return polya_gamma_by_series(rng, b, fabs(c))
    cdef double drawn = inverse_gaussian(rng, 0.5 * b / sqrt(M_PI * M_PI + c * c), 0.25 * b * b)
    expected -= exponential(rng)
    while expected > 0:
        jump = normal(rng) ** 2 / (2 * rate)
        if uniform(rng) * FIRST_RATE * jump * exp(-BOUND_RATE * jump) < theta_excess(jump):
            drawn += jump
        expected -= exponential(rng)
    return drawn
