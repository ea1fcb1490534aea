"""The group ball's law of x without a latent vector: an atom at 0, and a slab of normals.

At unit scale, a group of width m and length t > 0 has a density proportional to
(1 + k / t)^(m - 1) exp(-t) under the Laplace base and the threshold k. The power expands into
terms (k / t)^j, each t^-j is the integral of u^(j - 1) exp(-u t), and exp(-(1 + u) t) is a scale
mixture of normals. The Gaussian base has exp(-k t - t^2 / 2) in place of exp(-t).
"""

from libc.math cimport M_LN2, fmax, lgamma, log, log1p, sqrt
from scipy.special.cython_special cimport gammaincc

from priorkit_ext.l1ball.parameters cimport SCALE
from priorkit_ext.random cimport Rng, exponential, gamma, laplace_precision, uniform
from priorkit_ext.terms cimport PriorTerm
from priorkit_ext.vector cimport count_nonzero


# log P(Gamma(shape) > z)
cdef double log_gamma_tail(double shape, double z) noexcept nogil:
    cdef double mass = gammaincc(shape, z)
    if mass > TINY:
        return log(mass)
    return (shape - 1) * log(z) - z - lgamma(shape) - log1p((1 - shape) / z)


# Gamma(shape) - z, given that it is positive.
cdef double draw_gamma_excess(Rng rng, double shape, double z) noexcept nogil:
    cdef bint in_tail = z > shape + 0.5 * sqrt(shape)
    cdef double excess = 0, slope = fmax(shape - 1, 0) / z
    cdef int _
    for _ in range(300):  # each try succeeds with probability above 0.15
        if in_tail:
            excess = exponential(rng) / (1 - slope)
            if exponential(rng) > slope * excess - (shape - 1) * log1p(excess / z):
                break
        else:
            excess = gamma(rng, shape) - z
            if excess > 0:
                break
    return excess


cdef class SlabTerm(PriorTerm):
    """The density that `groups` gives x under a threshold or a zero_fraction."""

    cdef GroupTerm groups
    cdef double* log_odds  # of a non-zero group, by kind
    cdef public bint positive  # each non-zero entry then has twice the density
    cdef double log_folding

    def __init__(self, GroupTerm groups not None):
        self.groups = groups

    def prepare(self, shape):
        self.groups.bind(self.label, shape, self.values)
        self.groups.share_parameters(self)
        self.log_odds = self.scratch(self.groups.kinds)

    cdef double log_density(self, const double* x) except? -1 nogil:
        self.hold(x)
        return self.held_log_density()

    cdef int hold(self, const double* x) except -1 nogil:
        self.groups.hold(x)
        self.log_folding = M_LN2 * count_nonzero(self.size, x) if self.positive else 0

    cdef double held_log_density(self) except? -1 nogil:
        return self.groups.held_log_density() + self.log_folding

    cdef double log_unit(self, const double* x) except? -1 nogil:
        return self.groups.log_unit(x)

    # Call it before the methods below, whenever the parameters may have changed.
    cdef void set_odds(self) noexcept nogil:
        cdef Py_ssize_t kind, width
        cdef double cut
        self.groups.set_cuts()
        for kind in range(self.groups.kinds):
            width = self.groups.widths[kind]
            cut = self.groups.cuts[kind] / self.parameters[<int>SCALE]
            self.log_odds[kind] = -log_within(self.groups.base, width, cut) + (
                log_gamma_tail(width, cut) if self.groups.base == LAPLACE
                else log_gamma_tail(0.5 * width, 0.5 * cut * cut)
            )

    # The precision of group b's normal, given its length. For a length of 0, a draw from the slab.
    cdef double draw_precision(self, Rng rng, Py_ssize_t b, double length) noexcept nogil:
        cdef Py_ssize_t kind = self.groups.kind_of[b], width = self.groups.widths[kind], _
        cdef bint gaussian = self.groups.base == GAUSSIAN
        cdef double scale = self.parameters[<int>SCALE], cut = self.groups.cuts[kind] / scale
        cdef double t = length / scale, power = 0, rate = cut if gaussian else 1
        if length == 0 and gaussian:
            t = 2 * draw_gamma_excess(rng, 0.5 * width, 0.5 * cut * cut)
            t /= sqrt(cut * cut + t) + cut
        elif length == 0:
            t = draw_gamma_excess(rng, width, cut)
        for _ in range(width - 1):
            power += uniform(rng) * (cut + t) < cut
        if power:
            rate += gamma(rng, power) / t
        return (gaussian + laplace_precision(rng, t, 1 / rate)) / (scale * scale)
