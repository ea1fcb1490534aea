"""The No-U-Turn sampler with multinomial selection (Hoffman and Gelman 2014; Betancourt 2017).

Momenta are whitened by the metric, so the kinetic energy is |p|^2 / 2.
"""

from libc.math cimport INFINITY, exp, fabs, fmax, log1p

from priorkit_ext.adaptation cimport StepSize, acceptance_probability
from priorkit_ext.metric cimport Metric
from priorkit_ext.move cimport Move
from priorkit_ext.random cimport accept, fill_normal, uniform
from priorkit_ext.target cimport Target
from priorkit_ext.vector cimport add_scaled, copy, dot


cdef enum:
    DEEPEST = 20
    DIVERGENT_ENERGY = 1000  # Stan's bound


cdef struct Point:
    double* position
    double* momentum
    double* force  # L' gradient


cdef struct Tree:
    double* first  # the momenta at its two ends
    double* last
    double* total  # the sum of all its momenta
    double* sample
    double log_weight
    double sample_log_weight


cdef class NutsMove(Move):
    cdef Target target
    cdef Metric metric
    cdef StepSize step_size
    cdef Py_ssize_t size
    cdef int max_depth
    cdef Point ends[2]
    cdef Tree trees[DEEPEST + 1]  # one for each depth, and the whole trajectory
    cdef double* work
    cdef double start_energy, summed_acceptance
    cdef double* acceptance
    cdef double* diverging
    cdef double* energy
    cdef double* depth_reached
    cdef double* steps
    cdef double* step_in_use

    def __init__(
        self,
        Target target not None,
        Metric metric not None,
        StepSize step_size not None,
        int max_depth,
    ):
        super().__init__(target.posterior)
        cdef Py_ssize_t n = target.size, i
        self.target, self.metric, self.step_size, self.size = target, metric, step_size, n
        self.max_depth = min(max_depth, DEEPEST)
        for i in range(2):
            self.ends[i] = Point(self.scratch(n), self.scratch(n), self.scratch(n))
        for i in range(self.max_depth + 1):
            self.trees[i] = Tree(
                self.scratch(n), self.scratch(n), self.scratch(n), self.scratch(n), 0, 0
            )
        self.work = self.scratch(n)
        self.acceptance = self.state.statistic("acceptance_rate", False)
        self.diverging = self.state.statistic("diverging", True)
        self.energy = self.state.statistic("energy", False)
        self.depth_reached = self.state.statistic("tree_depth", False)
        self.steps = self.state.statistic("n_steps", False)
        self.step_in_use = self.state.statistic("step_size", False)

    cdef double evaluate(self, Point* point) except? -1 nogil:
        cdef double log_density = self.target.evaluate(point.position, self.work)
        self.metric.pull_back(self.work, point.force)
        return log_density

    cdef void plant(self, Tree* tree, Point* point, double log_weight) noexcept nogil:
        copy(self.size, point.momentum, tree.first)
        copy(self.size, point.momentum, tree.last)
        copy(self.size, point.momentum, tree.total)
        copy(self.size, point.position, tree.sample)
        tree.log_weight = tree.sample_log_weight = log_weight

    cdef int leapfrog(self, Point* end, double step, Tree* leaf) except -1 nogil:
        cdef Py_ssize_t n = self.size
        add_scaled(n, 0.5 * step, end.force, end.momentum)
        self.metric.colour(end.momentum, self.work)
        add_scaled(n, step, self.work, end.position)
        cdef double log_weight = self.start_energy + self.evaluate(end)
        add_scaled(n, 0.5 * step, end.force, end.momentum)
        log_weight -= 0.5 * dot(n, end.momentum, end.momentum)
        self.steps[0] += 1
        self.summed_acceptance += acceptance_probability(log_weight)
        if not -DIVERGENT_ENERGY < log_weight < INFINITY:
            self.diverging[0] += 1
            return False
        self.plant(leaf, end, log_weight)
        return True

    cdef bint heads_on(
        self, const double* total, const double* extra, const double* a, const double* b
    ) noexcept nogil:
        # Whether the momenta a and b both point along total + extra.
        cdef Py_ssize_t n = self.size
        return dot(n, total, a) + dot(n, extra, a) > 0 and dot(n, total, b) + dot(n, extra, b) > 0

    cdef bint join(self, Tree* tree, Tree* later, bint favour_later) noexcept nogil:
        # Absorb `later` into `tree`. False if the whole, or either side of the seam, turns back.
        cdef double gap = later.log_weight - tree.log_weight
        tree.log_weight = fmax(tree.log_weight, later.log_weight) + log1p(exp(-fabs(gap)))
        if accept(self.rng, gap if favour_later else later.log_weight - tree.log_weight):
            tree.sample, later.sample = later.sample, tree.sample
            tree.sample_log_weight = later.sample_log_weight
        cdef bint going = (
            self.heads_on(tree.total, later.total, tree.first, later.last)
            and self.heads_on(tree.total, later.first, tree.first, later.first)
            and self.heads_on(later.total, tree.last, tree.last, later.last)
        )
        add_scaled(self.size, 1, later.total, tree.total)
        tree.last, later.last = later.last, tree.last
        return going

    cdef int grow(self, int depth, Point* end, double step, Tree* tree) except -1 nogil:
        if depth == 0:
            return self.leapfrog(end, step, tree)
        if not self.grow(depth - 1, end, step, tree):
            return False
        if not self.grow(depth - 1, end, step, &self.trees[depth - 1]):
            return False
        return self.join(tree, &self.trees[depth - 1], False)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t n = self.size
        cdef Tree* whole = &self.trees[self.max_depth]
        cdef Point* start = &self.ends[0]
        cdef double step = self.step_size.value()
        cdef int depth, side, last_side = 0
        copy(n, self.target.position, start.position)
        fill_normal(self.rng, n, start.momentum)
        self.start_energy = 0.5 * dot(n, start.momentum, start.momentum) - self.evaluate(start)
        copy(n, start.position, self.ends[1].position)
        copy(n, start.momentum, self.ends[1].momentum)
        copy(n, start.force, self.ends[1].force)
        self.plant(whole, start, 0)
        self.summed_acceptance = self.steps[0] = 0
        for depth in range(self.max_depth):
            self.depth_reached[0] = depth + 1
            side = uniform(self.rng) < 0.5
            if side != last_side:  # `last` is the end that grows
                whole.first, whole.last = whole.last, whole.first
                last_side = side
            if not self.grow(depth, &self.ends[side], step if side else -step, &self.trees[depth]):
                break
            if not self.join(whole, &self.trees[depth], True):
                break
        self.target.move_to(whole.sample, False)
        self.step_in_use[0], self.energy[0] = step, self.start_energy - whole.sample_log_weight
        self.acceptance[0] = self.summed_acceptance / self.steps[0]
        self.step_size.learn_rate(self.acceptance[0])
        if self.metric.learn(self.target.position):
            self.step_size.restart()
