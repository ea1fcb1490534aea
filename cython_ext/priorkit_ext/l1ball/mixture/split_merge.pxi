"""Splits, merges and reshapes components, with the allocations integrated out.

A pair of components is its merged weight, mean and variance, and three numbers in (0, 1) that
say how it divides them (Richardson and Green 1997). A random walk on those three follows the
ridge along which overlapping components trade data, where allocation Gibbs crawls.
"""

from libc.math cimport INFINITY, exp, log, sqrt

from priorkit_ext.log_sum cimport LogSum, add_log, log_sum
from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, integer_below, normal, uniform
from priorkit_ext.vector cimport add_scaled, copy, fill

cdef enum:
    ROUNDS = 4

# Densities are kept as plain numbers. States that give a datum less are neither left nor entered.
cdef double LEAST_DENSITY = 1e-100


cdef struct Component:
    double weight
    double mean
    double sd


cdef struct Division:
    double weight  # the left one's share
    double gap  # the root of the share of the variance that lies between the two
    double variance  # the left one's share of the rest


cdef bint _split(Component whole, Division u, Component* pair) noexcept nogil:
    if not (0 < u.weight < 1 and 0 < u.gap < 1 and 0 < u.variance < 1):
        return False
    cdef double odds = sqrt((1 - u.weight) / u.weight), within = 1 - u.gap * u.gap
    pair[0] = Component(
        whole.weight * u.weight,
        whole.mean - u.gap * whole.sd * odds,
        whole.sd * sqrt(within * u.variance / u.weight),
    )
    pair[1] = Component(
        whole.weight * (1 - u.weight),
        whole.mean + u.gap * whole.sd / odds,
        whole.sd * sqrt(within * (1 - u.variance) / (1 - u.weight)),
    )
    return True


cdef Component _merge(const Component* pair, Division* u) noexcept nogil:
    cdef double weight = pair[0].weight + pair[1].weight, share = pair[0].weight / weight
    cdef double distance = pair[1].mean - pair[0].mean
    cdef double left = share * pair[0].sd * pair[0].sd
    cdef double within = left + (1 - share) * pair[1].sd * pair[1].sd
    cdef double between = share * (1 - share) * distance * distance
    u[0] = Division(share, sqrt(between / (between + within)), left / within)
    return Component(weight, pair[0].mean + (1 - share) * distance, sqrt(between + within))


