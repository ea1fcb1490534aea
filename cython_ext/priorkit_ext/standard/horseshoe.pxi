"""The horseshoe prior, with its local scales integrated out.

With m = x^2 / (2 scale^2) the density is exp(m) E1(m) / (scale sqrt(2 pi^3)), and
e = (1 / local scale)^2 given x has a density proportional to exp(-m e) / (1 + e).
"""

from libc.math cimport M_PI, NAN, exp, expm1, fabs, fmax, log, log1p

from priorkit_ext.log_sum cimport LogSum, add_log, log_sum
from priorkit_ext.random cimport Rng, exponential, uniform

cdef double EULER_GAMMA = 0.5772156649015329
cdef double[30] INVERSES
INVERSES[:] = [1.0 / max(k, 1) for k in range(30)]


cdef double _inverse_excess(double m) noexcept nogil:
    # 1 / (exp(m) E1(m)) - m, by Abramowitz and Stegun 5.1.11 and 5.1.22.
    cdef double term = 1, total = 0
    cdef int k
    if m < 2:
        for k in range(1, 30):
            term *= -m * INVERSES[k]
            total -= term * INVERSES[k]
            if fabs(term) < 1e-17:
                break
        return exp(-m) / (total - EULER_GAMMA - log(m)) - m
    for k in range(5 + <int>(100 / m), 0, -1):
        total = k * k / (m + 2 * k + 1 - total)
    return 1 - total


cdef double _local_precision(Rng rng, double m) noexcept nogil:
    # Rejection under 1 / (1 + e) up to `cut`, and an exponential tail beyond it.
    cdef double cut = fmax(1 / m - 1, 0), e
    cdef double head = log1p(cut), tail = exp(-m * cut) / (m * (1 + cut))
    cdef int _
    for _ in range(1000):  # each try succeeds with probability above 1/2
        if uniform(rng) * (head + tail) < head:
            e = expm1(head * uniform(rng))
            if exponential(rng) > m * e:
                return e
        else:
            e = cut + exponential(rng) / m
            if uniform(rng) * (1 + e) < 1 + cut:
                return e
    return NAN


cdef class HorseshoeTerm(ScaledTerm):
    # Each entry's last m and 1 / (exp(m) E1(m)), so that a jump of a few entries is cheap to judge.
    cdef double* last_squares
    cdef double* last_inverses

    def prepare(self, shape):
        ScaledTerm.prepare(self, shape)
        self.last_squares = self.scratch(self.size)
        self.last_inverses = self.scratch(self.size)

    cdef inline double half_square(self, const double* point, Py_ssize_t j) noexcept nogil:
        cdef double x = point[j] / self.scale(j)
        return fmax(0.5 * x * x, 1e-100)  # the pole at 0 would stop a chain that starts there

    cdef double log_density(self, const double* x) except? -1 nogil:
        cdef double m, total = self.log_scale_total() + 0.5 * self.size * log(2 * M_PI**3)
        cdef LogSum inverses = LogSum(0, 1)
        cdef Py_ssize_t j
        for j in range(self.size):
            m = self.half_square(x, j)
            if m != self.last_squares[j]:
                self.last_squares[j], self.last_inverses[j] = m, m + _inverse_excess(m)
            add_log(&inverses, self.last_inverses[j])
        return -total - log_sum(inverses)

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            out[j] = -2 * _inverse_excess(self.half_square(x, j)) / x[j] if x[j] != 0 else 0

    cdef int draw_precisions(self, const double* x, Rng rng, double* out) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            out[j] = _local_precision(rng, self.half_square(x, j)) / self.scale(j) ** 2
