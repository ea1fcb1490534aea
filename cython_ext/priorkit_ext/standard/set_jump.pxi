"""A Metropolis jump of a few collinear entries of x, across the valleys of a heavy-tailed prior.

A pattern says which entries of the set are large. The small ones are proposed from a narrow Cauchy
density, and the large ones from the likelihood given all others. A pattern is picked by its rough
posterior mass. The mixture over patterns depends only on the entries outside the set, so this is
an independence sampler (Tierney 1994) on the set, given the noise's precisions.

An inferred noise scale follows the residual: it is multiplied by c = |new residual| / |residual|.
The precisions become w / c^2, so the likelihood changes by c^-n, and the Jacobian is c^power.
"""

from libc.math cimport INFINITY, M_PI, exp, fabs, fmax, log, pow, sqrt, tan

from priorkit_ext.move cimport Move
from priorkit_ext.parameter cimport Parameter
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, normal, uniform
from priorkit_ext.vector cimport add_scaled, copy, fill, rescale, weighted_dot


cdef enum:
    MOST_MEMBERS = 6
    MOST_PATTERNS = 64

LARGEST_SET = MOST_MEMBERS
# The masses are rough, so this share of the proposals ignores them.
cdef double BLIND_SHARE = 0.2


cdef struct Pattern:
    int count  # of large entries
    int order[MOST_MEMBERS]  # the large entries, then the small ones
    double lower[MOST_MEMBERS][MOST_MEMBERS]  # the Cholesky factor of the large ones' H'WH
    double widths[MOST_MEMBERS]  # of the small ones
    double noise  # the sd of the whitened noise


