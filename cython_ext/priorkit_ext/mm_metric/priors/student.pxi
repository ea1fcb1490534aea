"""Independent Student-t entries."""

import numpy as np

from priorkit_ext.random cimport Rng
from priorkit_ext.student cimport (
    Student,
    student_curvature,
    student_gradient,
    student_log_density,
    student_precisions,
)
from priorkit_ext.terms cimport PriorTerm
from priorkit_ext.vector cimport fill, multiply


cdef class StudentTerm(PriorTerm):
    """Parameters: df, location, scale. A vector of scales is given here; the parameter is NaN."""

    cdef object vector
    cdef const double* gains  # 1 / scale, or NULL without a vector
    cdef double* scaled
    cdef double centre, log_gain_total

    def __init__(self, vector=None):
        self.vector = vector

    def prepare(self, shape):
        if self.vector is not None:
            gains = 1 / np.broadcast_to(self.vector, shape)
            self.gains, self.log_gain_total = self.read(gains, self.size), np.log(gains).sum()
            self.scaled = self.scratch(self.size)

    cdef inline Student law(self) noexcept nogil:
        cdef double df = self.parameters[0], scale = self.parameters[2]
        if self.gains != NULL:
            return Student(self.size, &self.centre, 0, df, df)
        return Student(self.size, self.parameters + 1, 0, df, df * scale * scale)

    cdef const double* variates(self, const double* x) noexcept nogil:
        # What `law` is the law of: x, or under a vector of scales x standardised.
        cdef Py_ssize_t j
        if self.gains == NULL:
            return x
        for j in range(self.size):
            self.scaled[j] = (x[j] - self.parameters[1]) * self.gains[j]
        return self.scaled

    cdef void apply_gains(self, int times, double* out) noexcept nogil:
        if self.gains != NULL:
            for _ in range(times):
                multiply(self.size, self.gains, out, out)

    cdef double log_density(self, const double* x) except? -1 nogil:
        return student_log_density(self.law(), self.variates(x)) + self.log_gain_total

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        student_curvature(self.law(), self.variates(x), out)
        self.apply_gains(2, out)

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        student_gradient(self.law(), self.variates(x), out)
        self.apply_gains(1, out)

    cdef int draw_precisions(self, const double* x, Rng rng, double* out) except -1 nogil:
        student_precisions(self.law(), self.variates(x), rng, out)
        self.apply_gains(2, out)

    cdef int mixture_mean(self, double* out) except -1 nogil:
        fill(self.size, self.parameters[1], out)
