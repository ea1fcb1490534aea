"""The densities of a mixture's weights, and of its components and data."""

from libc.math cimport INFINITY, M_PI, NAN, exp, fabs, lgamma, log, log1p
from libc.stdlib cimport qsort
from libc.string cimport memcmp

from priorkit_ext.log_sum cimport LogSum, add_log, log_sum
from priorkit_ext.memory cimport fail
from priorkit_ext.state cimport State
from priorkit_ext.terms cimport GammaForm, LikelihoodTerm, PriorTerm
from priorkit_ext.vector cimport copy, count_nonzero, fill, total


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


cdef int _compare(const void* a, const void* b) noexcept nogil:
    cdef double left = (<const double*>a)[0], right = (<const double*>b)[0]
    return (left > right) - (left < right)


cdef inline void add_logs(LogSum* total, double factor, double times) noexcept nogil:
    if times == 1:
        add_log(total, factor)
    else:
        total.logs += times * log(factor)


cdef class SimplexTerm(PriorTerm):
    """Parameter: radius. Corollary 1 of Xu and Duan (2022), with a base of scale 1."""

    # The log prior probability of `count` non-zero weights.
    cdef double log_count(self, Py_ssize_t count) noexcept nogil:
        if count == self.size:
            return _log_poisson_tail(count - 1, self.parameters[0])
        return _log_poisson(count - 1, self.parameters[0])

    cdef double log_count_odds(self, Py_ssize_t count) noexcept nogil:  # of one more
        if count + 1 < self.size:
            return log(self.parameters[0] / count)
        return self.log_count(count + 1) - self.log_count(count)

    # The radius bears on the count alone, so it can be drawn while the weights are out of order.
    cdef double held_log_density(self) except? -1 nogil:
        return self.log_count(count_nonzero(self.size, self.held))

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
    # Each datum is the middle of an interval this long, over which its density is averaged.
    cdef double resolution
    cdef double unit
    # After `tally`: the different values of y, and how often each occurs.
    cdef Py_ssize_t distinct
    cdef double* values
    cdef double* repeats
    cdef double* _tallied
    cdef double* _shares
    cdef double* _heights
    cdef double _log_constant, _spread, _shape  # of log_component, and where it was found

    def __init__(self, double resolution):
        self.resolution = resolution

    def attach(self, State state not None):
        self.capacity = state.size
        self.weights = state.x
        self.means = state.block("means", (state.size,), True)
        self.sds = state.block("sds", (state.size,), True)
        self.values, self.repeats = self.scratch(self.size), self.scratch(self.size)
        self._tallied = self.scratch(self.size)
        fill(self.size, NAN, self._tallied)
        self._shares = self.scratch(state.size)
        self._heights = self.scratch(state.size)
        # Means are measured in this, so that ranks of draws do not depend on the units of y.
        cdef double low = INFINITY, high = -INFINITY
        cdef Py_ssize_t i
        for i in range(self.size):
            low, high = min(low, self.y[i]), max(high, self.y[i])
        self.unit = high - low if high > low else 1

    cdef void tally(self) noexcept nogil:
        cdef Py_ssize_t i
        if not memcmp(self._tallied, self.y, self.size * sizeof(double)):
            return
        copy(self.size, self.y, self._tallied)
        copy(self.size, self.y, self.values)
        qsort(self.values, self.size, sizeof(double), _compare)
        self.distinct = 0
        for i in range(self.size):
            if i == 0 or self.values[i] != self.values[self.distinct - 1]:
                self.values[self.distinct], self.repeats[self.distinct] = self.values[i], 0
                self.distinct += 1
            self.repeats[self.distinct - 1] += 1

    cdef Py_ssize_t count(self) noexcept nogil:
        return count_nonzero(self.capacity, self.weights)

    # The log prior density of a component's mean and log variance.
    cdef double log_component(self, double mean, double sd) noexcept nogil:
        cdef double spread = self.parameters[<int>SPREAD]
        cdef double shape = self.parameters[<int>VARIANCE_SHAPE]
        cdef double z = (mean - self.parameters[<int>LOCATION]) / spread
        cdef double ratio = self.parameters[<int>VARIANCE_SCALE] / (sd * sd)
        if spread != self._spread or shape != self._shape:
            self._spread, self._shape = spread, shape
            self._log_constant = -0.5 * log(2 * M_PI) - log(spread) - lgamma(shape)
        return self._log_constant - 0.5 * z * z + shape * log(ratio) - ratio

    # After `focus`, `shares(value, &log_peak)` returns each component's weighted density at
    # the value, over exp(log_peak) / sqrt(2 pi), which keeps them within range.
    cdef Py_ssize_t focus(self) noexcept nogil:
        cdef Py_ssize_t k, count = self.count()
        self.tally()
        for k in range(count):
            self._heights[k] = log(self.weights[k] / self.sds[k])
        return count

    cdef const double* shares(
        self, Py_ssize_t count, double value, double* log_peak
    ) noexcept nogil:
        cdef double z, exponent, half = 0.5 * self.resolution, peak = -INFINITY
        cdef double* shares = self._shares
        cdef Py_ssize_t k
        for k in range(count):
            z = max(fabs(value - self.means[k]) - half, 0.0) / self.sds[k]
            shares[k] = self._heights[k] - 0.5 * z * z
            peak = max(peak, shares[k])
        for k in range(count):
            if shares[k] - peak < -60:  # lost beside the largest
                shares[k] = 0
            elif half == 0:
                shares[k] = 1 if shares[k] == peak else exp(shares[k] - peak)
            else:
                z = (value - self.means[k]) / self.sds[k]
                shares[k] = mean_density(z, half / self.sds[k], &exponent)
                shares[k] *= exp(self._heights[k] + exponent - peak)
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
        cdef const double* shares
        cdef double log_peak, mass, density = -0.5 * self.size * log(2 * M_PI)
        cdef LogSum masses = LogSum(0, 1)
        for i in range(self.distinct):
            shares, mass = self.shares(count, self.values[i], &log_peak), 0
            for k in range(count):
                mass += shares[k]
            density += self.repeats[i] * log_peak
            add_logs(&masses, mass, self.repeats[i])
        return density + log_sum(masses) + self.held_log_density()

    cdef int gamma_form(self, Py_ssize_t index, const double* fit, GammaForm* out) except -1 nogil:
        if index != VARIANCE_SCALE:
            return 0
        cdef Py_ssize_t k, count = self.count()
        out[0] = GammaForm(count * self.parameters[<int>VARIANCE_SHAPE], 0, 1)
        for k in range(count):
            out.rate += 1 / (self.sds[k] * self.sds[k])
        return 1
