"""Hyperprior densities. Each takes its normalising constant from its Python component."""

from libc.math cimport INFINITY, log, log1p, pow

from priorkit_ext.terms cimport HyperpriorTerm


cdef class PowerGammaTerm(HyperpriorTerm):
    """t^exponent exp(-rate t^power) on t > 0."""

    cdef double constant

    def __init__(self, double exponent, double rate, double power, double constant):
        self.set_form(exponent, rate, power)
        self.constant = constant

    cdef double log_density(self, const double* t) except? -1 nogil:
        if not t[0] > 0:
            return -INFINITY
        cdef double power = self.form.power
        cdef double raised = t[0] if power == 1 else 1 / t[0] if power == -1 else pow(t[0], power)
        return self.constant + self.form.exponent * log(t[0]) - self.form.rate * raised


cdef class BetaTerm(HyperpriorTerm):
    """(t - low)^(a - 1) (high - t)^(b - 1) between low and high."""

    cdef double a, b, low, high, constant

    def __init__(self, double a, double b, double low, double high, double constant):
        self.a, self.b, self.low, self.high, self.constant = a, b, low, high, constant

    cdef double log_density(self, const double* t) except? -1 nogil:
        if not self.low < t[0] < self.high:
            return -INFINITY
        return (
            self.constant + (self.a - 1) * log(t[0] - self.low)
            + (self.b - 1) * log(self.high - t[0])
        )


cdef class CauchyRootTerm(HyperpriorTerm):
    """t^(1/power) / scale is half-Cauchy, kept between least and span."""

    cdef double scale, power, span, constant, least

    def __init__(self, double scale, double power, double span, double constant, double least=0):
        self.least = least
        self.scale, self.power, self.span, self.constant = scale, power, span, constant

    cdef double log_density(self, const double* t) except? -1 nogil:
        if not t[0] > 0:
            return -INFINITY
        cdef double root = (t[0] if self.power == 1 else pow(t[0], 1 / self.power)) / self.scale
        if not self.least < root < self.span:
            return -INFINITY
        return self.constant + log(root / t[0]) - log1p(root * root)


cdef class NormalTerm(HyperpriorTerm):
    cdef double mean, sd, constant

    def __init__(self, double mean, double sd, double constant):
        self.mean, self.sd, self.constant = mean, sd, constant

    cdef double log_density(self, const double* t) except? -1 nogil:
        cdef double z = (t[0] - self.mean) / self.sd
        return self.constant - 0.5 * z * z
