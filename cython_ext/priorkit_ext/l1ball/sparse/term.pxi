"""The l1-ball prior with a Laplace base, its latent vector integrated out.

Xu and Duan (2022): Theorem 3 given a radius, (4) given a threshold, and (10), whose rate
should read 1/scale + 1/mean, under an exponential radius.
"""

from libc.math cimport INFINITY, exp, expm1, fabs, lgamma, log, log1p

from priorkit_ext.l1ball.parameters cimport RADIUS, SCALE, THRESHOLD, ZERO_FRACTION
from priorkit_ext.nonzeros cimport list_nonzeros
from priorkit_ext.terms cimport PriorTerm
from priorkit_ext.vector cimport count_nonzero

# A norm this close to the radius, relatively, is on the boundary.
cdef double ON_BOUNDARY = 1e-9


cdef double _radius_growth(BallTerm term, Py_ssize_t count) noexcept nogil:
    if count == 0:
        return INFINITY
    cdef double scale = term.parameters[<int>SCALE]
    cdef double odds = (count + 1) / (2 * scale * (term.size - count))
    if count + 1 == term.size:  # the full support takes in the inside of the ball
        odds *= 1 + 1 / (term.radius_rate * scale)
    return odds


cdef double _log_fixed_growth(BallTerm term) noexcept nogil:
    cdef double zero, nonzero
    term._log_shares(&zero, &nonzero)
    return nonzero - zero - log(term.sides() * term.parameters[<int>SCALE])


cdef class BallTerm(PriorTerm):
    # With the radius integrated out, x with c non-zeros has density W(c) exp(-rate |x|_1).
    cdef double radius_rate  # of the radius's exponential hyperprior; 0 without one
    cdef public bint positive  # the non-zeros are then exponential; not under a radius
    cdef Py_ssize_t held_count
    cdef double held_norm
    cdef Py_ssize_t* _nonzeros

    def prepare(self, shape):
        self._nonzeros = self.index_scratch(self.size)

    cdef bint has_radius(self) noexcept nogil:
        return self.parameters[<int>RADIUS] == self.parameters[<int>RADIUS]

    cdef double sides(self) noexcept nogil:
        return 1 if self.positive else 2

    cdef double rate(self) noexcept nogil:
        return 1 / self.parameters[<int>SCALE] + self.radius_rate

    cdef void _log_shares(self, double* zero, double* nonzero) noexcept nogil:
        cdef double fraction = self.parameters[<int>ZERO_FRACTION]
        if fraction == fraction:
            zero[0], nonzero[0] = log(fraction), log1p(-fraction)
        else:
            nonzero[0] = -self.parameters[<int>THRESHOLD] / self.parameters[<int>SCALE]
            zero[0] = log(-expm1(nonzero[0]))

    # W(count + 1) / W(count)
    cdef double growth(self, Py_ssize_t count) noexcept nogil:
        return _radius_growth(self, count) if self.has_radius() else exp(_log_fixed_growth(self))

    cdef double log_growth(self, Py_ssize_t count) noexcept nogil:
        return log(_radius_growth(self, count)) if self.has_radius() else _log_fixed_growth(self)

    # The prior probability of one support of this size, up to a factor that no parameter changes.
    cdef double log_support_probability(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t zeros = self.size - count
        cdef double zero, nonzero, scale = self.parameters[<int>SCALE]
        if not self.has_radius():
            self._log_shares(&zero, &nonzero)
            return count * nonzero + (zeros * zero if zeros else 0)
        if count == 0:
            return -INFINITY
        return (
            log(scale) - count * log(scale * self.rate()) + lgamma(count + 1) + lgamma(zeros + 1)
            + (0 if zeros else log1p(1 / (self.radius_rate * scale)))
        )

    cdef int hold(self, const double* x) except -1 nogil:
        cdef Py_ssize_t k
        cdef double norm = 0
        self.held_count = list_nonzeros(self.size, x, self._nonzeros)
        for k in range(self.held_count):
            norm += fabs(x[self._nonzeros[k]])
        self.held_norm = norm

    cdef double held_log_density(self) except? -1 nogil:
        cdef Py_ssize_t count = self.held_count, zeros = self.size - count
        cdef double scale = self.parameters[<int>SCALE], radius = self.parameters[<int>RADIUS]
        cdef double slab = -count * log(self.sides() * scale) - self.held_norm / scale
        if not self.has_radius():
            return slab + self.log_support_probability(count)
        if fabs(self.held_norm - radius) <= ON_BOUNDARY * radius:
            return slab + log(scale) + lgamma(count + 1) + lgamma(zeros + 1) - lgamma(self.size + 1)
        return slab if zeros == 0 and self.held_norm < radius else -INFINITY

    cdef double log_density(self, const double* x) except? -1 nogil:
        self.hold(x)
        return self.held_log_density()

    cdef double log_unit(self, const double* x) except? -1 nogil:
        return count_nonzero(self.size, x) * log(self.parameters[<int>SCALE])
