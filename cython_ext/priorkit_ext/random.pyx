"""Random variates through NumPy's C interface."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport fabs, fmax, sqrt
from libc.stdint cimport uint64_t


cdef extern from "numpy/random/distributions.h" nogil:
    ctypedef struct bitgen_t:
        void* state
        double (*next_double)(void* state) noexcept nogil

    double random_standard_normal(bitgen_t* generator)
    double random_standard_exponential(bitgen_t* generator)
    double random_standard_gamma(bitgen_t* generator, double shape)
    uint64_t random_interval(bitgen_t* generator, uint64_t largest)


cdef Rng stream_of(generator) except NULL:
    return PyCapsule_GetPointer(generator.bit_generator.capsule, "BitGenerator")


cdef double uniform(Rng rng) noexcept nogil:
    return (<bitgen_t*>rng).next_double((<bitgen_t*>rng).state)


cdef Py_ssize_t integer_below(Rng rng, Py_ssize_t stop) noexcept nogil:
    return random_interval(<bitgen_t*>rng, stop - 1)


cdef double normal(Rng rng) noexcept nogil:
    return random_standard_normal(<bitgen_t*>rng)


cdef void fill_normal(Rng rng, Py_ssize_t size, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        out[i] = normal(rng)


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
