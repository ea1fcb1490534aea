"""Moves some entries of a rival part's x, while a Gaussian part makes up for them."""

from libc.math cimport copysign, exp, fmax, fmin, sqrt

from priorkit_ext.move cimport Move
from priorkit_ext.random cimport Rng, accept, exponential, normal, uniform
from priorkit_ext.vector cimport add_scaled, dot, fill


cdef class Exchange(Move):
    """Updates up to `capacity` entries, with the Gaussian part integrated out.

    The prior must have a density over those entries. `ridges` are precisions too small to matter,
    one for each entry, and zero where its column is. A slice shrinks at most `shrinks` times.
    `squares` is about the diagonal of the rival's H'H.
    Warm-up measures how much of every `stride`-th column the Gaussian part can take over.
    """

    cdef IntegratedPart part
    cdef const double* ridges
    cdef Py_ssize_t capacity, count, shrinks, stride, rows
    cdef double log_prior
    # From warm-up: the chance of a step; by column, the share that is taken over and h'Mh / mean W.
    cdef double* chance
    cdef double* shares
    cdef double* squares
    cdef Py_ssize_t* chosen
    cdef double* odds
    cdef double* whitened
    # For the chosen entries the log likelihood of a change d is slopes.d - d' gram d / 2.
    cdef double* gram
    cdef double* slopes
    cdef double* directions
    cdef double* pushes
    cdef double* saved

    def __init__(
        self,
        IntegratedPart part not None,
        ridges,
        squares,
        Py_ssize_t capacity,
        Py_ssize_t shrinks,
        Py_ssize_t stride,
    ):
        super().__init__(part.rival)
        cdef Py_ssize_t size = part.rival.size
        if min(capacity, stride) < 1:
            raise ValueError("the capacity and the stride must be positive")
        self.part, self.ridges, self.rows = part, self.read(ridges, size), part.fit.rows
        self.capacity, self.shrinks, self.stride = capacity, shrinks, stride
        self.chance = self.state.memory("exchange_chance", 1)
        self.shares = self.state.memory("exchange_shares", size)
        self.squares = self.state.memory("exchange_squares", size)
        self.chance[0] = 1
        fill(size, 1, self.shares)
        copy(size, self.read(squares, size), self.squares)
        self.chosen, self.odds = self.index_scratch(max(size, capacity)), self.scratch(size)
        self.whitened = self.scratch(self.rows)
        self.gram, self.slopes = self.scratch(capacity * capacity), self.scratch(capacity)
        self.directions = self.scratch(capacity * capacity)
        self.pushes, self.saved = self.scratch(capacity * capacity), self.scratch(capacity)

    cdef double mean_weight(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef double whole = 0
        for i in range(self.rows):
            whole += self.part.weights[i]
        return whole / self.rows

    cdef int survey(self) except -1 nogil:
        cdef Py_ssize_t j, size = self.state.size, measured = -self.stride
        cdef double square = 0, share = 0, competition = 0, weight = self.mean_weight()
        for j in range(size):
            if self.ridges[j] == 0:
                self.shares[j] = 0
                continue
            if j >= measured + self.stride:
                square, measured = self.part.column(j, self.whitened), j
                share = fmax(1 - square / self.part.plain_square(), 0)
            self.shares[j] = 0.5 * (self.shares[j] + share)
            self.squares[j] = square / weight * self.ridges[j] / self.ridges[measured]
            if size <= self.capacity:  # together, a few columns may compete far more than each
                competition += self.shares[j]
            else:
                competition = fmax(competition, self.shares[j])
        self.chance[0] = fmin(fmax(4 * competition * competition, 0.03), 1)

    cdef int change_support(self) except -1 nogil:
        return 0

    cdef void choose(self) noexcept nogil:
        # Fills `chosen`, in a way that no change of their values affects.
        cdef Py_ssize_t j, k, _, size = self.state.size
        cdef double whole = 0
        self.count = 0
        if size <= self.capacity:
            for j in range(size):
                self.chosen[self.count] = j
                self.count += self.ridges[j] > 0
            return
        for j in range(size):
            self.odds[j] = (self.ridges[j] > 0) * (self.shares[j] * self.shares[j] + 1e-6)
            whole += self.odds[j]
        for _ in range(self.capacity):
            j, k = draw_by_odds(self.rng, size, self.odds, whole), 0
            self.chosen[self.count] = j
            while self.chosen[k] != j:
                k += 1
            self.count += k == self.count

    cdef int slide(self, const double* direction, const double* push) except -1 nogil:
        # Slices the likelihood and the prior separately. The first slice is a known interval.
        cdef Py_ssize_t k, _, count = self.count
        cdef double* x = self.state.x
        cdef double precision = dot(count, direction, push), amount, density
        if not precision > 0:
            return 0
        cdef double centre = dot(count, direction, self.slopes) / precision
        cdef double reach = sqrt(centre * centre + 2 * exponential(self.rng) / precision)
        cdef double low = centre - reach, high = centre + reach
        cdef double level = self.log_prior - exponential(self.rng)
        for k in range(count):
            self.saved[k] = x[self.chosen[k]]
        for _ in range(self.shrinks):
            amount = low + (high - low) * uniform(self.rng)
            for k in range(count):
                x[self.chosen[k]] = self.saved[k] + amount * direction[k]
            density = self.posterior.log_prior(x)
            if density > level:
                self.log_prior = density
                add_scaled(count, -amount, push, self.slopes)
                return 0
            if amount < 0:
                low = amount
            else:
                high = amount
        for k in range(count):
            x[self.chosen[k]] = self.saved[k]

    cdef int stretch(self, Py_ssize_t k) except -1 nogil:
        # A change by a factor leads into and out of a spike at zero.
        cdef double* entry = self.state.x + self.chosen[k]
        cdef const double* push = self.gram + k * self.count
        cdef double before = entry[0], log_factor = 2 * normal(self.rng)
        entry[0] = before * copysign(exp(log_factor), uniform(self.rng) - 0.25)
        cdef double amount = entry[0] - before, density = self.posterior.log_prior(self.state.x)
        cdef double gain = amount * (self.slopes[k] - 0.5 * amount * push[k])
        if accept(self.rng, gain + density - self.log_prior + log_factor):
            self.log_prior = density
            add_scaled(self.count, -amount, push, self.slopes)
        else:
            entry[0] = before

    cdef int change_values(self) except -1 nogil:
        cdef Py_ssize_t k, m, count = self.count
        cdef double* direction
        cdef double* push
        cdef double length, overlap
        for k in range(count):
            self.part.column(self.chosen[k], self.whitened)
            self.slopes[k] = self.posterior.operator.column_dot(self.chosen[k], self.part.pull)
            for m in range(k + 1):
                overlap = self.posterior.operator.column_dot(self.chosen[m], self.whitened)
                self.gram[k * count + m] = self.gram[m * count + k] = overlap
        # First each entry alone, then directions that are all but independent in the likelihood.
        for k in range(count):
            direction = self.directions + k * count
            fill(count, 0, direction)
            direction[k] = 1
            self.stretch(k)
            self.slide(direction, self.gram + k * count)
        for k in range(count):
            direction, push = self.directions + k * count, self.pushes + k * count
            for m in range(count):
                push[m] = dot(count, self.gram + m * count, direction)
            if k:
                self.slide(direction, push)
            length = dot(count, direction, push)
            for m in range(k + 1):
                length += self.ridges[self.chosen[m]] * direction[m] * direction[m]
            for m in range(k + 1, count):
                add_scaled(count, -push[m] / length, direction, self.directions + m * count)

    cdef int step(self) except -1 nogil:
        cdef long long iteration = self.state.iteration
        cdef bint due = self.state.warming_up() and (iteration & (iteration - 1)) == 0
        due = due and not 0 < iteration < 16
        if not (due or uniform(self.rng) < self.chance[0]) or not self.part.begin():
            return 0
        if due:
            self.survey()
        self.log_prior = self.posterior.log_prior(self.state.x)
        self.change_support()
        self.choose()
        self.change_values()
        self.part.follow()
