"""A sweep of births and deaths, with the values of all the non-zeros integrated out.

A newcomer proposes its precision w as (rate / z)^2 with z normal: its prior, tilted by sqrt(w).
The ratio of the move is then R = growth sqrt(2 pi / pivot) exp(shift^2 / (2 pivot)), which
hazards.pxi can bound. Births succeed with probability R / (1 + R), and deaths with 1 / (1 + R).
"""

from libc.math cimport M_PI, exp, expm1, sqrt

cimport priorkit_ext.exponential  # no-cython-lint (for pk_exp)
from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng, exponential, normal, uniform
from priorkit_ext.vector cimport copy, dot, fill, rescale


cdef extern from * nogil:
    """
    PK_HOT void pk_explain(Py_ssize_t n, const double *restrict overlaps, double square,
        double product, double *restrict pivots, double *restrict shifts)
    {
        for (Py_ssize_t i = 0; i < n; i++) {
            pivots[i] -= square * overlaps[i] * overlaps[i];
            shifts[i] -= product * overlaps[i];
        }
    }
    PK_HOT void pk_inverse_roots(Py_ssize_t n, const double *restrict a, double *restrict out)
    { for (Py_ssize_t i = 0; i < n; i++) out[i] = 1 / sqrt(a[i]); }
    PK_HOT void pk_chances(Py_ssize_t n, const double *restrict pivots,
        const double *restrict squares, double margin, const double *restrict shifts,
        const double *restrict rates, double precision, const double *restrict log_factors,
        double growth, double *restrict out)
    {
        for (Py_ssize_t i = 0; i < n; i++) {
            double left = pivots[i] + margin * squares[i];
            double pivot = (left > 0 ? left : 0) + precision * rates[i] * rates[i];
            double inverse = 1 / pivot, exponent = 0.5 * shifts[i] * shifts[i] * inverse;
            double odds = growth * sqrt(inverse)
                          * pk_exp((exponent < 300 ? exponent : 300) + log_factors[i]);
            out[i] = odds / (1 + odds);
        }
    }
    """
    void find_chances "pk_chances"(
        Py_ssize_t n, const double* pivots, const double* squares, double margin,
        const double* shifts, const double* rates, double precision, const double* log_factors,
        double growth, double* out
    )
    void explain "pk_explain"(
        Py_ssize_t n, const double* overlaps, double square, double product, double* pivots,
        double* shifts
    )
    void inverse_roots "pk_inverse_roots"(Py_ssize_t n, const double* a, double* out)


# Pivots start this much too low, relatively, so that rounding cannot spoil the bounds.
cdef double MARGIN = 1e-7


