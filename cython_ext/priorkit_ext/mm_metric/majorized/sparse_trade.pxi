"""The trade with a rival whose entries are mostly zero: reversible jumps (Green 1995).

An atom's new value is normal about the one that suits the smooth-lp part best. That is sought from
the state in which the rival's entry is 0, which a birth and its death share.
"""

from libc.math cimport M_PI, fabs, log, sqrt

from priorkit_ext.random cimport accept, normal, uniform
from priorkit_ext.vector cimport fill

# The share of the atoms that a step tries. Each costs as much as a gradient in its pixels.
cdef double TRIED_SHARE = 0.25
# The majorant bends more than the penalty, so the proposal is this much wider.
cdef double WIDENING = 1.4
cdef int MOST_DESCENTS = 6


cdef struct Along:  # the penalty at a jump, its slope downhill, and its majorant's curvature
    double penalty, gradient, curvature


cdef class SparseTrade(AtomMove):
    cdef double log_prior  # the rival's

    cdef Along along(self, Py_ssize_t count, double jump) noexcept nogil:
        cdef double unit = 1 / (self.prior.parameters[0] * self.prior.parameters[0])
        cdef double level, penalty, weight
        cdef Along found = Along(0, 0, 0)
        cdef Touched* t
        cdef Py_ssize_t i
        for i in range(count):
            t = self.touched + i
            t.square = max(self.prior.squares[t.group] + jump * (2 * t.slope + jump * t.length), 0)
            level = unit * t.square + self.prior.floor
            penalty = half_power(level, self.prior.p)
            weight = unit * self.prior.p * penalty / level
            found.penalty += penalty
            found.gradient -= weight * (t.slope + jump * t.length)
            found.curvature += weight * t.length
        return found

    cdef int try_atom(self, Py_ssize_t k) except -1 nogil:
        cdef double* other = self.rival.state.x
        cdef double old = other[k], new = 0, best = old, step, sd, log_ratio, log_prior
        cdef Py_ssize_t _, count = self.gather(k)
        cdef Along here = self.along(count, old)
        if not here.curvature > 0:  # the prior is flat along this atom
            return 0
        log_ratio = here.penalty if old == 0 else self.along(count, 0).penalty
        for _ in range(MOST_DESCENTS):
            step, sd = here.gradient / here.curvature, WIDENING / sqrt(here.curvature)
            best += step
            if fabs(step) < sd:
                break
            here = self.along(count, best)
        best = old - best
        # A non-zero leaves or is drawn anew, each half the time.
        if old == 0 or uniform(self.rng) < 0.5:
            new = best + sd * normal(self.rng)
            log_ratio += 0.5 * ((new - best) / sd) ** 2 + log(sd * sqrt(2 * M_PI) / 2)
        if old != 0:
            log_ratio -= 0.5 * ((old - best) / sd) ** 2 + log(sd * sqrt(2 * M_PI) / 2)
        other[k] = new
        log_prior = self.rival.log_prior(other)
        log_ratio += log_prior - self.log_prior - self.along(count, old - new).penalty
        if accept(self.rng, log_ratio):
            self.log_prior, self.jumps[k] = log_prior, old - new
            self.take(k, count, old - new)
        else:
            other[k] = old

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t k
        self.prior.analyse(self.state.x)
        self.log_prior = self.rival.log_prior(self.rival.state.x)
        fill(self.rival.size, 0, self.jumps)
        for k in range(self.rival.size):
            if uniform(self.rng) < TRIED_SHARE:
                self.try_atom(k)
        self.hand_over()
