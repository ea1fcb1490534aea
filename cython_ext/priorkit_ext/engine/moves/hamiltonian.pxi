"""Hamiltonian Monte Carlo in whitened coordinates, which needs only gradients.

With x = L z, the momentum of z is standard normal. L = diag(scales) F may have more columns than
rows: kicks and drifts are shears whatever it is, so the Metropolis test keeps the move exact.
"""

import numpy as np

from libc.math cimport INFINITY

from priorkit_ext.random cimport accept, fill_normal, uniform
from priorkit_ext.vector cimport add_scaled, all_finite, copy, dot, multiply


cdef extern from * nogil:
    """
    PK_HOT void pk_kick_and_drift(Py_ssize_t n, double kick, double drift, const double *scales,
        const double *force, double *restrict momentum, double *restrict point)
    {
        for (Py_ssize_t i = 0; i < n; i++) {
            momentum[i] += kick * scales[i] * force[i];
            point[i] += drift * scales[i] * momentum[i];
        }
    }
    """
    void kick_and_drift "pk_kick_and_drift"(
        Py_ssize_t n, double kick, double drift, const double* scales, const double* force,
        double* momentum, double* point,
    )

# The three-stage integrator of Blanes, Casas and Sanz-Serna (2014). With many unknowns it errs far
# less than three leapfrog steps. Each kick but the first of a path joins the last of a step.
cdef double FIRST_KICK = 0.11888010966548, FIRST_DRIFT = 0.29619504261126
cdef double[3] KICKS = [2 * FIRST_KICK, 0.5 - FIRST_KICK, 0.5 - FIRST_KICK]
cdef double[3] DRIFTS = [FIRST_DRIFT, 1 - 2 * FIRST_DRIFT, FIRST_DRIFT]


cdef class HamiltonianMove(Move):
    """`tuning` holds the mean number of steps, and whether `colouring` is F or F is the identity.

    In warm-up, `learn(point, gradient, step)` sees each start of a path, may change `tuning`,
    `scales` and F, and says whether it has. With `is_total`, the gradient may be taken anywhere.
    """

    cdef Target target
    cdef LinearMap colouring
    cdef StepSize step_size
    cdef object learn, point_array, force_array
    cdef bint is_total
    cdef double* tuning
    cdef double* scales
    cdef double* point
    cdef double* force
    cdef double* momentum
    cdef double* work
    cdef double* pull
    cdef double* acceptance
    cdef double* gradients

    def __init__(
        self, Target target not None, StepSize step_size not None, tuning, scales,
        LinearMap colouring not None, learn, bint is_total,
    ):
        super().__init__(target.posterior)
        if colouring.rows != target.size or colouring.columns < target.size:
            raise ValueError("the colouring does not fit the target")
        self.target, self.step_size, self.colouring = target, step_size, colouring
        self.learn, self.is_total = learn, is_total and type(target) is Target
        self.tuning, self.scales = self.write(tuning, 2), self.write(scales, target.size)
        self.point_array, self.force_array = np.zeros((2, target.size))
        self.point = self.write(self.point_array, target.size)
        self.force = self.write(self.force_array, target.size)
        self.momentum, self.pull = self.scratch(colouring.columns), self.scratch(colouring.columns)
        self.work = self.scratch(target.size)
        self.acceptance = self.state.statistic("acceptance_rate", False)
        self.gradients = self.state.statistic("n_steps", False)

    cdef int advance(self, double kick, double drift) except -1 nogil:
        cdef Py_ssize_t size = self.target.size
        if not self.tuning[1]:
            kick_and_drift(size, kick, drift, self.scales, self.force, self.momentum, self.point)
            return 0
        multiply(size, self.scales, self.force, self.work)
        self.colouring.adjoint(self.work, self.pull)
        add_scaled(self.colouring.columns, kick, self.pull, self.momentum)
        if drift != 0:
            self.colouring.forward(self.momentum, self.work)
            multiply(size, self.scales, self.work, self.work)
            add_scaled(size, drift, self.work, self.point)

    cdef int find_force(self) except -1 nogil:
        # Returns 0 if the path has left the support.
        if not self.is_total:
            return self.target.evaluate(self.point, self.force) > -INFINITY
        self.posterior.fit_at(self.point, self.target._fit)
        self.posterior.likelihood_gradient(self.target._fit, self.force)
        self.posterior.prior.gradient(self.point, self.work)
        add_scaled(self.target.size, 1, self.work, self.force)
        return all_finite(self.target.size, self.force)

    cdef double follow(self, double step, Py_ssize_t stages) except? -1 nogil:
        # Returns the log density at the end of the path.
        cdef Py_ssize_t k
        for k in range(stages):
            self.advance(step * (KICKS[k % 3] if k else FIRST_KICK), step * DRIFTS[k % 3])
            if k + 1 < stages and not self.find_force():
                return -INFINITY
        cdef double height = self.target.evaluate(self.point, self.force)
        self.advance(step * FIRST_KICK, 0)
        return height

    cdef int step(self) except -1 nogil:
        copy(self.target.size, self.target.position, self.point)
        cdef double log_ratio = -self.target.evaluate(self.point, self.force)
        if self.state.warming_up():
            with gil:
                if self.learn(self.point_array, self.force_array, self.step_size.value()):
                    self.step_size.restart()
        cdef Py_ssize_t count = self.colouring.columns if self.tuning[1] else self.target.size
        # Random lengths keep any direction from coming back to where it began.
        cdef double length = self.tuning[0] * (0.5 + uniform(self.rng))
        cdef Py_ssize_t steps = max(<Py_ssize_t>(length + 0.5), 1)
        cdef double step = self.step_size.value() * (0.8 + 0.3 * uniform(self.rng))
        fill_normal(self.rng, count, self.momentum)
        log_ratio += 0.5 * dot(count, self.momentum, self.momentum)
        log_ratio += self.follow(step, 3 * steps)
        log_ratio -= 0.5 * dot(count, self.momentum, self.momentum)
        if accept(self.rng, log_ratio):
            self.target.move_to(self.point, True)
        self.step_size.learn(log_ratio)
        self.acceptance[0], self.gradients[0] = acceptance_probability(log_ratio), 3 * steps
