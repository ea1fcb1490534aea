"""Exact updates of one coefficient and its mass.

x / level scale is N(0, v), v is exponential with mean 2 mass, and the mass is gamma: v is the
appendix's 1 / alpha. v is drawn afresh at each visit, so it is no part of the state.
"""

from libc.math cimport INFINITY, exp, fabs, lgamma, log, sqrt

from priorkit_ext.move cimport Move
from priorkit_ext.random cimport (
    Rng,
    accept,
    exponential,
    gamma,
    laplace_precision,
    normal,
    uniform,
)
from priorkit_ext.vector cimport fill


cdef struct Node:
    Py_ssize_t index
    double shape  # of its mass's gamma prior
    double log_mass
    double mass
    double variance  # of x / level scale
    # What its children say about it.
    double gain
    double child_count
    double live_children
    double log_children  # the sum of log(rate * mass)
    double log_evidence  # their log density given `mass`

cdef double EULER_GAMMA = 0.5772156649015329
# The shrinkage's prior is cut off at 1e-100 of its scale, which keeps squares finite.
cdef double WIDEST = 1e50


cdef inline double _log_gamma_draw(Rng rng, double shape) noexcept nogil:
    if shape >= 1:
        return log(gamma(rng, shape))
    # Gamma(a) is Gamma(a + 1) U^(1/a), and no float is large enough to undo a drop of 1000.
    cdef double drop = exponential(rng) / shape
    return -INFINITY if drop > 1000 else log(gamma(rng, shape + 1)) - drop


cdef inline double _log_evidence(const Node* node, double mass) noexcept nogil:
    # With shape t, a child at the floor has the probability (rate floor)^t / Gamma(1 + t), and
    # the density of another's log is t (rate mass)^t / Gamma(1 + t), but for a factor free of t.
    if node.child_count == 0:
        return 0
    cdef double shape = node.gain * mass
    cdef double total = shape * node.log_children - node.child_count * lgamma(1 + shape)
    return total + node.live_children * log(shape) if node.live_children else total


