"""The densities of a mixture's weights, and of its components and data."""

from libc.math cimport INFINITY, M_PI, exp, fabs, lgamma, log, log1p

from priorkit_ext.log_sum cimport LogSum, add_log, log_sum
from priorkit_ext.memory cimport fail
from priorkit_ext.state cimport State
from priorkit_ext.terms cimport GammaForm, LikelihoodTerm, PriorTerm
from priorkit_ext.vector cimport count_nonzero, total


cdef enum:  # the parameters of a MixtureTerm
    LOCATION
    SPREAD
    VARIANCE_SHAPE
    VARIANCE_SCALE


cdef double _log_poisson(Py_ssize_t count, double mean) noexcept nogil:
    return count * log(mean) - mean - lgamma(count + 1)


cdef double _log_poisson_tail(Py_ssize_t least, double mean) noexcept nogil:
    # Sums whichever side of `least` has falling terms.
    cdef double term = 1, series = 1
    cdef Py_ssize_t j
    if least == 0:
        return 0
    if mean < least:
        for j in range(least + 1, 2 * least + 100):
            term *= mean / j
            series += term
            if term < 1e-17:
                break
        return _log_poisson(least, mean) + log(series)
    for j in range(least - 1, 0, -1):
        term *= j / mean
        series += term
    return log1p(-series * exp(_log_poisson(least - 1, mean)))


cdef class SimplexTerm(PriorTerm):
    """Parameter: radius. Corollary 1 of Xu and Duan (2022), with a base of scale 1."""

    # The log prior probability of `count` non-zero weights.
    cdef double log_count(self, Py_ssize_t count) noexcept nogil:
        if count == self.size:
            return _log_poisson_tail(count - 1, self.parameters[0])
        return _log_poisson(count - 1, self.parameters[0])

    cdef double log_density(self, const double* x) except? -1 nogil:
        cdef Py_ssize_t k, count = count_nonzero(self.size, x)
        if fabs(total(self.size, x) - 1) > 1e-9:
            return -INFINITY
        for k in range(self.size):
            if x[k] < 0 or (k > 0 and x[k] > x[k - 1]):
                return -INFINITY
        # Dirichlet(1) has the density (count - 1)!, and sorting multiplies it by count!.
        return self.log_count(count) + lgamma(count) + lgamma(count + 1)


cdef class MixtureTerm(LikelihoodTerm):
    """The density of the data and of the components in use; the others are integrated out."""

    # The components in use come first in these three, which have `capacity` entries.
    cdef double* weights
    cdef double* means
    cdef double* sds
    cdef Py_ssize_t capacity
    # The data before they were rounded to `resolution`; NULL if that is 0.
    cdef double* unrounded
    cdef double resolution
    cdef double unit
    cdef double* _shares
    cdef double* _heights

    def __init__(self, double resolution):
        self.resolution = resolution

    def attach(self, State state not None):
        self.capacity = state.size
        self.weights = state.x
        self.means = state.block("means", (state.size,), True)
        self.sds = state.block("sds", (state.size,), True)
        if self.resolution > 0:
            self.unrounded = state.block("unrounded", (self.size,), False)
        self._shares = self.scratch(state.size)
        self._heights = self.scratch(state.size)
        # Means are measured in this, so that ranks of draws do not depend on the units of y.
        cdef double low = INFINITY, high = -INFINITY
        cdef Py_ssize_t i
        for i in range(self.size):
            low, high = min(low, self.y[i]), max(high, self.y[i])
        self.unit = high - low if high > low else 1

    cdef const double* data(self) noexcept nogil:
        return self.y if self.unrounded == NULL else self.unrounded

    cdef Py_ssize_t count(self) noexcept nogil:
        return count_nonzero(self.capacity, self.weights)

    # The log prior density of a component's mean and log variance.
    cdef double log_component(self, double mean, double sd) noexcept nogil:
        cdef double spread = self.parameters[<int>SPREAD]
        cdef double shape = self.parameters[<int>VARIANCE_SHAPE]
        cdef double z = (mean - self.parameters[<int>LOCATION]) / spread
        cdef double ratio = self.parameters[<int>VARIANCE_SCALE] / (sd * sd)
        cdef double of_mean = -0.5 * (z * z + log(2 * M_PI)) - log(spread)
        return of_mean + shape * log(ratio) - ratio - lgamma(shape)

    # After `focus`, `shares(value, &log_peak)` returns each component's weighted density at
    # the value, over the largest of them, exp(log_peak) / sqrt(2 pi).
    cdef Py_ssize_t focus(self) noexcept nogil:
        cdef Py_ssize_t k, count = self.count()
        for k in range(count):
            self._heights[k] = log(self.weights[k] / self.sds[k])
        return count

    cdef const double* shares(
        self, Py_ssize_t count, double value, double* log_peak
    ) noexcept nogil:
        cdef double z, peak = -INFINITY
        cdef double* shares = self._shares
        cdef Py_ssize_t k
        for k in range(count):
            z = (value - self.means[k]) / self.sds[k]
            shares[k] = self._heights[k] - 0.5 * z * z
            peak = max(peak, shares[k])
        for k in range(count):
            z = shares[k] - peak
            shares[k] = 1 if z == 0 else 0 if z < -40 else exp(z)  # exp(-40) is lost beside 1
        log_peak[0] = peak
        return shares

    cdef double held_log_density(self) except? -1 nogil:
        # No parameter enters the density of the data.
        cdef double density = 0
        cdef Py_ssize_t k
        for k in range(self.count()):
            density += self.log_component(self.means[k], self.sds[k]) + log(self.unit)
        return density

    cdef double log_density(self, const double* fit) except? -1 nogil:
        if self.weights == NULL:
            fail("the density of a mixture needs the components of a chain")
        cdef Py_ssize_t i, k, count = self.focus()
        cdef const double* data = self.data()
        cdef const double* shares
        cdef double log_peak, mass, density = -0.5 * self.size * log(2 * M_PI)
        cdef LogSum masses = LogSum(0, 1)
        for i in range(self.size):
            shares, mass = self.shares(count, data[i], &log_peak), 0
            for k in range(count):
                mass += shares[k]
            density += log_peak
            add_log(&masses, mass)
        return density + log_sum(masses) + self.held_log_density()

    cdef int gamma_form(self, Py_ssize_t index, const double* fit, GammaForm* out) except -1 nogil:
        if index != VARIANCE_SCALE:
            return 0
        cdef Py_ssize_t k, count = self.count()
        out[0] = GammaForm(count * self.parameters[<int>VARIANCE_SHAPE], 0, 1)
        for k in range(count):
            out.rate += 1 / (self.sds[k] * self.sds[k])
        return 1
