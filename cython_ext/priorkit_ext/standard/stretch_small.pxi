"""A Metropolis move that stretches the prior's scale together with the small entries of x.

Entries that the data cannot see pin the scale, and the few large ones forbid stretching all of x.
With u = |x_j| in units of its standard error, let g(u) be log u below 1 and (u^2 - 1) / 2 above.
The move adds log c to every g(u), and multiplies the scale by c^power. Its Jacobian is c^power
times the product of g'(u) / g'(new u).
"""

from libc.math cimport INFINITY, exp, fabs, log, sqrt

from priorkit_ext.adaptation cimport StepSize
from priorkit_ext.log_sum cimport LogSum, add_log, log_sum
from priorkit_ext.move cimport Move
from priorkit_ext.parameter cimport Parameter
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, normal, uniform
from priorkit_ext.vector cimport copy


cdef class StretchSmall(Move):
    """`lengths` are those of the columns. It tries `rate` stretches an iteration.

    Warm-up learns the `noise_level`, unless it is NaN: the lengths are then in its units.
    """

    cdef const double* lengths
    cdef Parameter scale
    cdef double power, rate
    cdef bint learns_noise
    cdef StepSize step_size
    cdef double* noise_level
    cdef double* means
    cdef double* x
    cdef double* fit

    def __init__(
        self,
        Posterior posterior,
        lengths,
        double noise_level,
        Parameter scale not None,
        double power,
        double rate,
    ):
        # It does not name the scale, whose update given x complements this one.
        super().__init__(posterior)
        self.lengths = self.read(lengths, posterior.size)
        self.scale, self.power, self.rate = scale, power, rate
        self.step_size = StepSize(self.state, 0.3, 0.44)
        self.noise_level = self.state.memory("noise_level", 1)
        self.learns_noise = noise_level == noise_level
        self.noise_level[0] = noise_level if self.learns_noise else 1
        self.means = self.scratch(posterior.size)
        self.x = self.scratch(posterior.size)
        self.fit = self.scratch(posterior.data_size)

    cdef int learn_noise_level(self) except -1 nogil:
        cdef const double* fit = self.posterior.fit()
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(self.posterior.data_size):
            total += fabs(self.posterior.y[i] - fit[i])
        if total > 0:  # 1.25 mean absolute deviations are a normal's sd
            total *= 1.25 / self.posterior.data_size
            self.noise_level[0] = self.noise_level[0] * (total / self.noise_level[0]) ** 0.1

    cdef double stretch(self, double log_factor) noexcept nogil:
        # Fills `x` and returns the log Jacobian.
        cdef double factor = exp(log_factor), gap, old, new, level
        cdef double precision = 1 / self.noise_level[0]
        cdef LogSum jacobian = LogSum(0, 1)
        cdef Py_ssize_t j
        for j in range(self.posterior.size):
            gap = self.state.x[j] - self.means[j]
            old = fabs(gap) * self.lengths[j] * precision
            if old < 1 and old * factor < 1:
                self.x[j] = self.means[j] + factor * gap
                add_log(&jacobian, factor)
                continue
            level = log_factor + (log(old) if old < 1 else 0.5 * (old * old - 1))
            new = exp(level) if level < 0 else sqrt(2 * level + 1)
            self.x[j] = self.means[j] + gap * new / old
            add_log(&jacobian, max(old, 1 / old) / max(new, 1 / new))
        return log_sum(jacobian)

    cdef double log_joint(self, const double* x, const double* fit) except? -1 nogil:
        cdef double value = self.scale.log_hyperprior()
        if value == -INFINITY:
            return value
        return value + self.posterior.log_prior(x) + self.posterior.log_likelihood(fit)

    cdef int step(self) except -1 nogil:
        for _ in range(<int>(self.rate + uniform(self.rng))):
            self.try_stretch()

    cdef int try_stretch(self) except -1 nogil:
        cdef double log_factor = min(self.step_size.value(), 3.0) * normal(self.rng)
        cdef double before = self.scale.value[0], log_ratio
        if fabs(log(before) + self.power * log_factor) > 300:  # keep clear of overflow
            return 0
        if self.learns_noise and self.state.warming_up():
            self.learn_noise_level()
        self.posterior.prior.mixture_mean(self.means)
        log_ratio = self.power * log_factor + self.stretch(log_factor)
        log_ratio -= self.log_joint(self.state.x, self.posterior.fit())
        self.posterior.fit_at(self.x, self.fit)
        self.scale.value[0] = before * exp(self.power * log_factor)
        log_ratio += self.log_joint(self.x, self.fit)
        if accept(self.rng, log_ratio):
            copy(self.posterior.size, self.x, self.state.x)
            self.posterior.moved_with_fit(self.fit)
        else:
            self.scale.value[0] = before
        self.step_size.learn(log_ratio)
