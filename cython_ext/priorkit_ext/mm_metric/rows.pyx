"""3MH on independent rows, each accepted on its own.

Row u has the log density -a |z - u|^2 / 2 - penalty(sum p u^2), so that its gradient is
a (z - u) - weight p u, and the metric (43) is the diagonal a + weight p.
"""

import numpy as np

from libc.math cimport INFINITY, log, sqrt

from priorkit_ext.adaptation cimport acceptance_probability
from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng, accept, fill_normal, stream_of
from priorkit_ext.vector cimport copy, dot, weighted_dot


cdef extern from * nogil:
    """
    PK_HOT double pk_row_forward(Py_ssize_t n, const double *restrict p, const double *restrict z,
        const double *restrict u, double a, double weight, double metric, double step,
        double drift, double *restrict out, double *restrict work)
    {
        for (Py_ssize_t i = 0; i < n; i++) {
            double root = 1 / sqrt(a + metric * p[i]), noise = out[i], before = z[i] - u[i];
            double gradient = a * before - weight * p[i] * u[i];
            double jump = root * (step * noise + drift * root * gradient);
            out[i] = u[i] + jump;
            work[i] = noise * noise + a * jump * (2 * before - jump);
        }
        PK_REDUCE(work[i])
    }

    PK_HOT double pk_row_back(Py_ssize_t n, const double *restrict p, const double *restrict z,
        const double *restrict u, const double *restrict v, double a, double weight,
        double metric, double old_metric, double drift, double *restrict ratios,
        double *restrict work)
    {
        for (Py_ssize_t i = 0; i < n; i++) {
            double q = a + metric * p[i], inverse = 1 / q;
            double gap = u[i] - v[i] - drift * inverse * (a * (z[i] - v[i]) - weight * p[i] * v[i]);
            work[i] = q * gap * gap;
            ratios[i] = (a + old_metric * p[i]) * inverse;
        }
        PK_REDUCE(work[i])
    }

    PK_HOT double pk_row_sums(Py_ssize_t n, const double *restrict p, const double *restrict z,
        const double *restrict u, double *restrict energy, double *restrict overlap)
    {
        for (Py_ssize_t i = 0; i < n; i++) {
            energy[i] += u[i] * u[i];
            overlap[i] += u[i] * z[i];
        }
        PK_REDUCE(p[i] * u[i] * u[i])
    }
    """
    double row_sums "pk_row_sums"(
        Py_ssize_t n, const double* p, const double* z, const double* u, double* energy,
        double* overlap
    )
    # Turns the noise in `out` into the proposal. Returns its squared length plus twice the
    # gain in log likelihood.
    double row_forward "pk_row_forward"(
        Py_ssize_t n, const double* p, const double* z, const double* u, double a, double weight,
        double metric, double step, double drift, double* out, double* work
    )
    # The squared distance in the metric at v from the mean of v's proposal to u.
    # `ratios` receives the old metric over the new.
    double row_back "pk_row_back"(
        Py_ssize_t n, const double* p, const double* z, const double* u, const double* v,
        double a, double weight, double metric, double old_metric, double drift, double* ratios,
        double* work
    )


