"""Hands an effect from a column of one sparse part to a like column of another."""

from libc.math cimport fabs, log

from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, uniform
from priorkit_ext.vector cimport copy


cdef class Handover(Move):
    """For each pair with one non-zero, tries (t, 0) <-> (0, ratio t), whose Jacobian is |ratio|.

    `own` is the other part. Pair k joins its entry own_entries[k] with entries[k] of this one.
    """

    cdef Posterior own
    cdef const Py_ssize_t* own_entries
    cdef const Py_ssize_t* entries
    cdef const double* ratios
    cdef Py_ssize_t count
    cdef double* fit  # of this part, plus the change in the other's
    cdef double* trial

    def __init__(self, Posterior posterior, Posterior own not None, own_entries, entries, ratios):
        super().__init__(posterior)
        if own.data_size != posterior.data_size or not (
            0 <= min(own_entries) <= max(own_entries) < own.size
            and 0 <= min(entries) <= max(entries) < posterior.size
        ):
            raise ValueError("the pairs do not fit the parts")
        self.own, self.count = own, len(ratios)
        self.own_entries = self.read_indices(own_entries, self.count)
        self.entries = self.read_indices(entries, self.count)
        self.ratios = self.read(ratios, self.count)
        self.fit, self.trial = self.scratch(own.data_size), self.scratch(own.data_size)

    cdef double log_density(self, const double* fit) except? -1 nogil:
        cdef double total = self.posterior.log_likelihood(fit)
        return total + self.own.log_prior(self.own.state.x) + self.posterior.log_prior(self.state.x)

    cdef int try_pair(self, Py_ssize_t i, Py_ssize_t j, double ratio) except -1 nogil:
        cdef double* own = self.own.state.x
        cdef double* x = self.state.x
        cdef double before = own[i], other = x[j]
        cdef double log_ratio = log(fabs(ratio)) * (1 if before else -1)
        log_ratio -= self.log_density(self.fit)
        own[i], x[j] = other / ratio, before * ratio
        copy(self.own.data_size, self.fit, self.trial)
        self.own.operator.add_column(i, own[i] - before, self.trial)
        self.posterior.operator.add_column(j, x[j] - other, self.trial)
        if accept(self.rng, log_ratio + self.log_density(self.trial)):
            self.fit, self.trial = self.trial, self.fit
            self.own.moved()
            self.posterior.moved()
        else:
            own[i], x[j] = before, other

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t i, j, k
        copy(self.own.data_size, self.posterior.fit(), self.fit)
        for k in range(self.count):
            i, j = self.own_entries[k], self.entries[k]
            # Without the coin, an even trade would be undone by the other part's move each time.
            if (self.own.state.x[i] == 0) != (self.state.x[j] == 0) and uniform(self.rng) < 0.5:
                self.try_pair(i, j, self.ratios[k])
