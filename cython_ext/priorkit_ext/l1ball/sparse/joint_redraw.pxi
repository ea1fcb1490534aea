"""Swaps, births and deaths with the non-zeros integrated out, then a joint draw of them.

The Laplace slab is a scale mixture of normals. Given each non-zero's precision, the marginal
likelihood of a support has a closed form, so correlated columns can trade places freely.
"""

import numpy as np

from libc.math cimport INFINITY, ceil, exp, log, sqrt

from priorkit_ext.move cimport Move
from priorkit_ext.random cimport accept, exponential, integer_below, laplace_precision, uniform
from priorkit_ext.vector cimport total


cdef enum:
    OPERATIONS_A_STEP = 400000  # caps the tries of a large support, at about count^2 each
    FEW_MEMBERS = 8  # a collapsed sweep costs about a plain one for each member
    MOST_COLUMNS_TO_PAIR = 2500  # beyond it, the neighbours of every column would cost too much
    MOST_COLUMNS_TRIED = 1000


cdef double NEARLY_EQUAL = 0.03  # the sine of the angle between two columns
# Where neighbours are dear to find, only members with greater odds than these look for theirs.
cdef double WORTH_A_SWAP = 0.05
# Conditional chances that are found less often than this vary more than the indicators.
cdef double LEAST_SURVEYED = 0.2
# The share of pairs that is still tried where each blind try takes whole products.
cdef double COSTLY_PAIRS = 0.04


cdef struct Usual:
    # Running means over the warm-up, which set the effort.
    double count
    double coherence


