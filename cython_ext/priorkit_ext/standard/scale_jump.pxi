"""Jumps between explanations in which one part or the other takes up a pattern in the data."""

from libc.math cimport INFINITY, exp, fabs, log, sqrt

from priorkit_ext.move cimport Move
from priorkit_ext.parameter cimport Parameter
from priorkit_ext.random cimport accept, integer_below, normal, uniform
from priorkit_ext.vector cimport add_scaled, copy, dot, fill


cdef enum:
    RUNGS = 32

cdef double RUNG_STEP = 0.35  # in the log of the scale


cdef double set_scale(Parameter scale, double value) except? -1 nogil:
    # Returns the log hyperprior of its logarithm.
    if fabs(log(value)) > 300:  # keep clear of overflow
        return -INFINITY
    scale.value[0] = value
    return scale.log_hyperprior() + log(value)


cdef class ScaleJump(Move):
    """Changes the scales of a Gaussian part and of a small rival, and draws both x afresh.

    The Gaussian part's scale takes a wide step. The rival's is then chosen from a ladder of values
    that includes the present one, and its x is drawn. Both are proposed as if its prior were its
    quadratic majorant at zero, which is exact if that prior is normal. `rank` is that of the
    Gaussian part's prior. Either scale may be None.
    """

    cdef IntegratedPart part
    cdef Parameter own_scale, rival_scale
    cdef const double* ridges
    cdef double rank, chance
    cdef Py_ssize_t size
    cdef double* gram
    cdef double* slopes
    cdef double* odds
    cdef double* lower
    cdef double* centre
    cdef double* diagonal
    cdef double* zeros
    cdef double* saved
    cdef double* whitened

    def __init__(
        self,
        IntegratedPart part not None,
        ridges,
        double rank,
        Parameter own_scale,
        Parameter rival_scale,
        double chance,
    ):
        super().__init__(part.rival, ("x", *(rival_scale.updates if rival_scale else ())))
        self.part, self.own_scale, self.rival_scale = part, own_scale, rival_scale
        self.size, self.rank, self.chance = part.rival.size, rank, chance
        self.ridges = self.read(ridges, self.size)
        self.gram, self.slopes = self.scratch(self.size * self.size), self.scratch(self.size)
        self.odds = self.scratch(RUNGS)
        self.lower, self.centre = self.scratch(self.size * self.size), self.scratch(self.size)
        self.diagonal, self.zeros = self.scratch(self.size), self.scratch(self.size)
        self.saved, self.whitened = self.scratch(self.size), self.scratch(part.fit.rows)

    cdef int measure(self) except -1 nogil:
        # The rival's log likelihood is slopes.x - x' gram x / 2. Returns 0 if Q is singular.
        cdef Py_ssize_t j, k
        if self.part.deviance(self.zeros) == INFINITY:
            return 0
        self.part.whiten(self.part.pull)
        for j in range(self.size):
            self.part.column(j, self.whitened)
            self.slopes[j] = self.posterior.operator.column_dot(j, self.part.pull)
            for k in range(j + 1):
                self.gram[j * self.size + k] = self.posterior.operator.column_dot(k, self.whitened)
        return 1

    cdef double prepare_proposal(self) except? -1 nogil:
        # That of x has the precision L L' and the mean L'^-1 centre. Returns its log evidence.
        cdef Py_ssize_t j, k, size = self.size
        cdef double* row
        cdef double value, evidence = self.posterior.log_prior(self.zeros)
        self.posterior.prior.curvature(self.zeros, self.diagonal)
        self.posterior.prior.gradient(self.zeros, self.centre)
        for j in range(size):
            row = self.lower + j * size
            for k in range(j):
                value = self.gram[j * size + k] - dot(k, row, self.lower + k * size)
                row[k] = value / self.lower[k * (size + 1)]
            value = self.gram[j * (size + 1)] + self.diagonal[j] + self.ridges[j] - dot(j, row, row)
            if not 0 < value < INFINITY:
                return -INFINITY
            row[j] = sqrt(value)
            self.centre[j] = (self.centre[j] + self.slopes[j] - dot(j, row, self.centre)) / row[j]
            evidence += 0.5 * self.centre[j] * self.centre[j] - log(row[j])
        return evidence

    cdef double climb(self, double origin, Py_ssize_t home, bint stay) except? -1 nogil:
        # Sets the rival's scale to a rung, of which number `home` is `origin`, and prepares the
        # proposal there. Returns the log of the rung's prior over its chance, or -inf on failure.
        cdef Py_ssize_t k, rung = home
        cdef double best = -INFINITY, whole = 0
        if self.rival_scale is None:
            return 0 if self.prepare_proposal() > -INFINITY else -INFINITY
        for k in range(RUNGS):
            self.odds[k] = set_scale(self.rival_scale, origin * exp((k - home) * RUNG_STEP))
            if self.odds[k] > -INFINITY:
                self.odds[k] += self.prepare_proposal()
            best = max(best, self.odds[k])
        cdef double at_home = self.odds[home] - best
        for k in range(RUNGS):
            self.odds[k] = exp(self.odds[k] - best)
            whole += self.odds[k]
        if not (whole > 0 and (at_home > -INFINITY or not stay)):
            return -INFINITY
        if not stay:
            rung = draw_by_odds(self.rng, RUNGS, self.odds, whole)
        cdef double prior = set_scale(self.rival_scale, origin * exp((rung - home) * RUNG_STEP))
        self.prepare_proposal()
        return prior + log(whole) - (at_home if stay else log(self.odds[rung]))

    cdef void propose(self, double* x) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            x[j] = self.centre[j] + normal(self.rng)
        for j in range(self.size - 1, -1, -1):
            x[j] /= self.lower[j * (self.size + 1)]
            add_scaled(j, -x[j], self.lower + j * self.size, x)

    cdef double log_weight(self, const double* x) except? -1 nogil:
        # The density of x and the scales, with the Gaussian x integrated out, over the proposal's.
        cdef Py_ssize_t j
        cdef double* errors = self.diagonal
        cdef double value = self.posterior.log_prior(x) - self.rank * log(self.part.sd[0])
        fill(self.size, 0, errors)
        for j in range(self.size):
            add_scaled(j + 1, x[j], self.lower + j * self.size, errors)
            value -= log(self.lower[j * (self.size + 1)])
        add_scaled(self.size, -1, self.centre, errors)
        return value + 0.5 * (dot(self.size, errors, errors) - self.part.deviance(x))

    cdef bint jump(self, double own, double rival) except -1 nogil:
        cdef Py_ssize_t home = integer_below(self.rng, RUNGS)
        cdef double before = self.climb(rival, home, True), after = 0
        if before == -INFINITY:
            return False
        before += self.log_weight(self.state.x)
        if self.own_scale is not None:
            before += set_scale(self.own_scale, own)
            after = set_scale(self.own_scale, own * exp(3 * normal(self.rng)))
            if after == -INFINITY or not self.measure():
                return False
        after += self.climb(rival, home, False)
        if after == -INFINITY:
            return False
        self.propose(self.saved)
        return accept(self.rng, after + self.log_weight(self.saved) - before)

    cdef int step(self) except -1 nogil:
        if uniform(self.rng) >= self.chance:
            return 0
        cdef double own = 0 if self.own_scale is None else self.own_scale.value[0]
        cdef double rival = 0 if self.rival_scale is None else self.rival_scale.value[0]
        self.posterior.draw_noise_precisions(self.part.weights)
        if self.measure() and self.jump(own, rival):
            copy(self.size, self.saved, self.state.x)
            return self.part.redraw()
        if self.own_scale is not None:
            self.own_scale.value[0] = own
        if self.rival_scale is not None:
            self.rival_scale.value[0] = rival
