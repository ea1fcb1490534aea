"""Splits, merges and reshapes components, with the allocations integrated out.

A pair of components is its merged weight, mean and variance, and three numbers in (0, 1) that
say how it divides them (Richardson and Green 1997). A random walk on those three follows the
ridge along which overlapping components trade data, where allocation Gibbs crawls.

Those numbers seldom describe a narrow peak on a broad component. So a pair is also read as a
piece that is carved from the merged one, and the rest. Broad components are picked most often,
because they can hide the most.
"""

from libc.math cimport INFINITY, exp, fabs, log, sqrt

from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, gamma, integer_below, normal, uniform
from priorkit_ext.vector cimport add_scaled, copy, fill, multiply

cdef enum:
    CARVINGS = 3  # for each split or merge

# Densities are kept as plain numbers. States that give a datum less are neither left nor entered.
cdef double LEAST_DENSITY = 1e-25
# The share of picks that treat all components alike.
cdef double EVEN_PICKS = 0.25


cdef inline double _breadth(Component component) noexcept nogil:
    return component.weight * component.sd


# The chance that a component is picked from `count`, of which the others have this breadth.
cdef inline double _chance(Component component, double others, Py_ssize_t count) noexcept nogil:
    cdef double own = _breadth(component)
    return EVEN_PICKS / count + (1 - EVEN_PICKS) * own / (own + others)