cdef class NodeSweep(Move):
    """`relaxation`, below 1, bounds the overrelaxation of x (Adler 1981)."""

    # One pass over x and its masses, then the level scales. A subclass knows the operator: its
    # step calls begin, then draw for each entry that is not `extinct`, then finish.
    cdef Scales scales
    cdef NoiseLevel noise
    cdef double relaxation
    cdef double log_rate
    cdef double* energies  # by level, the sum of x^2 / variance over the entries that are not 0
    cdef double* counts
    cdef Py_ssize_t* reservoirs
    cdef double* floored
    cdef double* variances  # v as the last visit left it

    def __init__(self, NoiseLevel noise not None, double relaxation):
        super().__init__(noise.posterior, ("x", "prior.log_mass", "prior.level_scale"))
        self.scales = <Scales?>noise.posterior.prior
        self.noise = noise
        self.relaxation = relaxation
        self.log_rate = log(self.scales.rate)
        self.energies = self.scratch(self.scales.level_count)
        self.counts = self.scratch(self.scales.level_count)
        self.reservoirs = self.index_scratch(self.scales.level_count)
        self.variances = self.scratch(self.state.size)
        self.floored = self.state.statistic("floor_fraction", False)

    cdef void begin(self) noexcept nogil:
        cdef Py_ssize_t j, level
        cdef double mass
        fill(self.scales.level_count, 0, self.counts)
        fill(self.scales.level_count, 0, self.energies)
        for level in range(self.scales.level_count):
            self.reservoirs[level] = -1
        if not self.scales.normalised:
            return
        # A level's masses sum to 1, so one node, the reservoir, gives what another gains. It is
        # drawn in proportion to its mass, which multiplies the target by that mass.
        for j in range(self.state.size):
            if self.scales.gains[j] != 0 and self.scales.log_masses[j] > LOG_FLOOR:
                level, mass = self.scales.levels[j], exp(self.scales.log_masses[j])
                self.counts[level] += mass
                if uniform(self.rng) * self.counts[level] < mass:
                    self.reservoirs[level] = j
        fill(self.scales.level_count, 0, self.counts)

    # Whether the entry's parent is at the floor, so that it must stay at 0.
    cdef bint extinct(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t parent = self.scales.parents[j]
        return parent >= 0 and self.scales.log_masses[parent] <= LOG_FLOOR

    cdef void _read(self, Py_ssize_t j, Node* node) noexcept nogil:
        cdef const double* log_masses = self.scales.log_masses
        cdef Py_ssize_t k, child, parent = self.scales.parents[j]
        node.index = j
        node.shape = self.scales.gains[j] * (exp(log_masses[parent]) if parent >= 0 else 1)
        node.log_mass = log_masses[j]
        node.mass = exp(node.log_mass) if node.log_mass > LOG_FLOOR else 0
        node.gain = node.child_count = node.live_children = node.log_children = 0
        for k in range(self.scales.first_child[j], self.scales.first_child[j + 1]):
            child = self.scales.children[k]
            node.gain = self.scales.gains[child]
            node.child_count += 1
            node.live_children += log_masses[child] > LOG_FLOOR
            node.log_children += self.log_rate + log_masses[child]
        node.log_evidence = _log_evidence(node, node.mass)

    # Update entry j's mass, and return a new x[j] given the likelihood
    # exp(-precision x^2 / 2 + shift x). The caller stores it.
    cdef double draw(self, Py_ssize_t j, double precision, double shift) noexcept nogil:
        cdef Py_ssize_t level = self.scales.levels[j]
        cdef double scale = self.scales.level_scales[level], u = self.state.x[j] / scale
        cdef double share, z, echo
        cdef Node node
        cdef bint shrunk = self.scales.gains[j] != 0
        cdef bint is_reservoir = j == self.reservoirs[level]
        precision *= scale * scale
        shift *= scale
        node.variance = 1
        if shrunk:
            self._read(j, &node)
            node.variance = 1 / laplace_precision(self.rng, u, sqrt(node.mass)) if node.mass else 0
        # z, the standardised x, is independent of the scales, so they move with x integrated out.
        if node.variance and self.relaxation:
            share = 1 / (1 + precision * node.variance)
            z = (u - shift * node.variance * share) / sqrt(node.variance * share)
        else:
            z = normal(self.rng)
        if shrunk and not is_reservoir:
            # x is slower to mix than its mass, so the two updates of the mass take turns.
            if (j + self.state.iteration) % 2:
                self._jump(&node, precision, shift)
            elif node.mass:
                self._refit(&node)
        self.variances[j] = node.variance
        if node.variance == 0:
            return 0
        share = 1 / (1 + precision * node.variance)
        if self.scales.positive:
            u = draw_cut(self.rng, shift, node.variance * share)
        else:
            if self.relaxation:
                echo = self.echo(share)
                z = sqrt(1 - echo * echo) * normal(self.rng) - echo * z
            u = shift * node.variance * share + z * sqrt(node.variance * share)
        self.counts[level] += 1
        if not is_reservoir:
            self.energies[level] += u * u / node.variance
        return u * scale

    cdef double echo(self, double share) noexcept nogil:
        # The less the prior's share of the precision, the more an entry's neighbours confine it,
        # and the more it gains from overshooting: this is the best factor of SOR for that share.
        return min((1 - sqrt(share)) / (1 + sqrt(share)), self.relaxation)

    cdef void _jump(self, Node* node, double precision, double shift) noexcept nogil:
        # Propose the mass and the variance from their prior. This crosses the funnel between
        # tiny masses and large ones in one step, and is the way on to the floor and off it.
        cdef double log_mass = _log_gamma_draw(self.rng, node.shape) - self.log_rate
        cdef double mass = 0, variance = 0
        if log_mass > LOG_FLOOR:
            mass = exp(log_mass)
            variance = 2 * mass * exponential(self.rng)
        elif node.mass == 0 or node.live_children:
            return
        cdef double before = 1 + precision * node.variance, after = 1 + precision * variance
        cdef double log_ratio = 0.5 * (
            log(before / after) + (shift / before) * (shift / after) * (variance - node.variance)
        )
        if self.scales.positive:
            log_ratio += log_cut(shift, variance / after) - log_cut(shift, node.variance / before)
        if self._try_mass(node, max(log_mass, LOG_FLOOR), mass, log_ratio):
            node.variance = variance

    cdef void _refit(self, Node* node) noexcept nogil:
        # Given the variance, the mass is GIG times its children's evidence. That is replaced in
        # the proposal by mass^power exp(-slope mass), with its slope and curvature near its peak.
        cdef double power = 0, slope = 0, mean, peak, bend
        if node.child_count:
            mean = node.log_children / node.child_count
            # Roughly the root of digamma(peak) = mean (Minka 2000, appendix C).
            peak = exp(mean) + 0.5 if mean > -2.22 else -1 / (mean + EULER_GAMMA)
            bend = peak / (peak + 0.56)  # log(peak + 0.56) stands for digamma(1 + peak)
            power = node.live_children + node.child_count * peak * bend
            slope = node.gain * node.child_count * (log(peak + 0.56) + bend - mean)
        cdef double log_mass = draw_log_gig(
            self.rng, 2 * (self.scales.rate + slope), node.variance, node.shape - 1 + power
        )
        cdef double mass = exp(log_mass)
        if log_mass > LOG_FLOOR:
            self._try_mass(
                node,
                log_mass,
                mass,
                slope * (mass - node.mass) - power * (log_mass - node.log_mass),
            )

    cdef bint _try_mass(
        self, Node* node, double log_mass, double mass, double log_ratio
    ) noexcept nogil:
        # `log_ratio` lacks only the children's evidence and the level's normalisation.
        cdef double log_evidence = _log_evidence(node, mass), left = 0
        cdef Node reservoir
        log_ratio += log_evidence - node.log_evidence
        if self.scales.normalised:
            self._read(self.reservoirs[self.scales.levels[node.index]], &reservoir)
            left = reservoir.mass - (mass - node.mass)
            if left <= 0 or log(left) <= LOG_FLOOR:
                return False
            # A Dirichlet density lacks the factor exp(-mass) that the proposals have.
            log_ratio += mass - node.mass + self._log_reservoir(&reservoir, left)
            log_ratio -= self._log_reservoir(&reservoir, reservoir.mass)
        if not accept(self.rng, log_ratio):
            return False
        if self.scales.normalised and left != reservoir.mass:
            self.scales.log_masses[reservoir.index] = log(left)
        self.scales.log_masses[node.index] = node.log_mass = log_mass
        node.mass = mass
        node.log_evidence = log_evidence
        return True

    cdef double _log_reservoir(self, Node* node, double mass) noexcept nogil:
        # Its Dirichlet factor, its chance of being chosen, its Laplace x and its children.
        cdef Py_ssize_t j = node.index
        cdef double u = self.state.x[j] / self.scales.level_scales[self.scales.levels[j]]
        return (node.shape - 0.5) * log(mass) - fabs(u) / sqrt(mass) + _log_evidence(node, mass)

    cdef int finish(self) except -1 nogil:
        cdef double noise_sd = sqrt(self.noise.variance()), live = 0, rate, draw, u, scale
        cdef Py_ssize_t j, level
        for level in range(self.scales.level_count):
            scale, j = self.scales.level_scales[level], self.reservoirs[level]
            if j >= 0:  # its mass has moved since its visit, with its variance integrated out
                u = self.state.x[j] / scale
                self.energies[level] += u * u * laplace_precision(
                    self.rng, u, exp(0.5 * self.scales.log_masses[j])
                )
            # Equations (9), (24) and (29), for the ratio of the new shrinkage to the old.
            rate = self.scales.shrinkage_rate * (noise_sd / scale) * (noise_sd / scale)
            draw = _log_gamma_draw(self.rng, self.scales.shrinkage_shape + 0.5 * self.counts[level])
            scale *= exp(0.5 * (log(rate + 0.5 * self.energies[level]) - draw))
            # Only a level with no entry left, under a vague prior, can be drawn so wide.
            if scale < WIDEST * noise_sd * sqrt(self.scales.shrinkage_rate):
                self.scales.level_scales[level] = scale
            live += self.counts[level]
        self.floored[0] = 1 - live / self.state.size
