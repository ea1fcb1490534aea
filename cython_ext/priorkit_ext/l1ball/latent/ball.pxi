"""What all ball priors share: the latent density, and how a radius moves the threshold."""

import numpy as np

from libc.math cimport INFINITY, copysign, exp, fabs, log, sqrt

from priorkit_ext.l1ball.parameters cimport RADIUS, SCALE
from priorkit_ext.latent cimport LatentTerm
from priorkit_ext.memory cimport Owner, fail
from priorkit_ext.parameter cimport Parameter
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport Rng, stream_of
from priorkit_ext.slice cimport SliceMove
from priorkit_ext.vector cimport add_scaled, copy, dot, fill, l1_norm, rescale


cdef class ProjectedTerm(LatentTerm):
    # A latent vector of independent blocks, projected on the ball of some norm. That is the
    # norm's proximal map, at the given threshold or at the one that meets the given radius.
    # Its parameters are those of l1ball/parameters.pxd, with or without the last.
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

    def __init__(self, Base base):
        self.base = base

    def prepare(self, shape):
        self.divide(np.arange(self.size))

    def divide(self, labels):
        """Make blocks of the entries with equal labels, and return their widths."""
        widths = np.unique(labels, return_counts=True)[1]
        self.blocks = len(widths)
        self.starts = self.read_indices(np.append(0, np.cumsum(widths)), self.blocks + 1)
        self.members = self.read_indices(np.argsort(labels, kind="stable"), self.size)
        self.log_constant = 0
        for width, count in zip(*np.unique(widths, return_counts=True)):
            self.log_constant += count * log_normaliser(self.base, width)
        self.lengths = self.scratch(self.blocks)
        self.work = self.scratch(self.size)
        self._local_scales = self.scratch(self.size)
        self._normal = self.scratch(self.size)
        return widths

    cdef bint has_radius(self) noexcept nogil:
        return self.parameters[<int>RADIUS] == self.parameters[<int>RADIUS]

    cdef void measure(self, const double* vector) noexcept nogil:
        cdef Py_ssize_t b, k
        cdef double square
        for b in range(self.blocks):
            if self.blocks == self.size:
                self.lengths[b] = fabs(vector[self.members[b]])
                continue
            square = 0
            for k in range(self.starts[b], self.starts[b + 1]):
                square += vector[self.members[k]] * vector[self.members[k]]
            self.lengths[b] = sqrt(square)

    cdef double latent_log_density(self, const double* latent, double* gradient) except? -1 nogil:
        cdef Py_ssize_t b, k, size = self.size
        cdef double rate = 1 / self.parameters[<int>SCALE], length, slope
        cdef double value = self.log_constant + size * log(rate)
        if self.base == GAUSSIAN:
            if gradient != NULL:
                copy(size, latent, gradient)
                rescale(size, -rate * rate, gradient)
            return value - 0.5 * rate * rate * dot(size, latent, latent)
        if self.blocks == size and self.base != LOCAL_SCALES:
            if gradient != NULL:
                for k in range(size):
                    gradient[k] = copysign(rate, -latent[k])
            return value - rate * l1_norm(size, latent)
        self.measure(latent)
        for b in range(self.blocks):
            length = self.lengths[b]
            value += log_kernel(self.base, rate * length)
            if gradient != NULL:
                slope = rate * kernel_slope(self.base, rate * length) / length if length else 0
                for k in range(self.starts[b], self.starts[b + 1]):
                    gradient[self.members[k]] = slope * latent[self.members[k]]
        return value

    cdef int begin_path(self, Rng rng, double* spreads) except -1 nogil:
        # With the local scales integrated out the density has a pole at 0, which no
        # Hamiltonian path could cross accurately. So a path is given a fresh draw of them.
        cdef Py_ssize_t j
        cdef double scale = self.parameters[<int>SCALE]
        fill(self.size, scale, spreads)
        if self.base == LOCAL_SCALES:
            for j in range(self.size):
                spreads[j] *= draw_local_scale(rng, fabs(self.latent[j]) / scale)
            copy(self.size, spreads, self._local_scales)

    cdef double path_log_density(self, const double* latent, double* gradient) except? -1 nogil:
        if self.base != LOCAL_SCALES:
            return self.latent_log_density(latent, gradient)
        cdef Py_ssize_t j
        cdef double value = 0, rate
        for j in range(self.size):
            rate = copysign(1 / self._local_scales[j], latent[j])
            value -= rate * latent[j]
            if gradient != NULL:
                gradient[j] = -rate
        return value

    cdef double log_unit(self, const double* x) except? -1 nogil:
        return self.size * log(self.parameters[<int>SCALE])

    # The Jacobian of the last projection with its threshold held, which is symmetric. In place.
    cdef int differentiate(self, const double* latent, double* vector) except -1 nogil:
        fail("the ball has no derivative")

    # log det(J + factor (I - J)) for that Jacobian, up to a constant.
    cdef double log_stretch(self, double factor) except? -1 nogil:
        return fail("the ball cannot be stretched")

    cdef int pull_back(
        self, const double* latent, const double* x, double* gradient
    ) except -1 nogil:
        # On a ball of given radius the threshold moves too, so as to keep the norm. With the
        # excess e = latent - x and n = J e, that takes n n' / e'n off the Jacobian J.
        cdef Py_ssize_t size = self.size
        if not self.has_radius():
            return self.differentiate(latent, gradient)
        if self.threshold == 0:
            return 0
        copy(size, latent, self._normal)
        add_scaled(size, -1, x, self._normal)
        self.differentiate(latent, self._normal)
        # e'n = n'n, because J has the eigenvalues 0 and 1 on the parts of e.
        cdef double square = dot(size, self._normal, self._normal)
        cdef double along = dot(size, self._normal, gradient)
        self.differentiate(latent, gradient)
        if square > 0:
            add_scaled(size, -along / square, self._normal, gradient)

    # Draw a block whose length is below `limit` times the scale.
    cdef void draw_block(self, Rng rng, Py_ssize_t b, double limit, double* out) noexcept nogil:
        cdef Py_ssize_t k, first = self.starts[b], width = self.starts[b + 1] - first
        draw_within(rng, self.base, width, limit, self.work)
        for k in range(width):
            out[self.members[first + k]] = self.parameters[<int>SCALE] * self.work[k]

    def call_draw_latent(self, shape, generator):
        cdef Owner call = Owner()
        out = np.empty(shape)
        cdef double* latent = call.write(out, self.size)
        cdef Rng rng = stream_of(generator)
        cdef Py_ssize_t b
        for b in range(self.blocks):
            self.draw_block(rng, b, INFINITY, latent)
        return out


