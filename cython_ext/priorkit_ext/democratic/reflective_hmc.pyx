"""One trajectory of reflective Hamiltonian Monte Carlo, and its tuning.

exp(-rate max|x|) is the marginal of rate exp(-rate t) on the box |x_i| <= t. Along each singular
direction of H the likelihood is a normal, and so the marginal of a uniform density on a slab.
Given the slabs, x is uniform on a polytope, where Hamilton's flow is a billiard: it needs no step
size. An inferred rate follows t with their product fixed, since each pins the other; the flow then
sees the potential (N + 1) log t, and a Metropolis test adds the hyperprior.
"""

from libc.math cimport INFINITY, exp, fabs, floor, log, log2, sqrt

from priorkit_ext.adaptation cimport acceptance_probability
from priorkit_ext.democratic.billiard cimport Billiard, Piston
from priorkit_ext.democratic.term cimport max_norm
from priorkit_ext.memory cimport Owner
from priorkit_ext.move cimport Move
from priorkit_ext.parameter cimport Parameter
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, exponential, fill_normal, uniform
from priorkit_ext.vector cimport add_scaled, copy, dot


cdef enum:
    MOST_SLOTS = 16

import os
cdef double SLAB_TRAVEL = float(os.environ.get("SLAB", 1.3))
cdef double PISTON_TRAVEL = float(os.environ.get("PISTON", 2))
cdef double PISTON_MOST = float(os.environ.get("PMOST", 4))
cdef double WALL_TRAVEL = float(os.environ.get("WALL", 2))
# Speeds must not depend on t, which moves, but t may range over decades. So log t is cut into
# cells of this width, each with its own speeds, and a trajectory stays in its cell.
cdef double CELL = log(4.0)


cdef struct Tuning:
    double log_peak  # the mean of log t
    double peak_variance  # that of log max|x|
    double pace  # shortens trajectories where bounces crowd
    double following  # the mean acceptance if the rate follows t


