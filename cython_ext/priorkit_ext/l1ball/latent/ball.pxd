from priorkit_ext.l1ball.latent.base cimport Base
from priorkit_ext.latent cimport LatentTerm
from priorkit_ext.random cimport Rng


cdef class ProjectedTerm(LatentTerm):
    # A latent vector of independent blocks, projected on the ball of some norm. That is the
    # norm's proximal map, at the given threshold or at the one that meets the given radius.
    # Its parameters are those of l1ball/term.pxd, with or without the last.
    cdef Base base
    cdef Py_ssize_t blocks
    # Block b is the entries members[starts[b]:starts[b + 1]].
    cdef const Py_ssize_t* starts
    cdef const Py_ssize_t* members
    cdef double log_constant
    cdef double threshold  # of the last projection; 0 if that was inside the ball
    cdef double* lengths  # of each block, from the last call of measure
    cdef double* work
    cdef double* _local_scales
    cdef double* _normal

    cdef bint has_radius(self) noexcept nogil
    cdef void measure(self, const double* vector) noexcept nogil
    # Draw a block whose length is below `limit` times the scale.
    cdef void draw_block(self, Rng rng, Py_ssize_t b, double limit, double* out) noexcept nogil
    # The Jacobian of the last projection with its threshold held, which is symmetric. In place.
    cdef int differentiate(self, const double* latent, double* vector) except -1 nogil
    # log det(J + factor (I - J)) for that Jacobian, up to a constant.
    cdef double log_stretch(self, double factor) except? -1 nogil
