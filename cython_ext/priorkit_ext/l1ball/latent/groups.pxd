from priorkit_ext.l1ball.latent.ball cimport ProjectedTerm
from priorkit_ext.random cimport Rng


cdef class GroupTerm(ProjectedTerm):
    cdef object label
    # Blocks of one width are of one kind. Under a zero_fraction each kind has its own threshold.
    cdef Py_ssize_t kinds
    cdef const Py_ssize_t* kind_of
    cdef const Py_ssize_t* widths
    cdef double* cuts
    cdef double* quantiles
    cdef double quantiles_at
    # The blocks that are not zero, in the last projection or in the x that is held.
    cdef Py_ssize_t count
    cdef Py_ssize_t* active
    cdef double* active_lengths
    cdef double* zeros  # by kind

    cdef void set_cuts(self) noexcept nogil  # under a radius, from self.threshold
    cdef void find_threshold(self, const double* latent) noexcept nogil
    cdef void hold_blocks(self, const double* x) noexcept nogil
    # The log density of one block of x, which is its log probability if the length is 0.
    cdef double log_block(self, Py_ssize_t kind, double length) noexcept nogil
    # Draw block b of the chain's latent vector, given that of x and its length.
    cdef void lift_block(self, Rng rng, Py_ssize_t b, const double* x, double length) noexcept nogil
    cdef bint inside(self) noexcept nogil  # whether the x that is held is strictly inside the ball