cdef class ReflectiveMove(Move):
    """`velocities(rung)` gives the billiard's speeds and covariance for a ridge of 2^rung.

    Rungs are multiples of `stride`, and `slots` of them are kept at hand. `centres` are the
    coordinates of the least-squares x along the directions. `rate` is None if it is fixed.
    """

    cdef Billiard billiard
    cdef Parameter rate
    cdef object velocities
    cdef list kept
    cdef Py_ssize_t rank, slots, stride
    cdef Py_ssize_t rungs[MOST_SLOTS]
    cdef const double* speeds[MOST_SLOTS]
    cdef const double* covariances[MOST_SLOTS]
    cdef const double* singular_values
    cdef const double* centres
    cdef double length
    cdef Tuning* tuning
    cdef double* bounces
    cdef double* acceptance

    def __init__(
        self,
        Posterior posterior,
        Billiard billiard not None,
        singular_values,
        centres,
        velocities,
        Py_ssize_t slots,
        Py_ssize_t stride,
        Parameter rate,
        double typical_peak,
        double length,
    ):
        super().__init__(posterior, ("x",) if rate is None else ("x", *rate.updates))
        self.rank = len(singular_values)
        if self.rank > billiard.slabs or posterior.size > billiard.walls:
            raise ValueError("the billiard is too small for the model")
        self.billiard, self.rate, self.length = billiard, rate, length
        self.singular_values = self.read(singular_values, self.rank)
        self.centres = self.read(centres, self.rank)
        self.velocities, self.stride = velocities, max(stride, 1)
        self.slots = min(max(slots, 1), MOST_SLOTS)
        self.kept = [None] * self.slots
        self.tuning = <Tuning*>self.state.memory("reflective_hmc", 4)
        self.tuning[0] = Tuning(log(typical_peak), 1.0 / posterior.size, 1, 1)
        self.bounces = self.state.statistic("bounces", True)
        self.acceptance = self.state.statistic("acceptance_rate", False)

    cdef int fetch(self, Py_ssize_t slot, Py_ssize_t rung) except -1 with gil:
        cdef Billiard billiard = self.billiard
        cdef Owner holder = Owner()
        speeds, covariance = self.velocities(rung)
        self.speeds[slot] = holder.read(speeds, self.rank)
        self.covariances[slot] = holder.read(
            covariance, self.posterior.size * (billiard.walls + billiard.slabs)
        )
        self.kept[slot], self.rungs[slot] = holder, rung

    cdef int choose_velocities(self, double ridge) except -1 nogil:
        cdef Py_ssize_t level = 0, slot
        cdef double top
        if self.rank:
            # Outside this range the slabs hardly matter, or are thinner than rounding errors.
            top = 2 * log2(self.singular_values[0])
            level = <Py_ssize_t>floor(max(top - 100, min(top + 6, log2(ridge))) / self.stride + 0.5)
        slot = (level % self.slots + self.slots) % self.slots
        if self.covariances[slot] == NULL or self.rungs[slot] != level * self.stride:
            self.fetch(slot, level * self.stride)
        self.billiard.speeds = self.speeds[slot]
        self.billiard.covariance = self.covariances[slot]

    cdef void launch(self, double noise_variance) noexcept nogil:
        """Draw the slabs and the velocity. A slab is measured in units of its own speed."""
        cdef Py_ssize_t k, size = self.posterior.size, walls = self.billiard.walls
        cdef double* position = self.billiard.position
        cdef double* velocity = self.billiard.velocity
        cdef const double* direction
        cdef double offset, speed, variance
        copy(size, self.state.x, position)
        fill_normal(self.rng, size, velocity)
        for k in range(self.rank):
            direction, speed = self.billiard.directions + k * walls, self.billiard.speeds[k]
            offset = dot(walls, direction, position) - self.centres[k]
            variance = noise_variance / (self.singular_values[k] * self.singular_values[k])
            position[walls + k] = offset / speed
            self.billiard.half_widths[k] = (
                sqrt(offset * offset + 2 * variance * exponential(self.rng)) / speed
            )
            velocity[walls + k] = dot(walls, direction, velocity)
            add_scaled(walls, (speed - 1) * velocity[walls + k], direction, velocity)

    cdef double hyperprior_change(self, double factor) except? -1 nogil:
        """Return the change in the log density of log rate if the rate is scaled by `factor`."""
        cdef double before = self.rate.value[0], change = log(factor) - self.rate.log_hyperprior()
        if fabs(log(before * factor)) > 300:  # keep clear of overflow
            return -INFINITY
        self.rate.value[0] = before * factor
        change += self.rate.log_hyperprior()
        self.rate.value[0] = before
        return change

    cdef void learn(self, double wall, double crowding, double log_ratio) noexcept nogil:
        cdef Tuning* tuning = self.tuning
        cdef double weight = 4.0 / (self.state.iteration + 8)
        cdef double deviation = log(wall) - tuning.log_peak
        tuning.log_peak += weight * deviation
        deviation = log(max_norm(self.posterior.size, self.state.x) + 1e-9 * wall) - tuning.log_peak
        tuning.peak_variance += weight * (min(deviation * deviation, 1) - tuning.peak_variance)
        tuning.pace = min(1, tuning.pace * exp(-sqrt(weight) * max(-1, log(crowding))))
        tuning.following += weight * (acceptance_probability(log_ratio) - tuning.following)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t size = self.posterior.size
        cdef Tuning* tuning = self.tuning
        cdef double rate = self.posterior.prior.parameters[0]
        cdef double noise_variance = 1 / self.posterior.likelihood.noise_precision()
        cdef double wall = max_norm(size, self.state.x) + exponential(self.rng) / rate
        # The cells are shifted at random, so that t can pass from one to the next.
        cdef double origin = tuning.log_peak + 0.5 * CELL * (uniform(self.rng) - 0.5)
        cdef double cell = floor((log(wall) - origin) / CELL + 0.5)
        cdef double scale = exp(tuning.log_peak + cell * CELL)
        cdef double travel = WALL_TRAVEL * scale
        self.choose_velocities(noise_variance * (SLAB_TRAVEL / travel) ** 2)
        self.launch(noise_variance)

        cdef bint follows = self.rate is not None and tuning.following > 0.6
        cdef Piston* piston = &self.billiard.piston
        cdef double reserve = exponential(self.rng)
        piston.start, piston.rate, piston.power = wall, 0 if follows else rate, size + 1
        piston.ceiling = wall * exp(reserve / piston.power) if follows else wall + reserve / rate
        piston.low = exp(origin + (cell - 0.5) * CELL)
        piston.high = exp(origin + (cell + 0.5) * CELL)
        piston.speed = min(PISTON_TRAVEL * sqrt(tuning.peak_variance), PISTON_MOST / sqrt(size), 1)
        piston.speed *= (1 if uniform(self.rng) < 0.5 else -1) / WALL_TRAVEL

        cdef double share = self.length
        if self.state.warming_up():  # four numbers need less than full trajectories to settle
            share *= max(0.25, min(1, 100.0 / self.state.warmup))
        cdef double usual = 50 + 10 * share * (size + self.rank)
        cdef long long most = <long long>(30 * usual)
        cdef long long events = self.billiard.fly(
            travel * share * tuning.pace * (0.75 + 0.5 * uniform(self.rng)), most
        )
        cdef double factor = wall / piston.start, log_ratio = 0
        if events < most and self.rate is not None:
            log_ratio = self.hyperprior_change(factor)
        # The way back has as many events, so refusing a crowded trajectory keeps the balance.
        cdef double log_acceptance = -INFINITY if events >= most else (log_ratio if follows else 0)
        if accept(self.rng, log_acceptance):
            copy(size, self.billiard.position, self.state.x)
            if follows:
                self.rate.value[0] = rate * factor
            self.posterior.moved()
        self.bounces[0] += events
        self.acceptance[0] = acceptance_probability(log_acceptance)
        if self.state.warming_up():
            self.learn(wall, (events + 1) / usual, log_ratio)
