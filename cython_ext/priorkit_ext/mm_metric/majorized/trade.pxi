"""Trades between a smooth-lp part and another part, which leave the sum of their fits as it is.

The data pin that sum, so steps of either part alone are no larger than the noise. Here the other
part's entry k falls by t while x gains t times its atom, and only the two priors have a say.
"""

from libc.math cimport INFINITY

from priorkit_ext.maps cimport LinearMap
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.vector cimport add_scaled


cdef class AtomMove(SiteMove):
    """The columns of `atoms` are the directions."""

    cdef Posterior rival
    cdef LinearMap atoms
    cdef double* jumps
    cdef double* change

    def __init__(
        self, Posterior posterior, Posterior rival not None, LinearMap atoms not None, starts, rows,
        entries, double relaxation,
    ):
        super().__init__(posterior, rival.size, starts, rows, entries, relaxation)
        if (atoms.rows, atoms.columns) != (posterior.size, rival.size):
            raise ValueError("the atoms do not fit the parts")
        self.rival, self.atoms = rival, atoms
        self.jumps, self.change = self.scratch(rival.size), self.scratch(posterior.size)

    # Adds to x the `jumps` that the rival has given up.
    cdef int hand_over(self) except -1 nogil:
        self.atoms.forward(self.jumps, self.change)
        add_scaled(self.posterior.size, 1, self.change, self.state.x)
        self.posterior.moved()
        self.rival.moved()


cdef class Trade(AtomMove):
    """The rival's prior is a scale mixture."""

    cdef double* precisions
    cdef double* means

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.precisions, self.means = self.scratch(self.rival.size), self.scratch(self.rival.size)

    cdef int step(self) except -1 nogil:
        cdef double* other = self.rival.state.x
        cdef Py_ssize_t k
        self.rival.prior.draw_precisions(other, self.rng, self.precisions)
        self.rival.prior.mixture_mean(self.means)
        self.prior.analyse(self.state.x)
        for k in range(self.rival.size):
            self.jumps[k] = self.draw_jump(
                k, self.precisions[k], self.precisions[k] * (other[k] - self.means[k]), INFINITY
            )
            other[k] -= self.jumps[k]
        self.hand_over()