cdef class SplitMerge(Move):
    """An Allocation must follow, to sort the components."""

    cdef SimplexTerm prior
    cdef MixtureTerm mixture
    cdef Py_ssize_t count, size
    cdef double log_likelihood
    # A row of densities at the data for each component, then two for proposals.
    cdef double* rows
    cdef double* spare
    cdef double* mixed

    def __init__(self, Posterior posterior):
        super().__init__(posterior, ("x", "means", "sds"))
        self.prior = <SimplexTerm?>posterior.prior
        self.mixture = <MixtureTerm?>posterior.likelihood
        self.size = self.mixture.size
        self.rows = self.scratch(self.state.size * self.size)
        self.spare = self.scratch(2 * self.size)
        self.mixed = self.scratch(self.size)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t k, _
        self.count = self.mixture.count()
        for k in range(self.count):
            self._fill_row(self._component(k), self.rows + k * self.size)
        self.log_likelihood = self._log_likelihood(-1, -1, 0)
        if self.log_likelihood == -INFINITY:
            return 0
        for _ in range(ROUNDS):
            if uniform(self.rng) < 0.5:
                self._try_split()
            else:
                self._try_merge()
            self._try_reshape()
        self.state.version += 1

    cdef void _try_split(self) noexcept nogil:
        cdef Component[2] pair
        cdef Py_ssize_t k = integer_below(self.rng, self.count)
        cdef Component whole = self._component(k)
        cdef Division u = Division(uniform(self.rng), uniform(self.rng), uniform(self.rng))
        if self.count < self.state.size and _split(whole, u, pair):
            if self._replace(k, self.count, pair, 2, self._log_split(self.count, whole, u, pair)):
                self.count += 1

    cdef void _try_merge(self) noexcept nogil:
        cdef Component[2] pair
        cdef Division u
        cdef Py_ssize_t j, k, last = self.count - 1
        if not self._pick_pair(&j, &k, pair):
            return
        cdef Component whole = _merge(pair, &u)
        if self._replace(j, k, &whole, 1, -self._log_split(last, whole, u, pair)):
            self._store(k, self._component(last), self.rows + last * self.size)
            self.mixture.weights[last] = 0
            self.count = last

    cdef void _try_reshape(self) noexcept nogil:
        cdef Component[2] pair
        cdef Division u
        cdef Py_ssize_t j, k
        if not self._pick_pair(&j, &k, pair):
            return
        cdef Component whole = _merge(pair, &u)
        cdef double before = self._log_pair(whole, u, pair)
        # The data fix each share to some multiple of 1 / sqrt(their number). The weight and the
        # variance mostly shift together.
        cdef double step = exp(2 * uniform(self.rng)) / sqrt(10 + whole.weight * self.size)
        cdef double together = step * normal(self.rng)
        u.weight += together
        u.gap += 0.3 * step * normal(self.rng)
        u.variance += 2 * uniform(self.rng) * together + 0.3 * step * normal(self.rng)
        if _split(whole, u, pair):
            self._replace(j, k, pair, 2, self._log_pair(whole, u, pair) - before)

    cdef bint _pick_pair(self, Py_ssize_t* j, Py_ssize_t* k, Component* pair) noexcept nogil:
        if self.count < 2:
            return False
        j[0] = integer_below(self.rng, self.count)
        k[0] = (j[0] + 1 + integer_below(self.rng, self.count - 1)) % self.count
        if self.mixture.means[j[0]] > self.mixture.means[k[0]]:
            j[0], k[0] = k[0], j[0]
        pair[0], pair[1] = self._component(j[0]), self._component(k[0])
        return True

    cdef double _log_pair(self, Component whole, Division u, const Component* pair) noexcept nogil:
        # The pair's prior density times the Jacobian of the split, in log variances.
        return (
            self.mixture.log_component(pair[0].mean, pair[0].sd)
            + self.mixture.log_component(pair[1].mean, pair[1].sd)
            + log(whole.weight * whole.sd)
            - 0.5 * log(u.weight * (1 - u.weight))
            - log((1 - u.gap * u.gap) * u.variance * (1 - u.variance))
        )

    cdef double _log_split(
        self, Py_ssize_t count, Component whole, Division u, const Component* pair
    ) noexcept nogil:
        # An unordered set of K has K! (K - 1)! in its density; a split picks one of K, and the
        # merge back one of K (K + 1) / 2 pairs.
        return (
            self.prior.log_count(count + 1) - self.prior.log_count(count) + log(2.0 * count)
            + self._log_pair(whole, u, pair) - self.mixture.log_component(whole.mean, whole.sd)
        )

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
        cdef LogSum logs = LogSum(0, 1)
        fill(self.size, 0, self.mixed)
        for i in range(self.count):
            if i != j and i != k:
                add_scaled(self.size, 1, self.rows + i * self.size, self.mixed)
        for i in range(number):
            add_scaled(self.size, 1, self.spare + i * self.size, self.mixed)
        for i in range(self.size):
            if not self.mixed[i] > LEAST_DENSITY:
                return -INFINITY
            add_log(&logs, self.mixed[i])
        return log_sum(logs)

    cdef void _fill_row(self, Component component, double* row) noexcept nogil:
        cdef const double* data = self.mixture.data()
        cdef double z, inverse = 1 / component.sd
        cdef double height = component.weight * self.mixture.unit * inverse
        cdef Py_ssize_t i
        for i in range(self.size):
            z = (data[i] - component.mean) * inverse
            row[i] = height * exp(-0.5 * z * z) if z * z < 900 else 0  # far below LEAST_DENSITY

    cdef Component _component(self, Py_ssize_t k) noexcept nogil:
        return Component(self.mixture.weights[k], self.mixture.means[k], self.mixture.sds[k])

    cdef void _store(self, Py_ssize_t k, Component component, const double* row) noexcept nogil:
        self.mixture.weights[k] = component.weight
        self.mixture.means[k] = component.mean
        self.mixture.sds[k] = component.sd
        copy(self.size, row, self.rows + k * self.size)