cdef class JointRedraw(Move):
    """Acts while at most `capacity` coordinates are non-zero, and keeps to that.

    With a `pace` it does the work of the sweeps too, by `Flips`. `in_order` says that a column's
    neighbours are simply those beside it.
    """

    cdef Pace pace
    cdef Flips flips
    cdef bint in_order
    # The last conditional chances, and then 0 if they are not kept, 1 if stale, and 2 if current.
    cdef double* chances
    cdef Columns columns
    cdef Support support
    cdef Veto veto  # None where the regression is the whole truth
    cdef CollapsedSweep collapsed
    cdef Neighbours neighbours
    cdef double typical_square
    cdef BallTerm prior
    cdef Usual* usual
    cdef const double* log_picks
    cdef double* odds
    cdef Py_ssize_t* odds_step
    cdef Py_ssize_t steps
    cdef double* old_values

    def __init__(
        self, Columns columns not None, squares, Py_ssize_t capacity, Correction correction=None,
        Pace pace=None, bint in_order=False,
    ):
        super().__init__(columns.posterior)
        self.columns = columns
        self.prior = <BallTerm?>self.posterior.prior
        self.support = Support(columns, capacity)
        if self.prior.positive or correction is not None:
            self.veto = Veto(self.support, self.prior.positive, correction)
        self.collapsed = CollapsedSweep(self.support, self.veto)
        self.pace, self.in_order = pace, in_order
        if pace is not None:
            self.flips = Flips(self.collapsed)
        elif self.veto is None and not columns.is_bounded():
            self.chances = self.state.memory("conditional_chances", columns.size + 1)
        scaled = squares * (1 if self.prior.scales is None else np.ravel(self.prior.scales) ** 2)
        self.typical_square = np.median(np.compress(scaled > 0, scaled)) if scaled.any() else 0
        self.neighbours = Neighbours(columns, squares)
        self.log_picks = self.read(np.log(columns.size / np.arange(1, capacity + 1)), capacity)
        self.odds, self.odds_step = self.scratch(capacity), self.index_scratch(capacity)
        self.old_values = self.scratch(capacity)
        self.usual = <Usual*>self.state.memory("usual_support", 2)
        self.usual[0] = Usual(2, 1)

    cdef double log_prior_odds(self, Py_ssize_t count) noexcept nogil:
        # Of count + 1 members against `count`, with the slab's mass 2 / rate. Kept for the step.
        if self.odds_step[count] != self.steps:
            self.odds_step[count] = self.steps
            self.odds[count] = self.prior.log_growth(count) + log(2 / self.prior.rate())
        return self.odds[count]

    cdef double log_pair_odds(self, Py_ssize_t count, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        # A birth picks one of all coordinates, and the death that undoes it one of the members.
        cdef double odds = self.log_prior_odds(count) + self.log_prior_odds(count + 1)
        odds += self.prior.log_preference(i) + self.prior.log_preference(j)
        return odds + self.log_picks[count + 1]

    cdef double new_precision(self, Py_ssize_t j) noexcept nogil:
        return self.prior.rate_of(j) ** 2 / (2 * exponential(self.rng))

    cdef inline bint pairs_neighbours(self) noexcept nogil:
        return self.pace is None and self.columns.size <= MOST_COLUMNS_TO_PAIR

    cdef Py_ssize_t partner(self, Py_ssize_t j) except -1 nogil:
        # The second of a pair, or j for none. Births and deaths both use it, so its odds cancel.
        cdef double u = uniform(self.rng)
        if self.pairs_neighbours() and uniform(self.rng) < 0.3:
            return self.neighbours.pick(j, self.rng)
        return j + <Py_ssize_t>(1 / u) if u * (self.columns.size - j) > 1 + 1e-9 else j

    cdef bint is_approved(self) except -1 nogil:
        return self.veto is None or self.veto.approves(-1)

    cdef int take_back(self, Py_ssize_t j, double precision) except -1 nogil:
        # The last step in undoing a change.
        self.support.add(j, precision)
        if self.veto is not None:
            self.veto.recall()

    cdef int try_pair_birth(self) except -1 nogil:
        # Some columns help only together, like the two edges of a short bump.
        cdef Py_ssize_t i = integer_below(self.rng, self.columns.size), count = self.support.count
        cdef Py_ssize_t j = self.partner(i)
        if j == i or self.state.x[i] != 0 or self.state.x[j] != 0:
            return 0
        if count + 2 > self.support.capacity:
            return 0
        cdef double precision = self.new_precision(i)
        cdef double log_ratio = self.support.weigh_entry(i, precision)
        if log_ratio == -INFINITY:
            return 0
        self.support.enter(i, precision)
        precision = self.new_precision(j)
        log_ratio += self.support.weigh_entry(j, precision)
        if accept(self.rng, log_ratio + self.log_pair_odds(count, i, j)):
            self.support.enter(j, precision)
            if self.is_approved():
                return 0
            self.support.remove(count + 1)
        self.support.remove(count)

    cdef int try_pair_death(self) except -1 nogil:
        cdef Py_ssize_t count = self.support.count, first = integer_below(self.rng, count)
        cdef Py_ssize_t i = self.support.members[first], j = self.partner(i)
        if j == i or self.state.x[j] == 0:
            return 0
        cdef double precision = self.support.precisions[first]
        cdef double log_ratio = self.support.weigh_exit(first) - self.log_pair_odds(count - 2, i, j)
        self.support.remove(first)
        cdef Py_ssize_t second = self.support.place_of(j)
        if accept(self.rng, log_ratio + self.support.weigh_exit(second)) and (
            self.veto is None or self.veto.approves(second)
        ):
            self.support.remove(second)
        else:
            self.take_back(i, precision)

    cdef int try_swap(self, bint by_correlation) except -1 nogil:
        cdef Py_ssize_t k = integer_below(self.rng, self.support.count)
        cdef Py_ssize_t i = self.support.members[k], j
        cdef double precision = self.support.precisions[k]
        cdef double u, odds = INFINITY
        if by_correlation:
            if self.pace is not None:
                odds = self.collapsed.member_odds(k)
            j = self.neighbours.pick(i, self.rng) if odds > WORTH_A_SWAP else i
        else:  # a symmetric jump on any scale, and in a series mostly a near one
            u = uniform(self.rng)
            j = <Py_ssize_t>exp((u * u * u if self.in_order else u) * self.log_picks[0])
            j = i + j if uniform(self.rng) < 0.5 else i - j
        if not 0 <= j < self.columns.size or self.state.x[j] != 0:
            return 0
        # The newcomer takes over the precision, in the units of its own scale.
        cdef double inherited = precision * (self.prior.rates[j] / self.prior.rates[i]) ** 2
        cdef double needed = max(-exponential(self.rng), log(WORTH_A_SWAP) - log(odds))
        needed += self.prior.log_preference(i) - self.prior.log_preference(j)
        if not self.support.weigh_swap(k, j, inherited, self.columns.squares[j]) > needed:
            return 0
        if self.columns.is_bounded() and not (
            self.support.weigh_swap(k, j, inherited, self.columns.square(j)) > needed
        ):
            return 0
        # The proposal ratio needs j's neighbours, which are costly, so it is a second stage of
        # acceptance (Christen and Fox 2005).
        if by_correlation and (
            uniform(self.rng) * self.neighbours.chance(i, j) >= self.neighbours.chance(j, i)
        ):
            return 0
        self.support.remove(k)
        self.support.add(j, inherited)
        if not self.is_approved():
            self.support.remove(self.support.count - 1)
            self.take_back(i, precision)

    cdef int try_change(self) except -1 nogil:
        cdef double choice = uniform(self.rng), pairs = 0.15 if self.in_order else 0.3
        if choice < 2 * pairs and self.columns.is_bounded() and uniform(self.rng) > COSTLY_PAIRS:
            return 0
        if choice < pairs:
            self.try_pair_birth()
        elif self.support.count == 0:
            return 0
        elif choice < 2 * pairs:
            self.try_pair_death()
        else:
            self.try_swap(choice < 0.85 and not self.in_order)

    cdef int learn(self) except -1 nogil:
        cdef Py_ssize_t k, count = self.support.count
        cdef double coherence = 1 if self.in_order else count / (self.columns.rows + 1.0)
        for k in range(0 if self.in_order else count):
            if self.pace is None or self.collapsed.member_odds(k) > 1:
                coherence = max(coherence, self.neighbours.coherence(self.support.members[k]))
        cdef double gain = max(0.05, 1 / (self.state.iteration + 2.0))
        self.usual.count += gain * (count - self.usual.count)
        if count:
            self.usual.coherence += gain * (coherence - self.usual.coherence)

    cdef double collapsed_share(self) noexcept nogil:
        # Where the data say less than the prior its bounds are loose, and it is not needed.
        cdef double gain = self.columns.gain * total(self.columns.rows, self.columns.weights)
        cdef double strength = sqrt(gain / self.columns.rows * self.typical_square)
        cdef double share = min(FEW_MEMBERS / self.usual.count, 1.0)
        share = share if self.pace is None else min(share, self.pace.collapsed_share())
        return min(strength / self.prior.rate(), 1.0) * share

    cdef Py_ssize_t tries(self, double collapsed_share) noexcept nogil:
        # Deaths and swaps choose among the members, and births among all columns.
        cdef double usual = self.usual.count
        cdef double full = usual + min(self.columns.size, MOST_COLUMNS_TRIED) / 16.0
        if self.in_order:
            full = 2 * usual + 6
        full = 2 + min(full, OPERATIONS_A_STEP / (usual * usual + 1))
        # The collapsed sweep does most of this work, except among columns that are nearly equal.
        collapsed_share = collapsed_share if self.pace is None else 1  # so do the flips
        cdef double gap = sqrt(max(1 - self.usual.coherence, 1e-9))
        return <Py_ssize_t>ceil(full * min(max(0.3, 1 - collapsed_share, NEARLY_EQUAL / gap), 1.0))

    cdef int sweep_collapsed(self, double share, double gate) except -1 nogil:
        cdef Py_ssize_t size = self.columns.size
        cdef bint sweeps = uniform(self.rng) < share
        cdef bint learns = self.flips is not None and self.flips.wants_survey()
        if sweeps or learns:
            self.collapsed.survey()
        if learns:
            self.flips.learn(self.rng, self.usual.count)
        if sweeps and self.chances != NULL:
            if self.state.warming_up():  # the choice must not depend on the present state
                self.chances[size] = min(gate, 1.0) * share >= LEAST_SURVEYED
            if self.chances[size] and self.state.iteration + 64 >= self.state.warmup:
                self.collapsed.conditional_chances(self.rng, self.chances)
                self.chances[size] = 2
        if sweeps:
            self.collapsed.sweep(self.rng)

    cdef void give_up(self) noexcept nogil:
        if self.chances != NULL and self.chances[self.columns.size] == 2:
            self.chances[self.columns.size] = 1

    cdef void restore(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.support.count):
            self.state.x[self.support.members[k]] = 0
        for k in range(self.columns.member_count):
            self.state.x[self.columns.members[k]] = self.old_values[k]

    cdef int step(self) except -1 nogil:
        # Follows a Sweep, whose noise precisions it shares. The effort must not depend on the
        # present support, or the move is not exact. Where columns are nearly orthogonal, sweeps
        # alone mix well and it is rarely made.
        cdef const double* x = self.state.x
        cdef Py_ssize_t j, k, _
        cdef double share, need = self.usual.coherence / 0.3
        cdef double gate = max(0.01, need * need * need) if self.pace is None else 1
        if uniform(self.rng) > gate:
            return 0
        self.columns.list_members()
        if self.columns.member_count > self.support.capacity:
            self.give_up()
            return 0
        self.steps += 1
        if self.veto is not None and self.veto.correction is not None:
            self.veto.correction.begin()  # while x still holds values
        self.support.clear()
        for k in range(self.columns.member_count):
            j = self.columns.members[k]
            self.old_values[k] = x[j]
            self.support.add(j, laplace_precision(self.rng, x[j], 1 / self.prior.rate_of(j)))
        if self.veto is not None:
            self.veto.begin(self.old_values)
        share = 1 if self.columns.is_arriving() else self.collapsed_share()
        if self.support.is_resolved:
            self.sweep_collapsed(share, gate)
        if self.flips is not None:
            self.flips.scan(self.rng, self.usual.count)
        for _ in range(self.tries(share)):
            if self.support.is_resolved:
                self.try_change()
        if not self.support.is_resolved:
            self.restore()
            self.give_up()
            return 0
        if self.state.warming_up():
            self.learn()
        if self.veto is None:
            self.support.draw_values(self.rng)
        else:
            self.veto.redraw(self.rng)
            self.veto.write_x()
        self.posterior.moved()
