"""A trajectory in the null space of H, where the likelihood is constant.

When the rate follows t, the part of x in the null space is rescaled with t as it flies. That spares
the piston most of the buffeting that makes t slow. In terms of u = x / t and z = -1 / t the walls
stand still, the flight is still straight, and the density is |z|^(rank - 1).
"""

import numpy as np

from libc.math cimport pow

from priorkit_ext.parameter cimport Parameter
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport fill_normal
from priorkit_ext.vector cimport add_scaled, copy, dot, fill, rescale


cdef class NullFlight(Flight):
    """The rows of `basis` span the row space or the null space, whichever is smaller.

    `projector` is on the null space. Rows are padded as the billiard's are. Each step leaves the
    part of x in the row space in `row_part`.
    """

    cdef readonly object row_part
    cdef Py_ssize_t rank, count
    cdef const double* basis
    cdef double* row
    cdef double* weights

    def __init__(
        self,
        Posterior posterior,
        Parameter rate,
        double typical_peak,
        double length,
        Py_ssize_t rank,
        basis,
        projector,
    ):
        cdef Py_ssize_t size = posterior.size, walls = basis.shape[1]
        super().__init__(posterior, Billiard(basis[:0]), rate, typical_peak, length, "null_space")
        self.travel = 4.5
        self.rank, self.count = rank, min(rank, size - rank)
        self.basis = self.read(basis[:self.count], self.count * walls)
        self.billiard.covariance = self.read(projector, size * walls)
        padded = np.zeros(walls)
        self.row, self.row_part = self.write(padded, walls), padded[:size]
        self.weights = self.scratch(size)

    cdef void split(self) noexcept nogil:
        """Find the part of x in the row space, and draw a velocity in the null space."""
        cdef Py_ssize_t k, size = self.posterior.size, walls = self.billiard.walls
        cdef double* position = self.billiard.position
        cdef double* velocity = self.billiard.velocity
        cdef const double* direction
        if self.count == self.rank:
            fill(size, 0, self.row)
            fill_normal(self.rng, size, velocity)
            for k in range(self.count):
                direction = self.basis + k * walls
                add_scaled(walls, dot(walls, direction, position), direction, self.row)
                add_scaled(walls, -dot(walls, direction, velocity), direction, velocity)
            return
        copy(size, position, self.row)
        fill(size, 0, velocity)
        fill_normal(self.rng, self.count, self.weights)
        for k in range(self.count):
            direction = self.basis + k * walls
            add_scaled(walls, -dot(walls, direction, position), direction, self.row)
            add_scaled(walls, self.weights[k], direction, velocity)

    cdef double launch(self, double scale) except? -1 nogil:
        cdef Py_ssize_t size = self.posterior.size
        cdef Piston* piston = &self.billiard.piston
        copy(size, self.state.x, self.billiard.position)
        self.split()
        self.billiard.carried = NULL
        if piston.rate > 0 or self.rank < 2:
            return self.travel * scale
        cdef double wall = piston.start, power = 1 - self.rank
        piston.ceiling = -pow(piston.ceiling / wall, piston.power / power) / wall
        piston.start, piston.low, piston.high = -1 / wall, -1 / piston.low, -1 / piston.high
        piston.power = power
        piston.speed /= scale
        self.billiard.carried = self.row
        rescale(size, 1 / wall, self.billiard.position)
        add_scaled(size, -piston.speed, self.row, self.billiard.velocity)
        return self.travel

    cdef int land(self) except -1 nogil:
        self.state.version += 1  # the fit is as it was
