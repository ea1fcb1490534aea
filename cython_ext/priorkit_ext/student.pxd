# The Student-t density of independent values about their centres. `spread` is df scale^2.
# `stride` is 1 for a centre to each value, or 0 for one centre.

from libc.math cimport M_PI, lgamma, log, log1p

from priorkit_ext.log_sum cimport LogSum, add_log, log_sum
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
    cdef double square, normaliser, unit = 1 / law.spread
    cdef LogSum total = LogSum(0, 1)
    cdef Py_ssize_t i
    for i in range(law.size):
        square = values[i] - law.centres[i * law.stride]
        square *= square * unit
        if nearly_normal:
            total.logs += log1p(square)
        else:
            add_log(&total, 1 + square)
    if nearly_normal:
        normaliser = 0.5 * log(0.5 * law.df) - 0.25 / law.df
    else:
        normaliser = lgamma(0.5 * (law.df + 1)) - lgamma(0.5 * law.df)
    normaliser += 0.5 * log(unit / M_PI)
    return law.size * normaliser - 0.5 * (law.df + 1) * log_sum(total)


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