cdef double log_product(Py_ssize_t n, const double* factors) noexcept nogil:
    # The factors lie on one side of 1, so a product within range never left it.
    cdef double even = 1, odd = factors[n - 1] if n % 2 else 1, logs = 0
    cdef Py_ssize_t i
    for i in range(n // 2):
        even *= factors[2 * i]
        odd *= factors[2 * i + 1]
    if 1e-300 < even * odd < 1e300:
        return log(even * odd)
    for i in range(n):
        logs += log(factors[i])
    return logs


def stretch_sums(u, z, weights):
    """Return the sum of weights u^2 along each row, and those of u^2 and u z down each column."""
    cdef Owner call = Owner()
    cdef Py_ssize_t k, count = len(u), n = len(weights)
    sums = np.empty(count), np.zeros(n), np.zeros(n)
    cdef const double* rows = call.read(u, count * n)
    cdef const double* seen = call.read(z, count * n)
    cdef const double* p = call.read(weights, n)
    cdef double* squares = call.write(sums[0], count)
    cdef double* energy = call.write(sums[1], n)
    cdef double* overlap = call.write(sums[2], n)
    with nogil:
        for k in range(count):
            squares[k] = row_sums(n, p, seen + k * n, rows + k * n, energy, overlap)
    return sums


cdef class RowStep(Owner):
    """One step for up to `capacity` rows at a time: `squares`, `propose`, then `decide`.

    `weights` are those of the gradient and `metrics` those of the metric, one of each a row.
    """

    cdef object generator
    cdef Rng rng
    cdef Py_ssize_t channels, capacity, count
    cdef double max_gradient, a
    cdef Owner call
    cdef const double* p
    cdef const double* z
    cdef const double* steps
    cdef const double* old_metrics
    cdef double* u
    cdef double* proposals
    cdef double* log_ratios
    cdef double* ratios
    cdef double* work

    def __init__(self, eigenvalues, Py_ssize_t capacity, double max_gradient, generator):
        self.generator, self.rng = generator, stream_of(generator)
        self.channels, self.capacity, self.max_gradient = len(eigenvalues), capacity, max_gradient
        self.p = self.read(eigenvalues, self.channels)
        self.proposals = self.scratch(capacity * self.channels)
        self.log_ratios = self.scratch(capacity)
        self.ratios, self.work = self.scratch(self.channels), self.scratch(self.channels)

    cdef object _squares(self, const double* rows, Py_ssize_t count):
        cdef Owner call = Owner()
        squares = np.empty(count)
        cdef double* out = call.write(squares, count)
        cdef Py_ssize_t k, n = self.channels
        with nogil:
            for k in range(count):
                out[k] = weighted_dot(n, rows + k * n, self.p, rows + k * n)
        return squares

    def squares(self, u):
        """Return sum p u^2 for each row."""
        cdef Owner call = Owner()
        return self._squares(call.read(u, len(u) * self.channels), len(u))

    cdef double _drift(self, Py_ssize_t k, const double* row, double weight) noexcept nogil:
        # What multiplies Q^-1 gradient, with the truncation (24).
        cdef double drift = 0.5 * self.steps[k] * self.steps[k], length
        cdef const double* z = self.z + k * self.channels
        cdef Py_ssize_t i
        if self.max_gradient == INFINITY:
            return drift
        for i in range(self.channels):
            self.work[i] = self.a * (z[i] - row[i]) - weight * self.p[i] * row[i]
        length = sqrt(dot(self.channels, self.work, self.work))
        return drift * self.max_gradient / length if length > self.max_gradient else drift

    def propose(self, u, z, double noise_precision, steps, weights, metrics):
        """Draw a proposal for each row of u, and return their squares."""
        cdef Py_ssize_t k, n = self.channels, count = len(u)
        if count > self.capacity:
            raise ValueError("there are too many rows")
        self.call, self.count, self.a = Owner(), 0, noise_precision
        self.u, self.z = self.call.write(u, count * n), self.call.read(z, count * n)
        self.steps, self.old_metrics = self.call.read(steps, count), self.call.read(metrics, count)
        cdef const double* weight = self.call.read(weights, count)
        self.count = count
        with nogil:
            fill_normal(self.rng, count * n, self.proposals)
            for k in range(count):
                self.log_ratios[k] = 0.5 * row_forward(
                    n, self.p, self.z + k * n, self.u + k * n, self.a, weight[k],
                    self.old_metrics[k], self.steps[k], self._drift(k, self.u + k * n, weight[k]),
                    self.proposals + k * n, self.work,
                )
        return self._squares(self.proposals, count)

    def decide(self, log_prior_gains, weights, metrics):
        """Accept or reject each proposal, given these at it. Return the chances of acceptance."""
        cdef Py_ssize_t k, n = self.channels
        chances = np.array(log_prior_gains, np.float64)
        cdef double* chance = self.call.write(chances, self.count)
        cdef const double* weight = self.call.read(weights, self.count)
        cdef const double* metric = self.call.read(metrics, self.count)
        cdef const double* proposal
        cdef double log_ratio
        with nogil:
            for k in range(self.count):
                proposal = self.proposals + k * n
                log_ratio = chance[k] + self.log_ratios[k] - 0.5 * row_back(
                    n, self.p, self.z + k * n, self.u + k * n, proposal, self.a, weight[k],
                    metric[k], self.old_metrics[k], self._drift(k, proposal, weight[k]),
                    self.ratios, self.work,
                ) / (self.steps[k] * self.steps[k])
                if metric[k] != self.old_metrics[k]:
                    log_ratio -= 0.5 * log_product(n, self.ratios)
                chance[k] = acceptance_probability(log_ratio)
                if accept(self.rng, log_ratio):
                    copy(n, proposal, self.u + k * n)
        return chances
