"""Random variates from NumPy's bit generators, through their C interface.

Normals come from a ziggurat (Marsaglia and Tsang 2000) that takes its sign from the integer
itself. NumPy's own branches on the sign, which is mispredicted half of the time.
"""

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport M_PI, copysign, erfc, exp, fabs, fmax, log, sqrt
from libc.stdint cimport int64_t, uint64_t

from priorkit_ext.memory cimport Owner


cdef extern from "numpy/random/distributions.h" nogil:
    ctypedef struct bitgen_t:
        void* state
        uint64_t (*next_uint64)(void* state) noexcept nogil
        double (*next_double)(void* state) noexcept nogil

    double random_standard_exponential(bitgen_t* generator)
    double random_standard_gamma(bitgen_t* generator, double shape)
    uint64_t random_interval(bitgen_t* generator, uint64_t largest)


cdef Rng stream_of(generator) except NULL:
    return PyCapsule_GetPointer(generator.bit_generator.capsule, "BitGenerator")


cdef double uniform(Rng rng) noexcept nogil:
    return (<bitgen_t*>rng).next_double((<bitgen_t*>rng).state)


cdef Py_ssize_t integer_below(Rng rng, Py_ssize_t stop) noexcept nogil:
    return random_interval(<bitgen_t*>rng, stop - 1)


cdef enum:
    LAYERS = 256

# Layer k is the rectangle of width EDGES[k] between the heights at EDGES[k] and EDGES[k + 1].
# All have one area. Layer 0 is wider than the curve, by the area of the tail.
cdef double TAIL_START = 3.6541528853610088
cdef double EDGES[LAYERS + 1]
cdef double HEIGHTS[LAYERS + 1]


cdef void _build_layers() noexcept:
    cdef int k
    cdef double height = exp(-0.5 * TAIL_START * TAIL_START)
    cdef double area = TAIL_START * height + sqrt(M_PI / 2) * erfc(TAIL_START / sqrt(2.0))
    EDGES[0], EDGES[1], HEIGHTS[1] = area / height, TAIL_START, height
    for k in range(2, LAYERS):
        HEIGHTS[k] = HEIGHTS[k - 1] + area / EDGES[k - 1]
        EDGES[k] = sqrt(-2 * log(HEIGHTS[k]))
    EDGES[<int>LAYERS], HEIGHTS[<int>LAYERS] = 0, 1


_build_layers()


cdef double _normal_tail(Rng rng) noexcept nogil:
    cdef double excess = 0
    cdef int _
    for _ in range(100):  # each try succeeds with probability 0.94
        excess = exponential(rng) / TAIL_START
        if 2 * exponential(rng) > excess * excess:
            break
    return TAIL_START + excess


cdef inline double _normal(bitgen_t* generator) noexcept nogil:
    cdef uint64_t bits
    cdef int layer, _
    cdef double x = 0, height
    for _ in range(100):  # each try succeeds with probability 0.99
        bits = generator.next_uint64(generator.state)
        layer = bits & (LAYERS - 1)
        x = ((<int64_t>bits >> 11) + 0.5) * (1.0 / 4503599627370496.0) * EDGES[layer]
        if fabs(x) < EDGES[layer + 1]:
            break
        if layer == 0:
            return copysign(_normal_tail(generator), x)
        height = HEIGHTS[layer] + uniform(generator) * (HEIGHTS[layer + 1] - HEIGHTS[layer])
        if height < exp(-0.5 * x * x):
            break
    return x


cdef double normal(Rng rng) noexcept nogil:
    return _normal(<bitgen_t*>rng)


cdef void fill_normal(Rng rng, Py_ssize_t size, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        out[i] = _normal(<bitgen_t*>rng)


def normals(generator, Py_ssize_t size):
    """Return standard normal variates, as native moves draw them."""
    cdef Owner call = Owner()
    out = np.empty(size)
    fill_normal(stream_of(generator), size, call.write(out, size))
    return out


cdef double exponential(Rng rng) noexcept nogil:
    return random_standard_exponential(<bitgen_t*>rng)


cdef double gamma(Rng rng, double shape) noexcept nogil:
    return random_standard_gamma(<bitgen_t*>rng, shape)


cdef double laplace_precision(Rng rng, double x, double scale) noexcept nogil:
    # w scale^2 is inverse Gaussian with mean 1/u and shape 1, u = |x|/scale. This is the
    # method of Michael, Schucany and Haas (1976) for 1/w, which holds at u = 0 too.
    cdef double u = fabs(x) / scale
    cdef double z = normal(rng)
    cdef double half_square = 0.5 * z * z
    cdef double variance = u + half_square + sqrt(half_square * (half_square + 2 * u))
    if uniform(rng) * (variance + u) > variance:
        variance = u * (u / variance)
    return 1 / (fmax(variance, 1e-200) * scale * scale)


cdef bint accept(Rng rng, double log_ratio) noexcept nogil:
    return log_ratio >= 0 or exponential(rng) > -log_ratio
