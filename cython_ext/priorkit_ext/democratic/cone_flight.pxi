"""Reflective Hamiltonian Monte Carlo for complex entries.

Given a radius with the density exp(-rate radius), each entry is uniform on the disc of that radius.
So x and the radius move inside a cone. Between leapfrog kicks they fly straight, and bounce off its
walls exactly (Neal 2011, section 5.1; Afshar and Domke 2015). A Metropolis test ends the path.
"""

from libc.math cimport INFINITY, sqrt

from priorkit_ext.adaptation cimport StepSize, acceptance_probability
from priorkit_ext.matrix cimport product
from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, exponential, fill_normal, normal, uniform
from priorkit_ext.vector cimport add_scaled, copy, dot, fill, multiply, rescale


cdef enum:
    MOST_KICKS = 300
    MOST_BOUNCES_AN_ENTRY = 200


cdef class ConeFlight(Move):
    """`axes` has the eigenvectors of H'H as rows, and `squares` its eigenvalues.

    Along each, the speed is the posterior's spread under a normal prior of sd `spread`.
    """

    cdef DemocraticPairsTerm prior
    cdef StepSize step_size
    cdef Py_ssize_t size, bounces_left
    cdef double spread, duration, precision, radius, growth, radius_speed
    cdef const double* axes
    cdef const double* squares
    cdef double* roots  # the axes, each times its speed
    cdef double* table  # the covariance of the velocity
    cdef double* point
    cdef double* velocity
    cdef double* force
    cdef double* work
    cdef double* fit
    cdef double* acceptance

    def __init__(self, Posterior posterior, axes, squares, double spread, double duration):
        super().__init__(posterior)
        self.prior, self.size = <DemocraticPairsTerm?>posterior.prior, posterior.size
        self.spread, self.duration = spread, duration
        self.radius_speed = spread / sqrt(self.size)
        self.axes = self.read(axes, self.size * self.size)
        self.squares = self.read(squares, self.size)
        self.roots, self.table = self.scratch(self.size ** 2), self.scratch(self.size ** 2)
        self.point, self.velocity = self.scratch(self.size), self.scratch(self.size)
        self.force, self.work = self.scratch(self.size), self.scratch(self.size)
        self.fit = self.scratch(posterior.data_size)
        self.step_size = StepSize(self.state, 1 / sqrt(self.size), 0.75)
        self.acceptance = self.state.statistic("acceptance_rate", False)

    cdef inline double mass(self, Py_ssize_t k) noexcept nogil:
        return self.precision * self.squares[k] + 1 / (self.spread * self.spread)

    cdef int follow_noise(self) except -1 nogil:
        cdef Py_ssize_t k, n = self.size
        if self.precision == self.posterior.likelihood.noise_precision():
            return 0
        self.precision = self.posterior.likelihood.noise_precision()
        copy(n * n, self.axes, self.roots)
        for k in range(n):
            rescale(n, 1 / sqrt(self.mass(k)), self.roots + k * n)
        product(n, n, n, 1, self.roots, True, self.roots, False, 0, self.table)

    cdef double energy(self) except? -1 nogil:
        cdef Py_ssize_t k, n = self.size
        cdef double twice = (self.growth / self.radius_speed) ** 2
        for k in range(n):
            twice += self.mass(k) * dot(n, self.axes + k * n, self.velocity) ** 2
        cdef double height = self.posterior.log_likelihood(self.fit)
        return 0.5 * twice + self.prior.parameters[0] * self.radius - height

    cdef int kick(self, double time) except -1 nogil:
        cdef Py_ssize_t k, n = self.size
        self.posterior.likelihood_gradient(self.fit, self.force)
        for k in range(n):
            self.velocity[k] += time * dot(n, self.table + k * n, self.force)
        self.growth -= time * self.radius_speed * self.radius_speed * self.prior.parameters[0]

    cdef inline double time_to_wall(self, Py_ssize_t j) noexcept nogil:
        # The first t at which |z + t v|^2 - (radius + t growth)^2 = a t^2 + 2 b t + c rises to 0.
        cdef const double* z = self.point + 2 * j
        cdef const double* v = self.velocity + 2 * j
        cdef double a = v[0] * v[0] + v[1] * v[1] - self.growth * self.growth
        cdef double b = z[0] * v[0] + z[1] * v[1] - self.radius * self.growth
        cdef double c = min(z[0] * z[0] + z[1] * z[1] - self.radius * self.radius, 0.0)
        cdef double gap = b * b - a * c
        if b > 0:
            return -c / (b + sqrt(gap)) if gap >= 0 else INFINITY
        return (sqrt(gap) - b) / a if a > 0 else INFINITY

    cdef void bounce(self, Py_ssize_t j) noexcept nogil:
        # The wall's normal is (z, -radius).
        cdef double re = self.point[2 * j], im = self.point[2 * j + 1]
        cdef double lift = self.radius * self.radius_speed * self.radius_speed
        cdef const double* rows = self.table + 2 * j * self.size
        cdef double outward = re * self.velocity[2 * j] + im * self.velocity[2 * j + 1]
        cdef double length = re * (re * rows[2 * j] + 2 * im * rows[2 * j + 1])
        length += im * im * rows[self.size + 2 * j + 1] + self.radius * lift
        cdef double push = -2 * (outward - self.radius * self.growth) / length
        add_scaled(self.size, push * re, rows, self.velocity)
        add_scaled(self.size, push * im, rows + self.size, self.velocity)
        self.growth -= push * lift

    cdef void fly(self, double time) noexcept nogil:
        cdef Py_ssize_t j, first
        cdef double soonest, wait
        while self.bounces_left > 0:
            first, soonest = -1, time
            for j in range(self.size // 2):
                wait = self.time_to_wall(j)
                if wait < soonest:
                    first, soonest = j, wait
            add_scaled(self.size, soonest, self.velocity, self.point)
            self.radius += soonest * self.growth
            if first < 0:
                return
            self.bounce(first)
            self.bounces_left -= 1
            time -= soonest

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t k, n = self.size
        self.follow_noise()
        copy(n, self.state.x, self.point)
        copy(self.posterior.data_size, self.posterior.fit(), self.fit)
        self.radius = self.prior.peak(self.point) + exponential(self.rng) / self.prior.parameters[0]
        self.growth = self.radius_speed * normal(self.rng)
        fill_normal(self.rng, n, self.work)
        fill(n, 0, self.velocity)
        for k in range(n):
            add_scaled(n, self.work[k], self.roots + k * n, self.velocity)
        cdef double time = min(self.step_size.value(), self.duration) * (0.5 + uniform(self.rng))
        cdef Py_ssize_t kicks = <Py_ssize_t>min(
            self.duration / self.step_size.value() + 1, MOST_KICKS
        )
        cdef double log_ratio = self.energy()
        self.bounces_left = MOST_BOUNCES_AN_ENTRY * n
        for k in range(kicks):
            self.kick(time if k else 0.5 * time)
            self.fly(time)
            self.posterior.fit_at(self.point, self.fit)
        self.kick(0.5 * time)
        log_ratio -= self.energy() if self.bounces_left and self.radius > 0 else INFINITY
        if accept(self.rng, log_ratio):
            copy(n, self.point, self.state.x)
            self.posterior.moved_with_fit(self.fit)
        self.step_size.learn(log_ratio)
        self.acceptance[0] = acceptance_probability(log_ratio)
