"""The laws of a latent block of `width` entries, at unit scale.

Each is spherical, so it is a function of the block's length t. Under the first two, t^k / k is
Gamma(width / k), for k = 1 and 2.
"""

from libc.math cimport (
    M_PI,
    acosh,
    copysign,
    cosh,
    exp,
    expm1,
    fabs,
    fmax,
    lgamma,
    log,
    log1p,
    sqrt,
)
from scipy.special.cython_special cimport gammainc, gammaincinv, k0e, k1e

from priorkit_ext.random cimport Rng, exponential, fill_normal, gamma, normal, uniform
from priorkit_ext.vector cimport dot, rescale


cpdef enum Base:
    LAPLACE  # exp(-t)
    GAUSSIAN  # exp(-t^2 / 2)
    LOCAL_SCALES  # Laplace with a scale that is exponential: K0(2 sqrt(t)). Width 1 only.

cdef double EULER = 0.5772156649015329
cdef double TINY = 1e-300


cdef double log_kernel(Base base, double t) noexcept nogil:
    if base != LOCAL_SCALES:
        return -t if base == LAPLACE else -0.5 * t * t
    cdef double z = 2 * sqrt(fmax(t, TINY))
    return log(k0e(z)) - z


# The derivative of log_kernel.
cdef double kernel_slope(Base base, double t) noexcept nogil:
    if base != LOCAL_SCALES:
        return -1 if base == LAPLACE else -t
    cdef double z = 2 * sqrt(fmax(t, TINY))
    return -2 * k1e(z) / (z * k0e(z))


# Added to log_kernel, it gives the log density.
cdef double log_normaliser(Base base, Py_ssize_t width) noexcept nogil:
    if base == LAPLACE:
        return lgamma(0.5 * width) - lgamma(width) - log(2) - 0.5 * width * log(M_PI)
    return -0.5 * width * log(2 * M_PI) if base == GAUSSIAN else 0


# log P(length < t)
cdef double log_within(Base base, Py_ssize_t width, double t) noexcept nogil:
    cdef double shape = width, z = t, mass
    if base == LOCAL_SCALES:
        if t < 1e-8:  # where the closed form cancels
            return log(t * (1 - 2 * EULER - log(fmax(t, TINY))))
        z = 2 * sqrt(t)
        return log1p(-z * k1e(z) * exp(-z))
    if base == GAUSSIAN:
        shape, z = 0.5 * width, 0.5 * t * t
    mass = -expm1(-z) if shape == 1 else gammainc(shape, z)
    if mass > TINY:
        return log(mass)
    return shape * log(z) - z - lgamma(shape + 1) - log1p(-z / (shape + 1))


cpdef double length_quantile(Base base, Py_ssize_t width, double probability) noexcept nogil:
    if base == LAPLACE:
        return -log1p(-probability) if width == 1 else gammaincinv(width, probability)
    if base == GAUSSIAN:
        return sqrt(2 * gammaincinv(0.5 * width, probability))
    cdef double low = log(TINY), high = 7, middle = 0, wanted = log(probability)
    cdef int _
    for _ in range(60):
        middle = 0.5 * (low + high)
        if log_within(base, 1, exp(middle)) < wanted:
            low = middle
        else:
            high = middle
    return exp(middle)


cdef double _draw(Rng rng, Base base, Py_ssize_t width, double* out) noexcept nogil:
    # Returns the length.
    cdef double length
    if width == 1 and base != GAUSSIAN:
        length = exponential(rng) * (exponential(rng) if base == LOCAL_SCALES else 1)
        out[0] = copysign(length, normal(rng))
        return length
    fill_normal(rng, width, out)
    if base == GAUSSIAN:
        return sqrt(dot(width, out, out))
    length = gamma(rng, width)
    rescale(width, length / sqrt(dot(width, out, out)), out)
    return length


# A block whose length is below `limit`, which may be infinite.
cdef void draw_within(
    Rng rng, Base base, Py_ssize_t width, double limit, double* out
) noexcept nogil:
    cdef double length = _draw(rng, base, width, out), probability
    if length >= limit:  # keep the direction, and draw the length by inversion
        probability = uniform(rng) * exp(log_within(base, width, limit))
        rescale(width, length_quantile(base, width, probability) / length, out)


# Under LOCAL_SCALES, the scale of an entry of magnitude t.
cdef double draw_local_scale(Rng rng, double t) noexcept nogil:
    # The scale is sqrt(t) exp(v), where v has the log density -z (cosh v - 1). That is concave
    # and -1 at +-edge, so it lies below 0 inside and below -|v| / edge outside.
    cdef double z = 2 * sqrt(fmax(t, TINY)), edge = acosh(1 + 1 / z), v = 0, bound
    cdef int _
    for _ in range(200):  # each try succeeds with probability above 0.4
        v = uniform(rng) * (1 + exp(-1))
        bound = 0 if v < 1 else 1 + exponential(rng)
        v = copysign(edge * (v if v < 1 else bound), normal(rng))
        if exponential(rng) > z * (cosh(fabs(v)) - 1) - bound:
            break
    return 0.5 * z * exp(v)