cdef class SetJump(Move):
    """Tries `rate` jumps an iteration, each on a row of `sets`, which is padded with -1.

    A small entry is about `width` in size, times scale^(1 / scale_power) if `scale` is given.
    """

    cdef const Py_ssize_t* sets
    cdef const double* set_chances
    cdef Py_ssize_t set_count
    cdef double rate, width, scale_power, noise_power
    cdef Parameter scale, noise
    cdef double* means
    cdef double* weights
    cdef double* residual
    cdef double* remainder  # the residual without the set, then with its proposed values
    cdef double* columns
    cdef double* jumps
    cdef double log_prior
    # The set in hand, and its H'WH, H'W remainder and remainder'W remainder.
    cdef int size
    cdef double gram[MOST_MEMBERS][MOST_MEMBERS]
    cdef double pulls[MOST_MEMBERS]
    cdef double energy
    cdef Pattern patterns[MOST_PATTERNS]
    cdef double chances[MOST_PATTERNS]

    def __init__(
        self,
        Posterior posterior,
        sets,
        chances,
        double rate,
        double width,
        Parameter scale,
        double scale_power,
        Parameter noise,
        double noise_power,
    ):
        # It does not name the noise scale, which needs its own update too.
        super().__init__(posterior)
        if not (len(sets) and sets[:, 0].min() >= 0 and sets.max() < posterior.size):
            raise ValueError("the sets do not lie within x")
        self.set_count = len(sets)
        self.sets = self.read_indices(sets, self.set_count * MOST_MEMBERS)
        self.set_chances = self.read(chances, self.set_count)
        self.rate, self.width = rate, width
        self.scale, self.scale_power = scale, scale_power
        self.noise, self.noise_power = noise, noise_power
        self.means = self.scratch(posterior.size)
        self.weights = self.scratch(posterior.data_size)
        self.residual = self.scratch(posterior.data_size)
        self.remainder = self.scratch(posterior.data_size)
        self.columns = self.scratch(MOST_MEMBERS * posterior.data_size)
        self.jumps = self.state.statistic("set_jumps", True)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t i, rows = self.posterior.data_size
        cdef int tries = <int>(self.rate + uniform(self.rng)), accepted = 0
        if tries == 0:
            return 0
        self.posterior.draw_noise_precisions(self.weights)
        self.posterior.prior.mixture_mean(self.means)
        self.log_prior = self.posterior.log_prior(self.state.x)
        copy(rows, self.posterior.y, self.residual)
        add_scaled(rows, -1, self.posterior.fit(), self.residual)
        for _ in range(tries):
            i = draw_by_odds(self.rng, self.set_count, self.set_chances, 1)
            accepted += self.jump(self.sets + i * MOST_MEMBERS)
        if accepted:
            self.jumps[0] += accepted
            copy(rows, self.posterior.y, self.remainder)
            add_scaled(rows, -1, self.residual, self.remainder)
            self.posterior.moved_with_fit(self.remainder)

    cdef int jump(self, const Py_ssize_t* members) except -1 nogil:
        cdef Py_ssize_t rows = self.posterior.data_size
        cdef double* x = self.state.x
        cdef double[MOST_MEMBERS] kept, old, new  # the last two are less the prior's mean
        cdef double before, after, log_ratio, log_prior, noise_value = 0
        cdef int j
        self.size = 0
        while self.size < MOST_MEMBERS and members[self.size] >= 0:
            self.size += 1
        for j in range(self.size):
            kept[j] = x[members[j]]
            old[j] = kept[j] - self.means[members[j]]
        self.take_out(members, old)
        if not self.weigh_patterns():
            return False
        self.propose(&self.patterns[draw_by_odds(self.rng, 1 << self.size, self.chances, 1)], new)
        for j in range(self.size):
            add_scaled(rows, -new[j], self.columns + j * rows, self.remainder)
            x[members[j]] = self.means[members[j]] + new[j]
        before = weighted_dot(rows, self.residual, self.weights, self.residual)
        after = weighted_dot(rows, self.remainder, self.weights, self.remainder)

        log_prior = self.posterior.log_prior(x)
        log_ratio = log_prior - self.log_prior + self.log_proposal(old) - self.log_proposal(new)
        if self.noise is None:
            log_ratio += 0.5 * (before - after)
        else:
            noise_value = self.noise.value[0]
            log_ratio += self.stretch_noise(0.5 * log(after / before))
        if not accept(self.rng, log_ratio):
            for j in range(self.size):
                x[members[j]] = kept[j]
            if self.noise is not None:
                self.noise.value[0] = noise_value
            return False
        self.log_prior = log_prior
        copy(rows, self.remainder, self.residual)
        if self.noise is not None:
            rescale(rows, before / after, self.weights)
        return True

    cdef double stretch_noise(self, double log_factor) except? -1 nogil:
        # Returns its part of the log acceptance ratio.
        cdef double log_value = log(self.noise.value[0]) + self.noise_power * log_factor
        cdef double log_ratio = (self.noise_power - self.posterior.data_size) * log_factor
        if not fabs(log_value) < 300:  # keep clear of overflow
            return -INFINITY
        log_ratio -= self.noise.log_hyperprior()
        self.noise.value[0] = exp(log_value)
        return log_ratio + self.noise.log_hyperprior()

    cdef int take_out(self, const Py_ssize_t* members, const double* values) except -1 nogil:
        cdef Py_ssize_t rows = self.posterior.data_size
        cdef double* column
        cdef int i, j
        fill(self.size * rows, 0, self.columns)
        copy(rows, self.residual, self.remainder)
        for j in range(self.size):
            self.posterior.operator.add_column(members[j], 1, self.columns + j * rows)
            add_scaled(rows, values[j], self.columns + j * rows, self.remainder)
        self.energy = weighted_dot(rows, self.remainder, self.weights, self.remainder)
        for j in range(self.size):
            column = self.columns + j * rows
            self.pulls[j] = weighted_dot(rows, column, self.weights, self.remainder)
            for i in range(j + 1):
                self.gram[i][j] = weighted_dot(rows, column, self.weights, self.columns + i * rows)
                self.gram[j][i] = self.gram[i][j]
            self.gram[j][j] *= 1 + 1e-11  # the columns may be dependent

    cdef bint weigh_patterns(self) noexcept nogil:
        cdef int mask, count = 1 << self.size
        cdef double width = self.width, best = -INFINITY, total = 0
        if self.scale is not None:
            width *= pow(self.scale.value[0], 1 / self.scale_power)
        for mask in range(count):
            self.chances[mask] = self.lay_out(&self.patterns[mask], mask, width)
            best = fmax(best, self.chances[mask])
        for mask in range(count):
            self.chances[mask] = exp(self.chances[mask] - best)
            total += self.chances[mask]
        for mask in range(count):
            self.chances[mask] *= (1 - BLIND_SHARE) / total
            self.chances[mask] += BLIND_SHARE / count
        return total > 0  # false for NaN

    cdef double lay_out(self, Pattern* pattern, int mask, double width) noexcept nogil:
        # Returns the pattern's log mass, by Laplace's method under a Cauchy prior of this width.
        cdef int i, j, large = 0, small = self.size
        cdef double[MOST_MEMBERS] centre, unit
        cdef double entry, left, variance, mass = 1
        cdef Py_ssize_t freedom
        for j in range(self.size):
            if mask >> j & 1:
                pattern.order[large] = j
                large += 1
            else:
                small -= 1
                pattern.order[small] = j
        pattern.count = large
        for i in range(large):
            for j in range(i + 1):
                entry = self.gram[pattern.order[i]][pattern.order[j]]
                entry -= _short_dot(j, pattern.lower[i], pattern.lower[j])
                pattern.lower[i][j] = sqrt(entry) if i == j else entry / pattern.lower[j][j]
            centre[i] = self.pulls[pattern.order[i]]
        _solve_lower(pattern, centre)
        left = fmax(self.energy - _short_dot(large, centre, centre), 1e-12 * self.energy)
        freedom = max(self.posterior.data_size - large, 1)
        variance = 1 if self.noise is None else left / freedom
        pattern.noise = sqrt(variance)
        _solve_upper(pattern, centre)
        for i in range(large):
            for j in range(large):
                unit[j] = i == j
            _solve_lower(pattern, unit)
            entry = centre[i] * centre[i] + variance * _short_dot(large, unit, unit)
            mass *= sqrt(2 / M_PI) * pattern.noise / pattern.lower[i][i]
            mass *= width / (width * width + entry)
        for i in range(large, self.size):
            entry = self.gram[pattern.order[i]][pattern.order[i]] / variance
            pattern.widths[i] = width / sqrt(1 + width * width * entry)
            mass *= pattern.widths[i] / width
        if self.noise is None:
            return log(mass) - 0.5 * left
        return log(mass) - 0.5 * self.posterior.data_size * log(left)

    cdef void whiten_pulls(
        self, Pattern* pattern, const double* values, double* out
    ) noexcept nogil:
        # L^-1 H'W (remainder - the fit of the small entries), for the large entries.
        cdef int i, j
        for i in range(pattern.count):
            out[i] = self.pulls[pattern.order[i]]
            for j in range(pattern.count, self.size):
                out[i] -= self.gram[pattern.order[i]][pattern.order[j]] * values[pattern.order[j]]
        _solve_lower(pattern, out)

    cdef void propose(self, Pattern* pattern, double* values) noexcept nogil:
        cdef double[MOST_MEMBERS] large
        cdef int i
        for i in range(pattern.count, self.size):
            values[pattern.order[i]] = pattern.widths[i] * tan(M_PI * (uniform(self.rng) - 0.5))
        self.whiten_pulls(pattern, values, large)
        for i in range(pattern.count):
            large[i] += pattern.noise * normal(self.rng)
        _solve_upper(pattern, large)
        for i in range(pattern.count):
            values[pattern.order[i]] = large[i]

    cdef double log_proposal(self, const double* values) noexcept nogil:
        cdef double[MOST_MEMBERS] gaps
        cdef double density, value, total = 0
        cdef Pattern* pattern
        cdef int mask, i, j
        for mask in range(1 << self.size):
            pattern = &self.patterns[mask]
            density = self.chances[mask]
            self.whiten_pulls(pattern, values, gaps)
            # In units of `width`, so that products stay within range.
            for i in range(pattern.count):
                for j in range(i, pattern.count):
                    gaps[i] -= pattern.lower[j][i] * values[pattern.order[j]]
                gaps[i] /= pattern.noise
                density *= pattern.lower[i][i] * self.width / (pattern.noise * sqrt(2 * M_PI))
            for i in range(pattern.count, self.size):
                value = values[pattern.order[i]] / pattern.widths[i]
                density *= self.width / (M_PI * pattern.widths[i] * (1 + value * value))
            total += density * exp(-0.5 * _short_dot(pattern.count, gaps, gaps))
        return log(total)


cdef inline double _short_dot(int size, const double* a, const double* b) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(size):
        total += a[i] * b[i]
    return total


cdef inline void _solve_lower(Pattern* pattern, double* vector) noexcept nogil:
    cdef int i
    for i in range(pattern.count):
        vector[i] = (vector[i] - _short_dot(i, pattern.lower[i], vector)) / pattern.lower[i][i]


cdef inline void _solve_upper(Pattern* pattern, double* vector) noexcept nogil:
    cdef int i, j
    for i in range(pattern.count - 1, -1, -1):
        for j in range(i + 1, pattern.count):
            vector[i] -= pattern.lower[j][i] * vector[j]
        vector[i] /= pattern.lower[i][i]