cdef class Stretch(SliceMove):
    """Multiplies the excess latent - x, the threshold and perhaps the scale by one factor.

    That leaves x as it is, so the likelihood has no say, whereas it pins the threshold of a
    given latent vector. The log of the factor is slice-sampled (Liu and Sabatti 2000).
    `threshold` is None under a radius, and `scale` is None to leave the scale alone.
    """

    cdef ProjectedTerm term
    cdef Parameter threshold, scale
    cdef double first_threshold, first_scale
    cdef double* x
    cdef double* excess

    def __init__(
        self, Posterior posterior, ProjectedTerm term not None, Parameter threshold, Parameter scale
    ):
        super().__init__(posterior, ("latent",), 0.5)
        self.term, self.threshold, self.scale = term, threshold, scale
        self.x = self.scratch(term.size)
        self.excess = self.scratch(term.size)

    cdef double log_density_at(self, double point) except? -1 nogil:
        # The one power of the factor is the threshold's Jacobian, given or implied.
        cdef double factor = exp(point), value = point
        if self.threshold is not None:
            self.threshold.value[0] = factor * self.first_threshold
            value += self.threshold.log_hyperprior()
        if self.scale is not None:
            self.scale.value[0] = factor * self.first_scale
            value += point + self.scale.log_hyperprior()
        copy(self.term.size, self.x, self.term.latent)
        add_scaled(self.term.size, factor, self.excess, self.term.latent)
        value += self.term.latent_log_density(self.term.latent, NULL)
        return value + self.term.log_stretch(factor)

    cdef int step(self) except -1 nogil:
        self.term.project(self.term.latent, self.x)
        if self.term.threshold == 0:
            return 0
        copy(self.term.size, self.term.latent, self.excess)
        add_scaled(self.term.size, -1, self.x, self.excess)
        self.first_threshold = self.term.threshold
        self.first_scale = self.term.parameters[<int>SCALE]
        self.draw_from(0)
        self.state.version += 1
