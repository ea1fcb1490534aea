"""Random-walk steps, which free a non-zero that has strayed to where a stand-in is far too low."""

cimport cython
from libc.math cimport fabs, sqrt

from priorkit_ext.move cimport Move
from priorkit_ext.random cimport integer_below, normal


@cython.final
cdef class Walk(Move):
    cdef Columns columns
    cdef Correction correction
    cdef BallTerm prior

    def __init__(self, Columns columns not None, Correction correction not None):
        super().__init__(columns.posterior)
        self.columns, self.correction = columns, correction
        self.prior = <BallTerm?>self.posterior.prior

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t j, _
        cdef double old, new
        self.correction.begin()
        self.columns.list_members()
        for _ in range((self.columns.member_count + 7) // 8):
            j = self.columns.members[integer_below(self.rng, self.columns.member_count)]
            old = self.state.x[j]
            new = old + 2.4 * normal(self.rng) / sqrt(
                self.columns.gain * self.columns.square(j) + self.prior.rate_of(j) ** 2
            )
            if new == 0 or (new < 0 and self.prior.positive):
                continue
            self.correction.try_change(j, new - old)
            if self.correction.accepts_directly(self.prior.rate_of(j) * (fabs(old) - fabs(new))):
                self.state.x[j] = new
        self.posterior.moved_with_fit(self.correction.fit)
