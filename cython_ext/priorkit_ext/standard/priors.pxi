"""The flat, Gaussian and Laplace priors."""

import numpy as np

from libc.math cimport M_PI, copysign, fabs, fmax, log, sqrt

from priorkit_ext.half_line cimport draw_two_sided, two_sided_log_mass
from priorkit_ext.random cimport Rng, laplace_precision, normal
from priorkit_ext.terms cimport GammaForm, PriorTerm
from priorkit_ext.vector cimport copy, fill, l1_norm


cdef class FlatTerm(PriorTerm):
    cdef double log_density(self, const double* x) except? -1 nogil:
        return 0

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        fill(self.size, 0, out)

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        fill(self.size, 0, out)

    cdef int draw_precisions(self, const double* x, Rng rng, double* out) except -1 nogil:
        fill(self.size, 0, out)

    cdef int prox(self, const double* x, double step, double* out) except -1 nogil:
        copy(self.size, x, out)

    cdef double draw_coordinate(
        self, const double* x, Py_ssize_t j, double precision, double shift, Rng rng
    ) except? -1 nogil:
        return shift / precision + normal(rng) / sqrt(precision)


cdef class GaussianTerm(PriorTerm):
    """Parameters: mean, sd. Where one is a vector it is given here, and the parameter is NaN."""

    cdef object vectors
    # Entry j is at [j * stride]: a stride of 0 reads the scalar parameter.
    cdef const double* means
    cdef const double* sds
    cdef Py_ssize_t mean_stride, sd_stride
    cdef double log_sd_total

    def __init__(self, mean, sd):
        self.vectors = mean, sd

    def prepare(self, shape):
        mean, sd = self.vectors
        self.means, self.sds = self.parameters, self.parameters + 1
        if mean is not None:
            self.means, self.mean_stride = self.read(np.broadcast_to(mean, shape), self.size), 1
        if sd is not None:
            self.sds, self.sd_stride = self.read(np.broadcast_to(sd, shape), self.size), 1
            self.log_sd_total = np.log(np.broadcast_to(sd, shape)).sum()

    cdef inline double mean(self, Py_ssize_t j) noexcept nogil:
        return self.means[j * self.mean_stride]

    cdef inline double precision(self, Py_ssize_t j) noexcept nogil:
        return 1 / (self.sds[j * self.sd_stride] * self.sds[j * self.sd_stride])

    cdef double log_density(self, const double* x) except? -1 nogil:
        cdef double total = self.log_sd_total if self.sd_stride else self.size * log(self.sds[0])
        cdef Py_ssize_t j
        for j in range(self.size):
            total += 0.5 * (x[j] - self.mean(j)) * (x[j] - self.mean(j)) * self.precision(j)
        return -total - 0.5 * self.size * log(2 * M_PI)

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            out[j] = (self.mean(j) - x[j]) * self.precision(j)

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            out[j] = self.precision(j)

    cdef int draw_precisions(self, const double* x, Rng rng, double* out) except -1 nogil:
        self.curvature(x, out)

    cdef int mixture_mean(self, double* out) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            out[j] = self.mean(j)

    cdef int prox(self, const double* x, double step, double* out) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            out[j] = self.mean(j) + (x[j] - self.mean(j)) / (1 + step * self.precision(j))

    cdef double draw_coordinate(
        self, const double* x, Py_ssize_t j, double precision, double shift, Rng rng
    ) except? -1 nogil:
        precision += self.precision(j)
        shift += self.precision(j) * self.mean(j)
        return shift / precision + normal(rng) / sqrt(precision)

    cdef int gamma_form(self, Py_ssize_t index, const double* x, GammaForm* out) except -1 nogil:
        cdef Py_ssize_t j
        if index != 1:
            return 0
        out[0] = GammaForm(-self.size, 0, -2)
        for j in range(self.size):
            out.rate += 0.5 * (x[j] - self.mean(j)) * (x[j] - self.mean(j))
        return 1


cdef class ScaledTerm(PriorTerm):
    """Parameter: scale. If it is a vector it is given here, and the parameter is NaN."""

    cdef object vector
    cdef const double* scales
    cdef Py_ssize_t stride  # 0 reads the scalar parameter
    cdef double log_vector_total

    def __init__(self, vector=None):
        self.vector = vector

    def prepare(self, shape):
        self.scales = self.parameters
        if self.vector is not None:
            scales = np.broadcast_to(self.vector, shape)
            self.scales, self.stride = self.read(scales, self.size), 1
            self.log_vector_total = np.log(scales).sum()

    cdef inline double scale(self, Py_ssize_t j) noexcept nogil:
        return self.scales[j * self.stride]

    cdef inline double log_scale_total(self) noexcept nogil:
        return self.log_vector_total if self.stride else self.size * log(self.scales[0])


cdef class LaplaceTerm(ScaledTerm):
    cdef double log_density(self, const double* x) except? -1 nogil:
        cdef double total = self.log_scale_total() + self.size * log(2.0)
        cdef Py_ssize_t j
        if not self.stride:
            return -total - l1_norm(self.size, x) / self.scales[0]
        for j in range(self.size):
            total += fabs(x[j]) / self.scales[j]
        return -total

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            out[j] = ((x[j] < 0) - (x[j] > 0)) / self.scale(j)

    cdef int prox(self, const double* x, double step, double* out) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            out[j] = copysign(fmax(fabs(x[j]) - step / self.scale(j), 0), x[j])

    cdef int draw_precisions(self, const double* x, Rng rng, double* out) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            out[j] = laplace_precision(rng, x[j], self.scale(j))

    cdef double draw_coordinate(
        self, const double* x, Py_ssize_t j, double precision, double shift, Rng rng
    ) except? -1 nogil:
        cdef double positive, rate = 1 / self.scale(j)
        two_sided_log_mass(precision, shift, rate, &positive)
        return draw_two_sided(rng, precision, shift, rate, positive)

    cdef int gamma_form(self, Py_ssize_t index, const double* x, GammaForm* out) except -1 nogil:
        out[0] = GammaForm(-self.size, l1_norm(self.size, x), -1)
        return 1
