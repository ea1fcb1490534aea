"""A trajectory in the row space of H.

Along each singular direction the likelihood is a normal, and so the marginal of a uniform density
on a slab. Given the slabs, x is uniform on a polytope. The mass matrix H'H / ridge + I lets each
direction cross a good part of its slab or of the box, whichever is narrower.
"""

from libc.math cimport copysign, fabs, floor, log2, sqrt

from priorkit_ext.memory cimport Owner
from priorkit_ext.parameter cimport Parameter
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport exponential, fill_normal
from priorkit_ext.vector cimport add_scaled, copy, dot, fill


cdef enum:
    MOST_SLOTS = 16

# How many standard deviations of the likelihood a unit velocity covers in a trajectory.
cdef double SLAB_TRAVEL = 1.3


cdef class RowFlight(Flight):
    """`velocities(rung)` gives the billiard's speeds and covariance for a ridge of 2^rung.

    Rungs are multiples of `stride`, and `slots` of them are kept at hand. `centres` are the
    coordinates of the least-squares x along the directions, and may be changed between steps.
    """

    cdef object velocities
    cdef list kept
    cdef Py_ssize_t rank, slots, stride
    cdef Py_ssize_t rungs[MOST_SLOTS]
    cdef const double* speeds[MOST_SLOTS]
    cdef const double* covariances[MOST_SLOTS]
    cdef const double* singular_values
    cdef const double* centres

    def __init__(
        self,
        Posterior posterior,
        Parameter rate,
        double typical_peak,
        double length,
        directions,
        singular_values,
        centres,
        velocities,
        Py_ssize_t slots,
        Py_ssize_t stride,
    ):
        super().__init__(posterior, Billiard(directions), rate, typical_peak, length, "row_space")
        self.travel = 2
        self.rank = len(singular_values)
        if not 0 < self.rank <= self.billiard.slabs:
            raise ValueError("each singular value needs a direction")
        self.singular_values = self.read(singular_values, self.rank)
        self.centres = self.write(centres, self.rank)
        self.velocities, self.stride = velocities, max(stride, 1)
        self.slots = min(max(slots, 1), MOST_SLOTS)
        self.kept = [None] * self.slots

    cdef int fetch(self, Py_ssize_t slot, Py_ssize_t rung) except -1 with gil:
        cdef Owner holder = Owner()
        speeds, covariance = self.velocities(rung)
        self.speeds[slot] = holder.read(speeds, self.rank)
        self.covariances[slot] = holder.read(
            covariance, self.posterior.size * (self.billiard.walls + self.billiard.slabs)
        )
        self.kept[slot], self.rungs[slot] = holder, rung

    cdef int choose_velocities(self, double ridge) except -1 nogil:
        # Outside this range the slabs hardly matter, or are thinner than rounding errors.
        cdef double top = 2 * log2(self.singular_values[0])
        cdef double rung = max(top - 100, min(top + 6, log2(ridge)))
        cdef Py_ssize_t level = <Py_ssize_t>floor(rung / self.stride + 0.5)
        cdef Py_ssize_t slot = (level % self.slots + self.slots) % self.slots
        if self.covariances[slot] == NULL or self.rungs[slot] != level * self.stride:
            self.fetch(slot, level * self.stride)
        self.billiard.speeds = self.speeds[slot]
        self.billiard.covariance = self.covariances[slot]

    cdef double launch(self, double scale) except? -1 nogil:
        cdef Py_ssize_t k, size = self.posterior.size, walls = self.billiard.walls
        cdef double* position = self.billiard.position
        cdef double* velocity = self.billiard.velocity
        cdef const double* direction
        cdef double offset, speed, variance
        cdef double noise_variance = 1 / self.posterior.likelihood.noise_precision()
        self.choose_velocities(noise_variance * (SLAB_TRAVEL / (self.travel * scale)) ** 2)
        copy(size, self.state.x, position)
        fill(size, 0, velocity)
        fill_normal(self.rng, self.rank, velocity + walls)
        for k in range(self.rank):  # a slab is measured in units of its own speed
            direction, speed = self.billiard.directions + k * walls, self.billiard.speeds[k]
            offset = dot(walls, direction, position) - self.centres[k]
            variance = noise_variance / (self.singular_values[k] * self.singular_values[k])
            position[walls + k] = offset / speed
            self.billiard.half_widths[k] = (
                sqrt(offset * offset + 2 * variance * exponential(self.rng)) / speed
            )
            add_scaled(walls, speed * velocity[walls + k], direction, velocity)
        # A piston faster than every direction would only rattle against the largest entry.
        cdef Piston* piston = &self.billiard.piston
        speed = 0.5 * self.billiard.speeds[self.rank - 1]
        piston.speed = copysign(min(fabs(piston.speed), speed), piston.speed)
        return self.travel * scale
