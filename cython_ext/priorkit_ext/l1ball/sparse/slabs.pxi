"""The l1-ball prior as normal slabs: the Laplace density is a scale mixture of them."""

from libc.math cimport INFINITY, log

from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport exponential, laplace_precision


cdef class DrawSlabs(Move):
    """Fills the arrays that `priorkit.contracts.Slabs` describes."""

    cdef BallTerm prior
    cdef double* precisions
    cdef double* log_odds
    cdef double* log_counts

    def __init__(self, Posterior posterior, precisions, log_odds, log_counts):
        super().__init__(posterior, ())
        self.prior, size = <BallTerm?>posterior.prior, posterior.size
        self.precisions, self.log_odds = self.write(precisions, size), self.write(log_odds, size)
        self.log_counts = self.write(log_counts, size + 1)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t j
        cdef double rate, shared = log(self.prior.sides() / self.prior.rate())
        if self.prior.has_radius():
            self.log_counts[0] = -INFINITY
            for j in range(1, self.state.size):
                self.log_counts[j + 1] = self.log_counts[j] + self.prior.log_growth(j)
        else:
            shared += self.prior.log_growth(0)
        for j in range(self.state.size):
            rate, self.log_odds[j] = self.prior.rate_of(j), shared + self.prior.log_preference(j)
            if self.state.x[j]:
                self.precisions[j] = laplace_precision(self.rng, self.state.x[j], 1 / rate)
            else:
                self.precisions[j] = rate * rate / (2 * exponential(self.rng))
