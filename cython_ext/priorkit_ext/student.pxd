# The Student-t density of independent values about their centres. `spread` is df scale^2.
# `stride` is 1 for a centre to each value, or 0 for one centre.

from libc.math cimport M_PI, lgamma, log, log1p

from priorkit_ext.random cimport Rng, gamma


cdef struct Student:
    Py_ssize_t size
    const double* centres
    Py_ssize_t stride
    double df
    double spread


cdef inline double student_log_density(Student law, const double* values) noexcept nogil:
    # When it is nearly normal, the two log gammas cancel, and 1 + square rounds the square away.
    cdef bint nearly_normal = law.df > 1e4
    cdef double square, normaliser, unit = 1 / law.spread, logs = 0, product = 1
    cdef Py_ssize_t i
    for i in range(law.size):
        square = values[i] - law.centres[i * law.stride]
        square *= square * unit
        if nearly_normal or square > 1e100:
            logs += log1p(square)
            continue
        product *= 1 + square  # one logarithm serves many values
        if product > 1e200:
            logs, product = logs + log(product), 1
    if nearly_normal:
        normaliser = 0.5 * log(0.5 * law.df) - 0.25 / law.df
    else:
        normaliser = lgamma(0.5 * (law.df + 1)) - lgamma(0.5 * law.df)
    normaliser += 0.5 * log(unit / M_PI)
    return law.size * normaliser - 0.5 * (law.df + 1) * (logs + log(product))


cdef inline void student_curvature(Student law, const double* values, double* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef double gap
    for i in range(law.size):
        gap = law.centres[i * law.stride] - values[i]
        out[i] = (law.df + 1) / (law.spread + gap * gap)


cdef inline void student_gradient(Student law, const double* values, double* out) noexcept nogil:
    cdef Py_ssize_t i
    student_curvature(law, values, out)
    for i in range(law.size):
        out[i] *= law.centres[i * law.stride] - values[i]


cdef inline void student_precisions(
    Student law, const double* values, Rng rng, double* out
) noexcept nogil:
    cdef double shape = 0.5 * (law.df + 1)
    cdef Py_ssize_t i
    student_curvature(law, values, out)  # their conditional means
    for i in range(law.size):
        out[i] *= gamma(rng, shape) / shape
