"""Collapsed births and deaths of a few columns, which visit no other.

A zero is tried with a probability q of its own, and enters with the probability R / q. A member
leaves with the probability q / R. Warm-up sets q from the conditional chances, so the effort
goes where the odds are (Griffin, Łatuszyński and Steel 2021).
"""

cimport cython
from libc.math cimport expm1

from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng, exponential, uniform
from priorkit_ext.state cimport State
from priorkit_ext.vector cimport total

# The tries a scan: those spread evenly, and those for each expected member.
cdef double BLIND_TRIES = 8, TRIES_A_MEMBER = 3
# Caps the operations of a scan over a large support.
cdef double OPERATIONS_A_SCAN = 100000, ALWAYS_TRIED = 24


@cython.final
cdef class Flips(Owner):
    cdef CollapsedSweep collapsed
    cdef Support support
    cdef State state
    cdef Py_ssize_t size
    cdef double* hazards  # q = 1 - exp(-hazard). They are summed, from 0.
    cdef double* inclusions
    cdef double* due  # the iteration of the next survey
    cdef double* chances

    def __init__(self, CollapsedSweep collapsed not None):
        self.collapsed, self.support = collapsed, collapsed.support
        self.state, self.size = collapsed.columns.posterior.state, collapsed.columns.size
        self.hazards = self.state.memory("flip_hazards", self.size + 1)
        self.inclusions = self.state.memory("flip_inclusions", self.size)
        self.due, self.chances = self.state.memory("flip_survey", 1), self.scratch(self.size)
        self.sum_hazards(0)

    cdef void sum_hazards(self, double factor) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            self.hazards[j + 1] = self.hazards[j] + min(
                factor * self.inclusions[j] + BLIND_TRIES / self.size, 3.0
            )

    cdef bint wants_survey(self) noexcept nogil:
        return self.state.warming_up() and self.state.iteration >= self.due[0]

    # Follows a survey of the collapsed sweep.
    cdef void learn(self, Rng rng, double usual_count) noexcept nogil:
        cdef Py_ssize_t j
        cdef long long iteration = self.state.iteration
        cdef double gain = 0.6 if iteration < 64 else 0.2
        self.due[0] = iteration + 1 + min(iteration // 2, self.state.warmup // 12)
        self.collapsed.conditional_chances(rng, self.chances)
        for j in range(self.size):
            if self.state.x[j] != 0:  # a sure member needs no tries
                self.chances[j] = min(self.chances[j], 2 * (1 - self.chances[j]))
            self.inclusions[j] += gain * (self.chances[j] - self.inclusions[j])
        # While a chain misses an effect, all columns like it have high odds.
        self.sum_hazards(
            TRIES_A_MEMBER * min((usual_count + 10) / (1 + total(self.size, self.inclusions)), 1.0)
        )

    cdef Py_ssize_t next_tried(self, Py_ssize_t low, double wait) noexcept nogil:
        cdef Py_ssize_t middle, high = self.size
        cdef double level = self.hazards[low] + wait
        while low < high:
            middle = (low + high) // 2
            if self.hazards[middle + 1] > level:
                high = middle
            else:
                low = middle + 1
        return low

    cdef Py_ssize_t next_member(self, Py_ssize_t start) noexcept nogil:
        # Its place, or -1.
        cdef Py_ssize_t k, place = -1, least = self.size
        for k in range(self.support.count):
            if start <= self.support.members[k] < least:
                place, least = k, self.support.members[k]
        return place

    cdef inline double tried_chance(self, Py_ssize_t j, double effort) noexcept nogil:
        return -expm1(effort * (self.hazards[j] - self.hazards[j + 1]))

    cdef int scan(self, Rng rng, double usual_count) except -1 nogil:
        # Under a lower effort both kinds of try are rarer alike.
        cdef double effort = OPERATIONS_A_SCAN / (1 + usual_count ** 3), chance
        effort = min(effort, 1.0, ALWAYS_TRIED / (1 + usual_count))
        cdef Py_ssize_t k, j = 0
        while j < self.size and self.support.is_resolved:
            k = self.next_member(j)
            j = self.next_tried(j, exponential(rng) / effort)
            if k >= 0 and self.support.members[k] <= j:
                j = self.support.members[k]
                chance = self.tried_chance(j, effort) / effort
                if uniform(rng) < effort and uniform(rng) * self.collapsed.member_odds(k) < chance:
                    if self.collapsed.veto is None or self.collapsed.veto.approves(k):
                        self.support.remove(k)
            elif j < self.size:
                chance = self.tried_chance(j, effort) / effort
                self.collapsed.try_birth(j, uniform(rng) * chance, rng)
            j += 1