cdef class CollapsedSweep(Owner):
    cdef Support support
    cdef Veto veto
    cdef Columns columns
    cdef BallTerm prior
    # For every column, as Support.pivot and Support.shift, but with a flat prior.
    cdef double* pivots
    cdef double* shifts
    cdef double* inverse_roots
    cdef double* overlaps
    cdef double* direction

    def __init__(self, Support support not None, Veto veto):
        self.support, self.veto, self.columns = support, veto, support.columns
        self.prior = <BallTerm?>self.columns.posterior.prior
        cdef Py_ssize_t padded = self.columns.padded
        self.pivots, self.shifts = self.scratch(padded), self.scratch(padded)
        self.inverse_roots, self.overlaps = self.scratch(padded), self.scratch(padded)
        self.direction = self.scratch(support.capacity)

    cdef int _explain(self, Py_ssize_t count, double sign, Py_ssize_t start) except -1 nogil:
        # From the columns start:, take away (sign 1) or give back (-1) what the unit vector
        # `direction` explains of them. It is in the whitened space of the first `count` members.
        cdef double gain = self.columns.gain
        cdef double seen = dot(count, self.direction, self.support.whitened)
        self.support.solve_transposed(self.direction, count)
        self.columns.combine(self.support.members, self.direction, count, start, self.overlaps)
        explain(
            self.columns.size - start, self.overlaps + start, sign * gain * gain,
            sign * gain * seen, self.pivots + start, self.shifts + start,
        )

    cdef int _explain_member(self, Py_ssize_t k, Py_ssize_t start) except -1 nogil:
        fill(k, 0, self.direction)
        self.direction[k] = 1
        self._explain(k + 1, 1, start)

    cdef double _ratio(self, Py_ssize_t others, double log_gain, double precision) noexcept nogil:
        return exp(self.prior.log_growth(others) + log_gain) * sqrt(2 * M_PI / precision)

    # R for the member at place k.
    cdef double member_odds(self, Py_ssize_t k) noexcept nogil:
        cdef double log_gain = self.prior.log_factors[self.support.members[k]]
        log_gain -= self.support.weigh_exit(k)
        return self._ratio(self.support.count - 1, log_gain, self.support.precisions[k])

    # Enters j if its R exceeds `needed`, and nothing vetoes that.
    cdef bint try_birth(self, Py_ssize_t j, double needed, Rng rng) except -1 nogil:
        if self.support.count == self.support.capacity:
            return False
        cdef double precision = (self.prior.rate_of(j) / normal(rng)) ** 2
        cdef double log_gain = self.support.weigh_entry(j, precision) + self.prior.log_factors[j]
        if not self._ratio(self.support.count, log_gain, precision) > needed:
            return False
        self.support.enter(j, precision)
        if self.veto is not None and not self.veto.approves(-1):
            self.support.remove(self.support.count - 1)
            return False
        return True

    cdef bint _enters(self, Py_ssize_t j, double chance, Rng rng) except -1 nogil:
        chance *= uniform(rng)
        if not self.try_birth(j, chance / (1 - chance), rng):
            return False
        self._explain_member(self.support.count - 1, j + 1)
        return True

    cdef bint _leaves(self, Py_ssize_t j, Rng rng) except -1 nogil:
        cdef Py_ssize_t k = self.support.place_of(j), count = self.support.count
        if not uniform(rng) * (1 + self.member_odds(k)) < 1:
            return False
        if self.veto is not None and not self.veto.approves(k):
            return False
        copy(count, self.support.leaving, self.direction)
        rescale(count, 1 / sqrt(dot(count, self.direction, self.direction)), self.direction)
        self._explain(count, -1, j + 1)
        self.support.remove(k)
        return True

    # Regresses every column on the support. The next two methods need that first.
    cdef int survey(self) except -1 nogil:
        cdef Py_ssize_t k, size = self.columns.size
        copy(size, self.columns.squares, self.pivots)
        rescale(size, (1 - MARGIN) * self.columns.gain, self.pivots)
        copy(size, self.columns.data_products, self.shifts)
        rescale(size, self.columns.gain, self.shifts)
        for k in range(self.support.count):
            self._explain_member(k, 0)

    # Each coordinate's probability of being a member, given the others and its precision. The
    # mean of that is its inclusion probability, with less variance than the indicator has.
    cdef void conditional_chances(self, Rng rng, double* out) noexcept nogil:
        cdef Py_ssize_t k, size = self.columns.size, count = self.support.count
        if count < size:
            find_chances(
                size, self.pivots, self.columns.squares, MARGIN * self.columns.gain, self.shifts,
                self.prior.rates, (self.prior.rate() / normal(rng)) ** 2, self.prior.log_factors,
                min(self._ratio(count, 0, 1), 1e100), out,
            )
        for k in range(count):
            out[self.support.members[k]] = 1 / (1 + 1 / self.member_odds(k))

    # Gives every coordinate its chance to enter or leave the support, which must be the columns'
    # `members`.
    cdef int sweep(self, Rng rng) except -1 nogil:
        cdef Py_ssize_t j, size = self.columns.size
        cdef const Py_ssize_t* member = self.columns.members
        cdef bint changed = True
        cdef Clock clock
        clock.gain, clock.factor = 1, 0
        j = 0
        while j < size:
            if changed:
                inverse_roots(size - j, self.pivots + j, self.inverse_roots + j)
                if self.support.count < size:
                    clock.factor = self._ratio(self.support.count, 0, 1) * self.prior.largest_factor
            clock.left = exponential(rng)
            j = next_due(&clock, j, member[0], self.shifts, self.inverse_roots)
            if j == size or self.columns.squares[j] == 0:  # a plain sweep draws these exactly
                changed = False
            elif j == member[0]:
                changed = self._leaves(j, rng)
            else:
                changed = self._enters(j, -expm1(-clock.hazard), rng)
            member += j == member[0]
            j += 1
