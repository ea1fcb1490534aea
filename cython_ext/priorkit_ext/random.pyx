"""Random variates from NumPy's bit generators, through their C interface.

Normals come from a ziggurat (Marsaglia and Tsang 2000) that takes its sign from the integer
itself. NumPy's own branches on the sign, which is mispredicted half of the time. A long run of
normals takes its bits from eight SFC64 generators (Doty-Humphrey) that run side by side, seeded
by the chain's.
"""

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport M_PI, copysign, erfc, exp, fabs, fmax, log, sqrt
from libc.stdint cimport uint64_t

from priorkit_ext.compiler cimport lowest_bit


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


cdef extern from * nogil:
    """
    #include <stdint.h>
    enum { PK_LAYERS = 1024, PK_BLOCK = 64 };

    static inline double pk_across(uint64_t bits) {  /* on (-1, 1), from the top 52 bits */
        double two_to_four;
        bits = bits >> 12 | (uint64_t)1 << 62;
        memcpy(&two_to_four, &bits, sizeof bits);
        return (two_to_four - 3) + 0x1p-52;
    }

    PK_HOT uint64_t pk_block(uint64_t *restrict state, const double *restrict edges,
                             uint64_t *restrict bits, double *restrict out) {
        uint64_t *a = state, *b = state + 8, *c = state + 16, *counter = state + 24, outside = 0;
        for (int start = 0; start < PK_BLOCK; start += 8) {
            _Pragma("omp simd")
            for (int k = 0; k < 8; k++) {
                uint64_t word = bits[start + k] = a[k] + b[k] + counter[k]++;
                a[k] = b[k] ^ b[k] >> 11;
                b[k] = c[k] + (c[k] << 3);
                c[k] = (c[k] << 24 | c[k] >> 40) + word;
            }
        }
        for (uint64_t i = 0; i < PK_BLOCK; i++) {
            uint64_t layer = bits[i] & (PK_LAYERS - 1);
            double x = out[i] = pk_across(bits[i]) * edges[layer];
            outside |= (uint64_t)(fabs(x) >= edges[layer + 1]) << i;
        }
        return outside;
    }
    """
    enum:
        LAYERS "PK_LAYERS"
        BLOCK "PK_BLOCK"
    double across "pk_across"(uint64_t bits)
    # The first tries of BLOCK normals. Returns a mask of those that are not under the curve yet.
    uint64_t block "pk_block"(uint64_t* state, const double* edges, uint64_t* bits, double* out)


# Layer k is the rectangle of width EDGES[k] between the heights at EDGES[k] and EDGES[k + 1].
# All have one area. Layer 0 is wider than the curve, by the area of the tail.
cdef double TAIL_START = 4.0388498461095045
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
    for _ in range(100):  # each try succeeds with probability 0.95
        excess = exponential(rng) / TAIL_START
        if 2 * exponential(rng) > excess * excess:
            break
    return TAIL_START + excess


cdef inline uint64_t _bits(Rng rng) noexcept nogil:
    return (<bitgen_t*>rng).next_uint64((<bitgen_t*>rng).state)


cdef inline double _in_layer(uint64_t bits) noexcept nogil:
    return across(bits) * EDGES[bits & (LAYERS - 1)]


cdef inline double _settle(Rng rng, uint64_t bits) noexcept nogil:
    # The ziggurat, from its first bits.
    cdef int layer, _
    cdef double x = 0, height
    for _ in range(100):  # each try succeeds with probability 0.99
        layer, x = bits & (LAYERS - 1), _in_layer(bits)
        if fabs(x) < EDGES[layer + 1]:
            break
        if layer == 0:
            return copysign(_normal_tail(rng), x)
        height = HEIGHTS[layer] + uniform(rng) * (HEIGHTS[layer + 1] - HEIGHTS[layer])
        if height < exp(-0.5 * x * x):
            break
        bits = _bits(rng)
    return x


cdef double normal(Rng rng) noexcept nogil:
    return _settle(rng, _bits(rng))


cdef void fill_normal(Rng rng, Py_ssize_t size, double* out) noexcept nogil:
    cdef Py_ssize_t i, start = 0
    cdef uint64_t state[32]
    cdef uint64_t bits[BLOCK]
    cdef uint64_t outside
    if size >= 2 * BLOCK:  # for fewer, seeding would cost more than it saves
        for i in range(32):
            state[i] = _bits(rng)
        while start + BLOCK <= size:
            outside = block(state, EDGES, bits, out + start)
            while outside:
                i = lowest_bit(outside)
                out[start + i] = _settle(rng, bits[i])
                outside &= outside - 1
            start += BLOCK
    for i in range(start, size):
        out[i] = normal(rng)


def normals(generator, Py_ssize_t size):
    """Return standard normal variates, as native moves draw them."""
    out = np.empty(size)
    fill_normal(stream_of(generator), size, <double*><size_t>out.ctypes.data)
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
