"""Swaps, births and deaths with the non-zeros integrated out, then a joint draw of them.

The Laplace slab is a scale mixture of normals. Given each non-zero's precision, the marginal
likelihood of a support has a closed form, so correlated columns can trade places freely.
"""

from libc.math cimport exp, log, sqrt

from priorkit_ext.l1ball.columns cimport Columns
from priorkit_ext.l1ball.support cimport Support
from priorkit_ext.l1ball.term cimport BallTerm
from priorkit_ext.move cimport Move
from priorkit_ext.random cimport (
    accept,
    exponential,
    integer_below,
    laplace_precision,
    normal,
    uniform,
)
from priorkit_ext.vector cimport add_scaled, count_nonzero


cdef enum:
    NEIGHBOURS = 8
    OPERATIONS_A_STEP = 400000  # caps the tries of a large support, at about count^2 each


cdef inline double rank_chance(Py_ssize_t rank) noexcept nogil:
    # Proportional to the probability that floor(NEIGHBOURS u^2) is `rank`.
    return sqrt(rank + 1) - sqrt(rank)


cdef class JointRedraw(Move):
    """Acts while at most `capacity` coordinates are non-zero, and keeps to that."""

    cdef Columns columns
    cdef Support support
    cdef BallTerm prior
    cdef const double* plain_squares
    cdef Py_ssize_t* neighbours
    cdef Py_ssize_t* neighbours_known
    cdef double* work
    cdef double* usual_count

    def __init__(self, Columns columns not None, squares, Py_ssize_t capacity):
        super().__init__(columns.posterior)
        self.columns = columns
        self.prior = <BallTerm?>self.posterior.prior
        self.support = Support(columns, capacity)
        self.plain_squares = self.read(squares, columns.size)
        self.neighbours = self.index_scratch(columns.size * NEIGHBOURS)
        self.neighbours_known = self.index_scratch(columns.size)
        self.work = self.scratch(columns.size)
        self.usual_count = self.state.memory("usual_count", 1)
        self.usual_count[0] = 2

    cdef const Py_ssize_t* neighbours_of(self, Py_ssize_t j) except NULL nogil:
        # The columns most correlated with column j, best first, padded with j itself.
        cdef Py_ssize_t* best = self.neighbours + j * NEIGHBOURS
        if self.neighbours_known[j]:
            return best
        cdef const double* products = self.columns.plain_products(j, self.work)
        cdef double scores[NEIGHBOURS]
        cdef double score
        cdef Py_ssize_t i, rank
        for rank in range(NEIGHBOURS):
            best[rank], scores[rank] = j, 0
        for i in range(self.columns.size):
            score = products[i] * (products[i] / self.plain_squares[i])
            rank = NEIGHBOURS - 1
            if i != j and score > scores[rank]:
                while rank > 0 and score > scores[rank - 1]:
                    best[rank], scores[rank] = best[rank - 1], scores[rank - 1]
                    rank -= 1
                best[rank], scores[rank] = i, score
        self.neighbours_known[j] = True
        return best

    cdef double log_birth_odds(self, Py_ssize_t count) noexcept nogil:
        # From `count` to count + 1 members: the prior's ratio, the slab's mass 2 / rate, and
        # the ratio of picking one of count + 1 members to picking one of all coordinates.
        return self.prior.log_growth(count) + log(
            2 * self.columns.size / (self.prior.rate() * (count + 1))
        )

    cdef int try_birth(self) except -1 nogil:
        cdef Py_ssize_t j = integer_below(self.rng, self.columns.size), count = self.support.count
        if self.state.x[j] != 0 or count == self.support.capacity:
            return 0
        cdef double precision = self.prior.rate() * self.prior.rate() / (2 * exponential(self.rng))
        if accept(self.rng, self.log_birth_odds(count) + self.support.weigh_entry(j, precision)):
            self.support.enter(j, precision)
            self.state.x[j] = 1

    cdef int try_death(self) except -1 nogil:
        cdef Py_ssize_t count = self.support.count, k = integer_below(self.rng, count)
        if accept(self.rng, self.support.weigh_exit(k) - self.log_birth_odds(count - 1)):
            self.state.x[self.support.members[k]] = 0
            self.support.remove(k)

    cdef int try_swap(self, bint by_correlation) except -1 nogil:
        cdef Py_ssize_t k = integer_below(self.rng, self.support.count)
        cdef Py_ssize_t i = self.support.members[k], j, rank = 0, back = 0
        cdef double u = uniform(self.rng), precision = self.support.precisions[k]
        if by_correlation:
            rank = <Py_ssize_t>(NEIGHBOURS * u * u)
            j = self.neighbours_of(i)[rank]
        else:  # a symmetric jump on any scale, for columns that have an order
            j = <Py_ssize_t>exp(u * log(self.columns.size))
            j = i + j if uniform(self.rng) < 0.5 else i - j
        if not 0 <= j < self.columns.size or self.state.x[j] != 0:
            return 0
        if not accept(self.rng, self.support.weigh_swap(k, j)):
            return 0
        if by_correlation:
            # The proposal ratio needs j's neighbours, which are costly, so it is a second
            # stage of acceptance (Christen and Fox 2005).
            while back < NEIGHBOURS and self.neighbours_of(j)[back] != i:
                back += 1
            if back == NEIGHBOURS or uniform(self.rng) * rank_chance(rank) > rank_chance(back):
                return 0
        self.support.remove(k)
        self.support.weigh_entry(j, precision)
        self.support.enter(j, precision)
        self.state.x[i], self.state.x[j] = 0, 1

    cdef void draw_values(self) noexcept nogil:
        # L'^-1 (L^-1 b + z)
        cdef Py_ssize_t k
        cdef double* values = self.support.whitened
        cdef const double* row
        for k in range(self.support.count):
            values[k] += normal(self.rng)
        for k in range(self.support.count - 1, -1, -1):
            row = self.support.factor + k * self.support.capacity
            values[k] /= row[k]
            add_scaled(k, -values[k], row, values)
            self.state.x[self.support.members[k]] = values[k]

    cdef int step(self) except -1 nogil:
        # Follows a Sweep, whose noise precisions it shares. Until draw_values, x only marks
        # the members.
        cdef const double* x = self.state.x
        cdef Py_ssize_t j, _, count = count_nonzero(self.columns.size, x)
        cdef double precision, choice, usual = self.usual_count[0]
        if count > self.support.capacity:
            return 0
        self.support.count = 0
        for j in range(self.columns.size):
            if x[j] != 0:
                precision = laplace_precision(self.rng, x[j], 1 / self.prior.rate())
                self.support.weigh_entry(j, precision)
                self.support.enter(j, precision)
        # The number of tries must not depend on the present support, or the move is not exact.
        for _ in range(<Py_ssize_t>(4 + min(2 * usual, OPERATIONS_A_STEP / (usual * usual + 1)))):
            choice = uniform(self.rng)
            if choice < 0.25:
                self.try_birth()
            elif self.support.count == 0:
                continue
            elif choice < 0.5:
                self.try_death()
            else:
                self.try_swap(choice < 0.8)
        self.draw_values()
        self.posterior.moved()
        if self.state.warming_up():
            self.usual_count[0] += 0.02 * (self.support.count - usual)
