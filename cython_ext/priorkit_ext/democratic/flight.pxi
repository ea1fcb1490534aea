"""One trajectory of reflective Hamiltonian Monte Carlo, and its tuning.

exp(-rate max|x|) is the marginal of rate exp(-rate t) on the box |x_i| <= t. Inside the box the
prior is flat, so Hamilton's flow is a billiard and needs no step size. An inferred rate follows t
with their product fixed, since each pins the other; the flow then sees the potential (N + 1) log t,
and a Metropolis test adds the hyperprior. Where that is too sharp to pass, the rate stays put.
"""

from libc.math cimport INFINITY, exp, fabs, floor, log, sqrt

from priorkit_ext.adaptation cimport acceptance_probability
from priorkit_ext.move cimport Move
from priorkit_ext.parameter cimport Parameter
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, exponential, uniform
from priorkit_ext.vector cimport copy, rescale


cdef struct Tuning:
    double log_peak  # the mean of log t
    double peak_variance  # that of log max|x|
    double pace  # shortens trajectories where bounces crowd
    double following  # the mean acceptance if the rate follows t

# Speeds must not depend on t, which moves, but t may range over decades. So log t is cut into
# cells of this width, each with its own speeds, and a trajectory stays in its cell.
cdef double CELL = log(4.0)


cdef class Flight(Move):
    cdef Billiard billiard
    cdef Parameter rate  # None if it is fixed
    cdef Tuning* tuning
    cdef double travel  # how many half-widths of the box a unit velocity covers
    cdef double length  # the user's factor on that
    cdef double* bounces
    cdef double* acceptance

    def __init__(
        self,
        Posterior posterior,
        Billiard billiard not None,
        Parameter rate,
        double typical_peak,
        double length,
        str name,
    ):
        super().__init__(posterior, ("x",) if rate is None else ("x", *rate.updates))
        if posterior.size > billiard.walls:
            raise ValueError("the billiard is too small for the model")
        self.billiard, self.rate, self.length = billiard, rate, length
        self.tuning = <Tuning*>self.state.memory(name, 4)
        self.tuning[0] = Tuning(log(typical_peak), 1.0 / posterior.size, 1, 1)
        self.bounces = self.state.statistic(f"{name}_bounces", True)
        self.acceptance = self.state.statistic(f"{name}_acceptance_rate", False)

    # Give the billiard its position and velocity. Its piston is set for walls at +-t, where t is
    # near `scale`. Returns the duration of a trajectory that covers `travel`.
    cdef double launch(self, double scale) except? -1 nogil:
        raise NotImplementedError

    # Tell the chain that x has changed.
    cdef int land(self) except -1 nogil:
        self.posterior.moved()

    cdef double _set_piston(self, double wall, bint follows) noexcept nogil:
        """Start the piston at `wall`, and return the scale of its cell."""
        cdef Piston* piston = &self.billiard.piston
        cdef double size = self.posterior.size, reserve = exponential(self.rng)
        # The cells are shifted at random, so that t can pass from one to the next.
        cdef double origin = self.tuning.log_peak + 0.5 * CELL * (uniform(self.rng) - 0.5)
        cdef double cell = floor((log(wall) - origin) / CELL + 0.5)
        piston.low = exp(origin + (cell - 0.5) * CELL)
        piston.high = piston.low * exp(CELL)
        piston.start, piston.power = wall, size + 1
        if follows:
            piston.rate, piston.ceiling = 0, wall * exp(reserve / piston.power)
        else:
            piston.rate = self.posterior.prior.parameters[0]
            piston.ceiling = wall + reserve / piston.rate
        # A slower piston lags behind x, and a faster one mostly turns on the spot. The yield is
        # flat within a factor of two of this.
        piston.speed = min(1.5 * sqrt(self.tuning.peak_variance), 4 / sqrt(size), 0.5)
        piston.speed *= 1 if uniform(self.rng) < 0.5 else -1
        return exp(self.tuning.log_peak + cell * CELL)

    cdef double _hyperprior_change(self, double factor) except? -1 nogil:
        """Return the change in the log density of log rate if the rate is scaled by `factor`."""
        cdef double before = self.rate.value[0], change = log(factor) - self.rate.log_hyperprior()
        if fabs(log(before * factor)) > 300:  # keep clear of overflow
            return -INFINITY
        self.rate.value[0] = before * factor
        change += self.rate.log_hyperprior()
        self.rate.value[0] = before
        return change

    cdef void _learn(self, double wall, double crowding, double log_ratio) noexcept nogil:
        cdef Tuning* tuning = self.tuning
        cdef double weight = 4.0 / (self.state.iteration + 8)
        cdef double peak = max(max_norm(self.posterior.size, self.state.x), 1e-9 * wall)
        cdef double deviation = log(peak) - tuning.log_peak
        tuning.log_peak += weight * (log(wall) - tuning.log_peak)
        tuning.peak_variance += weight * (min(deviation * deviation, 1) - tuning.peak_variance)
        tuning.pace = min(1, tuning.pace * exp(-sqrt(weight) * max(-1, log(crowding))))
        tuning.following += weight * (acceptance_probability(log_ratio) - tuning.following)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t size = self.posterior.size
        cdef double rate = self.posterior.prior.parameters[0]
        cdef double wall = max_norm(size, self.state.x) + exponential(self.rng) / rate
        cdef bint follows = self.rate is not None and self.tuning.following > 0.6
        cdef double duration = self.launch(self._set_piston(wall, follows))

        cdef double share = self.length * (0.75 + 0.5 * uniform(self.rng))
        if self.state.warming_up():  # a long warm-up needs less than whole trajectories
            share *= max(0.25, min(1, 100.0 / self.state.warmup))
        cdef double usual = 50 + 5 * self.travel * share * (size + self.billiard.slabs)
        cdef long long most = <long long>(30 * usual)
        cdef long long events = self.billiard.fly(duration * share * self.tuning.pace, most)
        cdef double end = self.billiard.piston.start, log_ratio = 0
        if self.billiard.carried:
            end = -1 / end
            rescale(size, end, self.billiard.position)
        if events < most and self.rate is not None:
            log_ratio = self._hyperprior_change(wall / end)
        # The way back has as many events, so refusing a crowded trajectory keeps the balance.
        cdef double log_acceptance = -INFINITY if events >= most else (log_ratio if follows else 0)
        if accept(self.rng, log_acceptance):
            copy(size, self.billiard.position, self.state.x)
            if follows:
                self.rate.value[0] = rate * wall / end
            self.land()
        self.bounces[0] += events
        self.acceptance[0] = acceptance_probability(log_acceptance)
        if self.state.warming_up():
            self._learn(wall, (events + 1) / usual, log_ratio)
