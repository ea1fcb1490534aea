"""Metropolis moves for change points, under the likelihood itself.

Given the precisions of a scale mixture, a change cannot pass a point and a short pulse cannot
replace a run of outliers. A Hamiltonian path can hardly do either. These moves can.
"""

from libc.math cimport M_PI, exp, log, sqrt

from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, integer_below, normal, uniform
from priorkit_ext.vector cimport copy, count_nonzero, shift, total


cdef enum:
    FARTHEST_SLIDE = 30
    MOST_SLIDES = 100
    LONGEST_PULSE = 8
    PULSES = 20


cdef class _Edit(Move):
    """Tries changes of a few entries. The user's intercept stays, so that they act locally."""

    cdef const double* centres
    cdef double* fit
    cdef double* trial
    cdef double log_likelihood, offset

    def __init__(self, Posterior posterior, centres):
        super().__init__(posterior)
        if centres is not None:
            self.centres = self.read(centres, posterior.size)
        self.fit = self.scratch(posterior.data_size)
        self.trial = self.scratch(posterior.data_size)

    cdef int begin(self) except -1 nogil:
        copy(self.posterior.data_size, self.posterior.fit(), self.fit)
        self.log_likelihood = self.posterior.log_likelihood(self.fit)

    cdef int change(self, int count, const Py_ssize_t* where, const double* by) except -1 nogil:
        cdef int k
        copy(self.posterior.data_size, self.fit, self.trial)
        self.offset = 0
        for k in range(count):
            self.posterior.operator.add_column(where[k], by[k], self.trial)
            if self.centres != NULL:
                self.offset += by[k] * self.centres[where[k]]
        shift(self.posterior.data_size, self.offset, self.trial)

    cdef int decide(self, double log_ratio) except -1 nogil:
        # Returns 1 if the change is accepted. The caller then makes it in x.
        cdef double log_likelihood = self.posterior.log_likelihood(self.trial)
        if not accept(self.rng, log_ratio + log_likelihood - self.log_likelihood):
            return 0
        self.fit, self.trial = self.trial, self.fit
        self.log_likelihood = log_likelihood
        self.posterior.intercept[0] = self.posterior.intercept[0] + self.offset
        return 1


cdef class Slides(_Edit):
    """Moves non-zeros to nearby zeros. Any prior but a `BallTerm` must treat all places alike."""

    cdef BallTerm prior
    cdef double* latent
    cdef Py_ssize_t* members

    def __init__(self, Posterior posterior, centres, latent):
        super().__init__(posterior, centres)
        if isinstance(posterior.prior, BallTerm):
            self.prior = <BallTerm>posterior.prior
        if latent is not None:
            self.latent = self.write(latent, posterior.size)
        self.members = self.index_scratch(posterior.size)

    cdef double log_prior_ratio(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        if self.prior is None:
            return 0
        return self.prior.log_entry(j, self.state.x[i]) - self.prior.log_entry(i, self.state.x[i])

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t i, j, k, _, count = 0
        cdef Py_ssize_t where[2]
        cdef double by[2]
        cdef double* x = self.state.x
        for j in range(self.state.size):
            if x[j] != 0:
                self.members[count] = j
                count += 1
        self.begin()
        for _ in range(min(3 * count, MOST_SLIDES)):  # no slide changes the count
            k = integer_below(self.rng, count)
            i = self.members[k]
            j = <Py_ssize_t>exp(uniform(self.rng) ** 2 * log(FARTHEST_SLIDE))
            j = i + j if uniform(self.rng) < 0.5 else i - j
            if not 0 <= j < self.state.size or x[j] != 0:
                continue
            where[0], where[1], by[0], by[1] = i, j, -x[i], x[i]
            self.change(2, where, by)
            if self.decide(self.log_prior_ratio(i, j)):
                x[i], x[j], self.members[k] = 0, x[i], j
                if self.latent != NULL:
                    self.latent[i], self.latent[j] = self.latent[j], self.latent[i]
        self.posterior.moved()


cdef class Pulses(_Edit):
    """Adds or removes two nearby changes of a series whose increments are x.

    A birth draws the height of the pulse and the small shift of the level after it, which the
    next change takes back. The ends are picked from fixed `chances`, the same for a birth and
    a death, given as cumulative sums that start at 0. `spread` is about that of the noise.
    """

    cdef BallTerm prior
    cdef const double* chances
    cdef double spread

    def __init__(self, Posterior posterior, centres, chances, double spread):
        super().__init__(posterior, centres)
        if posterior.size != posterior.data_size:
            raise ValueError("a series needs one increment for each datum")
        self.prior = <BallTerm?>posterior.prior
        self.chances = self.read(chances, posterior.size + 1)
        self.spread = spread

    cdef Py_ssize_t pick(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        cdef double u = uniform(self.rng)
        cdef double level = (1 - u) * self.chances[first] + u * self.chances[stop]
        cdef Py_ssize_t middle
        while stop - first > 1:
            middle = (first + stop) // 2
            if self.chances[middle] <= level:
                first = middle
            else:
                stop = middle
        return first

    cdef double mean_residual(self, const double* fit, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return (total(j - i, self.posterior.y + i) - total(j - i, fit + i)) / (j - i)

    cdef int try_pulse(self, Py_ssize_t i, Py_ssize_t j) except -1 nogil:
        cdef double* x = self.state.x
        cdef Py_ssize_t size = self.state.size, after = j + 1, k
        cdef Py_ssize_t where[3]
        cdef double by[3]
        cdef double new[3]
        cdef bint birth = x[i] == 0
        cdef Py_ssize_t count = count_nonzero(size, x) - (0 if birth else 2)
        if count == 0 and self.prior.has_radius():
            return 0
        while after < size and x[after] == 0:
            after += 1
        cdef double height_sd = self.spread / sqrt(j - i), shift_sd = self.spread / sqrt(after - j)
        cdef double height = x[i], level = x[i] + x[j], sign = 1 if birth else -1
        cdef double mean = self.mean_residual(self.fit, i, j)  # without the pulse
        if birth:
            height, level = mean + height_sd * normal(self.rng), shift_sd * normal(self.rng)
        where[0], where[1], where[2] = i, j, after
        by[0], by[1], by[2] = sign * height, sign * (level - height), -sign * level
        cdef int changed = 3 if after < size else 2
        self.change(changed, where, by)
        if not birth:
            mean = self.mean_residual(self.trial, i, j)
        cdef double log_ratio = sign * (
            self.prior.log_growth(count) + self.prior.log_growth(count + 1)
            + log(2 * M_PI * height_sd * shift_sd)
            + 0.5 * (((height - mean) / height_sd) ** 2 + (level / shift_sd) ** 2)
        )
        for k in range(changed):
            new[k] = x[where[k]] + by[k] if birth or k == 2 else 0
            log_ratio += self.prior.log_entry(where[k], new[k])
            log_ratio -= self.prior.log_entry(where[k], x[where[k]])
        if self.decide(log_ratio):
            for k in range(changed):
                x[where[k]] = new[k]

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t i, j, _, size = self.state.size
        self.begin()
        for _ in range(PULSES):
            i = self.pick(0, size - 1)
            j = self.pick(i + 1, min(i + 1 + LONGEST_PULSE, size))
            if (self.state.x[i] == 0) == (self.state.x[j] == 0):
                self.try_pulse(i, j)
        self.posterior.moved()
