"""The group ball as normal slabs, for a sampler that knows nothing else of it."""

from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior


cdef class DrawGroupSlabs(Move):
    """Fills the arrays that `priorkit.contracts.Slabs` describes."""

    cdef SlabTerm slab
    cdef double* precisions
    cdef double* log_odds

    def __init__(self, Posterior posterior, precisions, log_odds):
        super().__init__(posterior, ())
        self.slab = <SlabTerm?>posterior.prior
        self.precisions = self.write(precisions, posterior.size)
        self.log_odds = self.write(log_odds, self.slab.groups.blocks)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t b, k
        cdef double precision
        self.slab.set_odds()
        self.slab.groups.measure(self.state.x)
        for b in range(self.slab.groups.blocks):
            self.log_odds[b] = self.slab.log_odds[self.slab.groups.kind_of[b]]
            precision = self.slab.draw_precision(self.rng, b, self.slab.groups.lengths[b])
            for k in range(self.slab.groups.starts[b], self.slab.groups.starts[b + 1]):
                self.precisions[self.slab.groups.members[k]] = precision
