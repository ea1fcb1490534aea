"""Gaussian, Student-t and Huber noise."""

from libc.math cimport M_PI, erf, exp, fabs, fmax, fmin, log, sqrt

from priorkit_ext.random cimport Rng
from priorkit_ext.student cimport (
    Student,
    student_curvature,
    student_gradient,
    student_log_density,
    student_precisions,
)
from priorkit_ext.terms cimport GammaForm, LikelihoodTerm
from priorkit_ext.vector cimport fill, squared_distance


cdef class GaussianNoise(LikelihoodTerm):
    """Parameters: noise_variance, noise_sd. One of them is NaN."""

    cdef double noise_precision(self) except? -1 nogil:
        if self.parameters[0] == self.parameters[0]:
            return 1 / self.parameters[0]
        return 1 / (self.parameters[1] * self.parameters[1])

    cdef double log_density(self, const double* fit) except? -1 nogil:
        cdef double precision = self.noise_precision()
        return 0.5 * (
            self.size * log(precision / (2 * M_PI))
            - precision * squared_distance(self.size, self.y, fit)
        )

    cdef int gradient(self, const double* fit, double* out) except -1 nogil:
        cdef double precision = self.noise_precision()
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = precision * (self.y[i] - fit[i])

    cdef int curvature(self, const double* fit, double* out) except -1 nogil:
        fill(self.size, self.noise_precision(), out)

    cdef int gamma_form(self, Py_ssize_t index, const double* fit, GammaForm* out) except -1 nogil:
        out.power = -1 if index == 0 else -2
        out.exponent = 0.5 * self.size * out.power
        out.rate = 0.5 * squared_distance(self.size, self.y, fit)
        return 1


cdef class StudentNoise(LikelihoodTerm):
    """Parameters: df, noise_sd."""

    cdef inline Student law(self) noexcept nogil:
        cdef double df = self.parameters[0], sd = self.parameters[1]
        return Student(self.size, self.y, 1, df, df * sd * sd)

    cdef double log_density(self, const double* fit) except? -1 nogil:
        return student_log_density(self.law(), fit)

    cdef int curvature(self, const double* fit, double* out) except -1 nogil:
        student_curvature(self.law(), fit, out)

    cdef int gradient(self, const double* fit, double* out) except -1 nogil:
        student_gradient(self.law(), fit, out)

    cdef int draw_precisions(self, const double* fit, Rng rng, double* out) except -1 nogil:
        student_precisions(self.law(), fit, rng, out)


cdef class HuberNoise(LikelihoodTerm):
    """Parameters: noise_sd, threshold."""

    cdef double log_density(self, const double* fit) except? -1 nogil:
        cdef double sd = self.parameters[0], k = self.parameters[1], total = 0, size, capped
        cdef Py_ssize_t i
        for i in range(self.size):
            size = fabs(self.y[i] - fit[i]) / sd
            capped = size if size < k else k
            total += capped * (size - 0.5 * capped)
        cdef double mass = sqrt(2 * M_PI) * erf(k / sqrt(2.0)) + 2 * exp(-0.5 * k * k) / k
        return -total - self.size * log(sd * mass)

    cdef int gradient(self, const double* fit, double* out) except -1 nogil:
        cdef double sd = self.parameters[0], k = self.parameters[1]
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = fmax(-k, fmin(k, (self.y[i] - fit[i]) / sd)) / sd

    cdef int curvature(self, const double* fit, double* out) except -1 nogil:
        cdef double sd = self.parameters[0], k = self.parameters[1]
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = k / (sd * fmax(k * sd, fabs(self.y[i] - fit[i])))
