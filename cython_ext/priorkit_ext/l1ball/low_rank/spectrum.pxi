"""A random walk on the latent singular values that the threshold hides from the data."""

from libc.math cimport log, sqrt

from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, normal


cdef class HiddenSpectrum(Move):
    cdef LowRankTerm prior

    def __init__(self, Posterior posterior):
        super().__init__(posterior, ("hidden_spectrum",))
        self.prior = <LowRankTerm?>posterior.prior

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t i, j, size = self.prior.short_side, rank = <Py_ssize_t>self.prior.rank[0]
        cdef double* s = self.prior.latent(rank, self.prior.singular_values, self.prior.hidden)
        cdef double old, new, upper, repulsion, log_ratio
        for i in range(rank, size):
            # Neighbours lie about 2 / sqrt(size) apart, and further at the top.
            old = s[i]
            new = old + normal(self.rng) * sqrt(1.5 / size + 0.2 / (1 + i - rank) ** 2)
            upper = self.prior.ceiling() if i == rank else s[i - 1]
            if not (s[i + 1] if i + 1 < size else 0) < new < upper:
                continue
            repulsion = 1
            for j in range(size):
                if j != i:
                    repulsion *= (new - s[j]) * (new + s[j]) / ((old - s[j]) * (old + s[j]))
            log_ratio = self.prior.excess * log(new / old) - 0.5 * (new - old) * (new + old)
            if accept(self.rng, log_ratio + log(repulsion)):
                s[i] = self.prior.hidden[i] = new
        self.state.version += 1
