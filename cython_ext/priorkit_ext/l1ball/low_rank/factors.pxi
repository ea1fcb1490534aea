"""The factors of the background, and their products with x."""

from priorkit_ext.matrix cimport product
from priorkit_ext.memory cimport Owner
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.vector cimport copy, rescale


cdef enum:  # the sides of the matrix
    SHORT
    LONG


cdef class Factors(Owner):
    # The background as singular vectors and values. All matrices here are stored by rows.
    cdef Posterior posterior
    cdef SumTerm prior
    cdef EvenData data
    cdef int pixel_side
    cdef Py_ssize_t[2] length
    cdef double* vectors[2]  # (max_rank, length)
    cdef double* work[2]  # as large

    def __init__(self, Posterior posterior not None, gains=None):
        self.posterior, self.data = posterior, EvenData(posterior, gains)
        self.prior = <SumTerm?>posterior.prior
        self.pixel_side = SHORT if self.prior.frames > self.prior.pixels else LONG
        self.length[self.pixel_side] = self.prior.pixels
        self.length[1 - self.pixel_side] = self.prior.frames
        self.vectors[self.pixel_side] = self.prior.pixel_vectors
        self.vectors[1 - self.pixel_side] = self.prior.frame_vectors
        for side in range(2):
            self.work[side] = self.scratch(self.prior.max_rank * self.length[side])

    cdef Py_ssize_t rank(self) noexcept nogil:
        return <Py_ssize_t>self.prior.rank[0]

    # out (length[side], count) = factor * x times `count` vectors of the other side.
    cdef void project(
        self, int side, Py_ssize_t count, const double* others, double factor, double* out
    ) noexcept nogil:
        product(
            self.length[side], self.length[1 - side], count, factor,
            self.posterior.state.x, side == self.pixel_side, others, True, 0, out,
        )

    # out = factor * the Gram matrix of x on the short side.
    cdef void gram(self, double factor, double* out) noexcept nogil:
        cdef const double* x = self.posterior.state.x
        cdef bint tall = self.pixel_side == SHORT
        cdef Py_ssize_t size = self.length[<int>SHORT]
        product(size, self.length[<int>LONG], size, factor, x, tall, x, not tall, 0, out)

    # Writes the background into x.
    cdef void compose(self) noexcept nogil:
        cdef Py_ssize_t k, frames = self.prior.frames
        cdef double* scaled = self.work[1 - self.pixel_side]
        copy(self.rank() * frames, self.prior.frame_vectors, scaled)
        for k in range(self.rank()):
            rescale(frames, self.prior.singular_values[k], scaled + k * frames)
        product(
            frames, self.rank(), self.prior.pixels, 1,
            scaled, True, self.prior.pixel_vectors, False, 0, self.posterior.state.x,
        )