cdef class SplitMerge(Move):
    """An Allocation must follow, to sort the components."""

    cdef SimplexTerm prior
    cdef MixtureTerm mixture
    cdef Py_ssize_t count, size, rounds
    cdef double log_likelihood
    # A row of densities at the distinct values for each component, then two for proposals.
    cdef double* rows
    cdef double* spare
    cdef double* mixed
    cdef double* breadths

    def __init__(self, Posterior posterior, Py_ssize_t rounds):
        super().__init__(posterior, ("x", "means", "sds"))
        self.rounds = rounds
        self.prior = <SimplexTerm?>posterior.prior
        self.mixture = <MixtureTerm?>posterior.likelihood
        self.size = self.mixture.size
        self.rows = self.scratch(self.state.size * self.size)
        self.spare = self.scratch(2 * self.size)
        self.mixed, self.breadths = self.scratch(self.size), self.scratch(self.state.size)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t k, _
        self.mixture.tally()
        self.count, self.size = self.mixture.count(), self.mixture.distinct
        for k in range(self.count):
            self._fill_row(self._component(k), self.rows + k * self.size)
        self.log_likelihood = self._log_likelihood(-1, -1, 0)
        if self.log_likelihood == -INFINITY:
            return 0
        for _ in range(self.rounds):
            self._try_round()
        self.state.version += 1

    cdef void _try_round(self) noexcept nogil:
        cdef int kind
        cdef bint grows
        for kind in range(1 + CARVINGS):
            grows = uniform(self.rng) < 0.5
            if self.count == (self.state.size if grows else 1):
                continue
            if kind == 0 and grows:
                self._try_split()
            elif kind == 0:
                self._try_merge()
            elif grows:
                self._try_carve()
            else:
                self._try_absorb()
        if self.count > 1:
            self._try_reshape()
            self._try_recarve()
        self._try_redraw()

    cdef void _try_split(self) noexcept nogil:
        cdef Component[2] pair
        cdef Py_ssize_t k = self._pick_broad()
        cdef Component whole = self._component(k)
        cdef Division u = Division(uniform(self.rng), uniform(self.rng), uniform(self.rng))
        if _split(whole, u, pair):
            self._part(k, pair, self._log_split(whole, u, pair, self._others(k, k), self.count))

    cdef void _try_merge(self) noexcept nogil:
        cdef Component[2] pair
        cdef Division u
        cdef Py_ssize_t j, k
        self._pick_pair(&j, &k, pair, True)
        cdef Component whole = _merge(pair, &u)
        cdef double others = self._others(j, k)
        self._join(j, k, whole, -self._log_split(whole, u, pair, others, self.count - 1))

    cdef void _try_carve(self) noexcept nogil:
        cdef Component[2] pair
        cdef Py_ssize_t k = self._pick_broad()
        cdef Component whole = self._component(k)
        pair[0].sd = self._prior_sd()
        pair[0].mean = whole.mean + whole.sd * normal(self.rng)
        pair[0].weight = whole.weight * uniform(self.rng) * uniform(self.rng)
        if _carve(whole, pair):
            self._part(k, pair, self._log_carve(whole, pair, self._others(k, k), self.count))

    cdef void _try_absorb(self) noexcept nogil:
        cdef Component[2] pair
        cdef Division u
        cdef Py_ssize_t j, k
        self._pick_pair(&j, &k, pair, False)
        cdef Component whole = _merge(pair, &u)
        self._join(j, k, whole, -self._log_carve(whole, pair, self._others(j, k), self.count - 1))

    cdef void _try_reshape(self) noexcept nogil:
        cdef Component[2] pair
        cdef Division u
        cdef Py_ssize_t j, k
        self._pick_pair(&j, &k, pair, True)
        cdef Component whole = _merge(pair, &u)
        cdef double others = self._others(j, k)
        cdef double before = self._log_divided(whole, u, pair, others, self.count)
        # The data fix each share to some multiple of 1 / sqrt(their number). The weight and the
        # variance mostly shift together.
        cdef double step = exp(2 * uniform(self.rng)) / sqrt(10 + whole.weight * self.mixture.size)
        cdef double together = step * normal(self.rng)
        u.weight += together
        u.gap += 0.3 * step * normal(self.rng)
        u.variance += 2 * uniform(self.rng) * together + 0.3 * step * normal(self.rng)
        if _split(whole, u, pair):
            self._replace(
                j, k, pair, 2, self._log_divided(whole, u, pair, others, self.count) - before
            )

    cdef void _try_recarve(self) noexcept nogil:
        # A random walk of the piece's log weight, log sd and mean.
        cdef Component[2] pair
        cdef Division u
        cdef Py_ssize_t j, k
        self._pick_pair(&j, &k, pair, False)
        cdef Component whole = _merge(pair, &u), old = pair[0]
        cdef double others = self._others(j, k), before = self._log_carved(whole, pair, others)
        cdef double step = 3 * exp(uniform(self.rng)) / sqrt(10 + whole.weight * self.mixture.size)
        pair[0].weight *= exp(step * normal(self.rng))
        pair[0].sd *= exp(step * normal(self.rng))
        pair[0].mean += step * sqrt(old.sd * pair[0].sd) * normal(self.rng)
        if _carve(whole, pair):
            self._replace(j, k, pair, 2, self._log_carved(whole, pair, others) - before)

    cdef void _try_redraw(self) noexcept nogil:
        # Rounding hides the sd of a narrow component, and its place within a step. Given the
        # values before rounding, as Allocation is, both would crawl.
        cdef Py_ssize_t k = integer_below(self.rng, self.count)
        cdef Component old = self._component(k), new = old
        cdef double step = self.mixture.resolution
        if old.sd >= 0.5 * step:
            return
        new.mean += step * exp(-3 * uniform(self.rng)) * normal(self.rng)
        new.sd = self._prior_sd()
        if new.sd < 0.5 * step:
            old.sd = new.sd  # the prior of the variance cancels
            self._replace(k, k, &new, 1, self._log_prior(new) - self._log_prior(old))

    cdef double _prior_sd(self) noexcept nogil:
        cdef double precision = gamma(self.rng, self.mixture.parameters[<int>VARIANCE_SHAPE])
        return sqrt(self.mixture.parameters[<int>VARIANCE_SCALE] / precision)

    # The breadth, weight times sd, of all components but j and k.
    cdef double _others(self, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
        cdef double breadth = 0
        cdef Py_ssize_t i
        for i in range(self.count):
            if i != j and i != k:
                breadth += self.mixture.weights[i] * self.mixture.sds[i]
        return breadth

    cdef Py_ssize_t _pick_broad(self) noexcept nogil:
        if uniform(self.rng) < EVEN_PICKS:
            return integer_below(self.rng, self.count)
        multiply(self.count, self.mixture.weights, self.mixture.sds, self.breadths)
        return _pick(self.rng, self.count, self.breadths)

    # Any component j and a broad one k; or the two from left to right.
    cdef void _pick_pair(
        self, Py_ssize_t* j, Py_ssize_t* k, Component* pair, bint left_to_right
    ) noexcept nogil:
        k[0] = self._pick_broad()
        j[0] = (k[0] + 1 + integer_below(self.rng, self.count - 1)) % self.count
        if left_to_right and self.mixture.means[j[0]] > self.mixture.means[k[0]]:
            j[0], k[0] = k[0], j[0]
        pair[0], pair[1] = self._component(j[0]), self._component(k[0])

    # The next two are a pair's prior density, times the Jacobian of its coordinates and the chance
    # that either of it, or its second, is the broad one picked.
    cdef double _log_divided(
        self, Component whole, Division u, const Component* pair, double others, Py_ssize_t count
    ) noexcept nogil:
        cdef double chance = (
            _chance(pair[0], others + _breadth(pair[1]), count)
            + _chance(pair[1], others + _breadth(pair[0]), count)
        )
        cdef double jacobian = whole.weight * whole.sd / (
            sqrt(u.weight * (1 - u.weight)) * (1 - u.gap * u.gap) * u.variance * (1 - u.variance)
        )
        return self._log_prior(pair[0]) + self._log_prior(pair[1]) + log(chance * jacobian)

    cdef double _log_carved(
        self, Component whole, const Component* pair, double others
    ) noexcept nogil:
        cdef double chance = _chance(pair[1], others + _breadth(pair[0]), self.count)
        cdef double jacobian = pair[0].weight * _carve_jacobian(whole, pair)
        return self._log_prior(pair[0]) + self._log_prior(pair[1]) + log(chance * jacobian)

    # What every step up from `count` components shares. An unordered set of K has K! (K - 1)! in
    # its density, and the step back picks one of K partners.
    cdef double _log_growth(self, Component whole, double others, Py_ssize_t count) noexcept nogil:
        return (
            self.prior.log_count_odds(count) - self._log_prior(whole)
            + log((count + 1) / _chance(whole, others, count))
        )

    cdef double _log_split(
        self, Component whole, Division u, const Component* pair, double others, Py_ssize_t count
    ) noexcept nogil:
        cdef double divided = self._log_divided(whole, u, pair, others, count + 1)
        return self._log_growth(whole, others, count) + divided

    cdef double _log_carve(
        self, Component whole, const Component* pair, double others, Py_ssize_t count
    ) noexcept nogil:
        # The piece's variance comes from its prior, so that cancels. Its share, a product of two
        # uniforms, has the density -log(share).
        cdef double spread = self.mixture.parameters[<int>SPREAD]
        cdef double proposed = (pair[0].mean - whole.mean) / whole.sd
        cdef double expected = (pair[0].mean - self.mixture.parameters[<int>LOCATION]) / spread
        cdef double chance = _chance(pair[1], others + _breadth(pair[0]), count + 1)
        cdef double density = log(whole.weight / pair[0].weight) * spread / whole.sd
        return (
            self._log_growth(whole, others, count) + self._log_prior(pair[1])
            + 0.5 * (proposed * proposed - expected * expected)
            + log(chance * _carve_jacobian(whole, pair) / density)
        )

    cdef double _log_prior(self, Component component) noexcept nogil:
        return self.mixture.log_component(component.mean, component.sd)

    cdef void _part(self, Py_ssize_t k, const Component* pair, double log_ratio) noexcept nogil:
        if self._replace(k, self.count, pair, 2, log_ratio):
            self.count += 1

    cdef void _join(
        self, Py_ssize_t j, Py_ssize_t k, Component whole, double log_ratio
    ) noexcept nogil:
        cdef Py_ssize_t last = self.count - 1
        if self._replace(j, k, &whole, 1, log_ratio):
            self._store(k, self._component(last), self.rows + last * self.size)
            self.mixture.weights[last] = 0
            self.count = last

    cdef bint _replace(
        self, Py_ssize_t j, Py_ssize_t k, const Component* new, Py_ssize_t number, double log_ratio
    ) noexcept nogil:
        # Proposes `number` new components in place of j and k, and stores them in that order.
        cdef Py_ssize_t index
        for index in range(number):
            self._fill_row(new[index], self.spare + index * self.size)
        cdef double proposed = self._log_likelihood(j, k, number)
        if not accept(self.rng, log_ratio + proposed - self.log_likelihood):
            return False
        self.log_likelihood = proposed
        for index in range(number):
            self._store(k if index else j, new[index], self.spare + index * self.size)
        return True

    cdef double _log_likelihood(self, Py_ssize_t j, Py_ssize_t k, Py_ssize_t number) noexcept nogil:
        # Up to a constant, without components j and k and with `number` spare rows.
        cdef Py_ssize_t i
        fill(self.size, 0, self.mixed)
        for i in range(self.count):
            if i != j and i != k:
                add_scaled(self.size, 1, self.rows + i * self.size, self.mixed)
        for i in range(number):
            add_scaled(self.size, 1, self.spare + i * self.size, self.mixed)
        for i in range(self.size):
            if not self.mixed[i] > LEAST_DENSITY:
                return -INFINITY
        return weighted_logs(self.size, self.mixture.repeats, self.mixed)

    cdef void _fill_row(self, Component component, double* row) noexcept nogil:
        cdef double z, exponent, inverse = 1 / component.sd
        cdef double height = component.weight * self.mixture.unit * inverse
        cdef double half = 0.5 * self.mixture.resolution * inverse
        cdef double[8] coefficients
        cdef Py_ssize_t i
        if half <= 0.5:
            expand_factor(half, height, coefficients)
            bell(self.size, self.mixture.values, component.mean, inverse, coefficients, row)
            return
        for i in range(self.size):
            z, row[i] = (self.mixture.values[i] - component.mean) * inverse, 0
            if fabs(z) - half < 14:  # beyond, it is far below LEAST_DENSITY
                row[i] = height * mean_density(z, half, &exponent)
                row[i] *= exp(exponent)

    cdef Component _component(self, Py_ssize_t k) noexcept nogil:
        return Component(self.mixture.weights[k], self.mixture.means[k], self.mixture.sds[k])

    cdef void _store(self, Py_ssize_t k, Component component, const double* row) noexcept nogil:
        self.mixture.weights[k] = component.weight
        self.mixture.means[k] = component.mean
        self.mixture.sds[k] = component.sd
        copy(self.size, row, self.rows + k * self.size)
