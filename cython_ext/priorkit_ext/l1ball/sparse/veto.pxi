"""A second stage of acceptance for collapsed moves, for what their Gaussian regression leaves out.

The support then carries values. A newcomer draws its value with the other members integrated out,
and they shift by what it explains of them; a death undoes that. The ratio of such a move is the
collapsed one, times that of whatever was left out (Christen and Fox 2005).
"""

cimport cython

from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng, integer_below, normal


cdef enum:
    SINGLE_REDRAWS = 6


@cython.final
cdef class Veto(Owner):
    cdef Support support
    cdef bint positive
    cdef Correction correction  # None if the likelihood is that of the regression
    cdef double* spread  # zero between uses
    cdef double* approved  # the members' values, by column

    def __init__(self, Support support not None, bint positive, Correction correction):
        self.support, self.positive, self.correction = support, positive, correction
        self.spread = self.scratch(support.columns.size)
        self.approved = self.scratch(support.columns.size)
        support.carries_values = True

    # Takes the values that the members have now, in their order.
    cdef int begin(self, const double* values) except -1 nogil:
        self._keep(values)
        self.recall()

    cdef void _keep(self, const double* values) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.support.count):
            self.approved[self.support.members[k]] = values[k]

    # Gives the members the values that were last approved.
    cdef void recall(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.support.count):
            self.support.values[k] = self.approved[self.support.members[k]]
        self.support.carry(self.support.values)

    # Judges the support as it stands, or as it would be without the member at the place `leaving`,
    # which weigh_exit must have weighed last. Pass -1 for none.
    cdef bint approves(self, Py_ssize_t leaving) except -1 nogil:
        cdef Py_ssize_t k
        cdef const double* values = self.support.carried_values(leaving)
        for k in range(self.support.count):
            if self.positive and k != leaving and not values[k] > 0:
                return False
        if self.correction is not None:
            for k in range(self.support.count):
                self.spread[self.support.members[k]] = values[k]
            self.correction.try_x(self.spread)
            for k in range(self.support.count):
                self.spread[self.support.members[k]] = 0
            if not self.correction.accepts():
                return False
        self._keep(values)
        return True

    # Tries new values for all members, and then for a few of them with the others following.
    cdef int redraw(self, Rng rng) except -1 nogil:
        cdef Py_ssize_t j, k, _, count = self.support.count
        cdef double precision
        for k in range(count):
            self.support.carried[k] = self.support.whitened[k] + normal(rng)
        if not self.approves(-1):
            self.recall()
        for _ in range(min(count, SINGLE_REDRAWS)):
            k = integer_below(rng, count)
            j, precision = self.support.members[k], self.support.precisions[k]
            self.support.remove(k)
            self.support.add(j, precision)
            if not (self.support.is_resolved and self.approves(-1)):
                self.recall()

    cdef void write_x(self) noexcept nogil:
        cdef Py_ssize_t j, k
        for k in range(self.support.count):
            j = self.support.members[k]
            self.support.columns.posterior.state.x[j] = self.approved[j]
