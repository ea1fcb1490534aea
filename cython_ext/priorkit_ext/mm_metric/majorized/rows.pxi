"""3MH on independent rows, each accepted on its own.

Row u has the log density -a |z - u|^2 / 2 - penalty(sum p u^2), so that its gradient is
a (z - u) - weight p u, and the metric (43) is the diagonal a + weight p.
"""

from libc.math cimport INFINITY, exp, log, sqrt

from priorkit_ext.adaptation cimport acceptance_probability
from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng, fill_normal, stream_of, uniform
from priorkit_ext.vector cimport copy, dot


cdef extern from * nogil:
    """
    /* Runs BODY for each i, where it adds to lane k of some sums. Rows are short, so four lanes
       waste less than eight. PART is a function of p[i], and all of p[distinct:] are equal. */
    #define PK_ALONG_ROW(PART, BODY) \
        Py_ssize_t start = 0; \
        for (; start < distinct && start + 4 <= n; start += 4) \
            PK_FOUR(double part = PART(p[i]); BODY) \
        double last = PART(p[n - 1]); \
        for (; start + 4 <= n; start += 4) PK_FOUR(double part = last; BODY) \
        for (Py_ssize_t i = start, k = 0; i < n; i++, k++) \
            { double part = i < distinct ? PART(p[i]) : last; BODY }
    #define PK_FOUR(BODY) \
        { _Pragma("omp simd") for (int k = 0; k < 4; k++) { Py_ssize_t i = start + k; BODY } }
    #define PK_SUM(lanes) ((lanes[0] + lanes[2]) + (lanes[1] + lanes[3]))
    #define PK_ROOT(p) (1 / sqrt(a + metric * (p)))
    #define PK_INVERSE(p) (1 / (a + metric * (p)))

    PK_HOT double pk_row_forward(Py_ssize_t n, Py_ssize_t distinct, const double *restrict p,
        const double *restrict z, const double *restrict u, double a, double weight,
        double metric, double step, double drift, double *restrict out, double *restrict square)
    {
        double gain[4] = {0}, length[4] = {0};
        PK_ALONG_ROW(PK_ROOT,
            double noise = out[i]; double before = z[i] - u[i];
            double gradient = a * before - weight * p[i] * u[i];
            double jump = part * (step * noise + drift * part * gradient);
            double after = out[i] = u[i] + jump;
            gain[k] += noise * noise + a * jump * (2 * before - jump);
            length[k] += p[i] * after * after;)
        *square = PK_SUM(length);
        return PK_SUM(gain);
    }

    PK_HOT double pk_row_back(Py_ssize_t n, Py_ssize_t distinct, const double *restrict p,
        const double *restrict z, const double *restrict u, const double *restrict v, double a,
        double weight, double metric, double old_metric, double drift, double *restrict ratios)
    {
        double distance[4] = {0};
        PK_ALONG_ROW(PK_INVERSE,
            double gradient = a * (z[i] - v[i]) - weight * p[i] * v[i];
            double gap = u[i] - v[i] - drift * part * gradient;
            distance[k] += (a + metric * p[i]) * gap * gap;
            ratios[i] = (a + old_metric * p[i]) * part;)
        return PK_SUM(distance);
    }

    PK_HOT void pk_row_squares(Py_ssize_t count, Py_ssize_t n, const double *restrict p,
        const double *restrict u, double *restrict out)
    {
        for (Py_ssize_t row = 0; row < count; row++, u += n) {
            double length[4] = {0};
            Py_ssize_t start = 0;
            for (; start + 4 <= n; start += 4) PK_FOUR(length[k] += p[i] * u[i] * u[i];)
            out[row] = PK_SUM(length);
            for (; start < n; start++) out[row] += p[start] * u[start] * u[start];
        }
    }

    PK_HOT void pk_column_sums(Py_ssize_t count, Py_ssize_t n, const double *restrict z,
        const double *restrict u, double *restrict energy, double *restrict overlap)
    {
        for (Py_ssize_t k = 0; k < count; k++, u += n, z += n)
            for (Py_ssize_t i = 0; i < n; i++) {
                energy[i] += u[i] * u[i];
                overlap[i] += u[i] * z[i];
            }
    }
    """
    # Turns the noise in `out` into the proposal, and finds its `square`. Returns the squared
    # length of the noise plus twice the gain in log likelihood.
    double row_forward "pk_row_forward"(
        Py_ssize_t n, Py_ssize_t distinct, const double* p, const double* z, const double* u,
        double a, double weight, double metric, double step, double drift, double* out,
        double* square
    )
    # The squared distance in the metric at v from the mean of v's proposal to u.
    # `ratios` receives the old metric over the new.
    double row_back "pk_row_back"(
        Py_ssize_t n, Py_ssize_t distinct, const double* p, const double* z, const double* u,
        const double* v, double a, double weight, double metric, double old_metric, double drift,
        double* ratios
    )
    void row_squares "pk_row_squares"(
        Py_ssize_t count, Py_ssize_t n, const double* p, const double* u, double* out
    )
    void column_sums "pk_column_sums"(
        Py_ssize_t count, Py_ssize_t n, const double* z, const double* u, double* energy,
        double* overlap
    )


cdef double log_product(Py_ssize_t n, const double* factors, Py_ssize_t repeats) noexcept nogil:
    # Of factors[:n], and factors[n] repeated. They lie on one side of 1, so a product within
    # range never left it.
    cdef double product = 1, power = factors[n], logs = 0
    cdef Py_ssize_t i, left = repeats
    for i in range(n):
        product *= factors[i]
    while left:
        product *= power if left & 1 else 1
        power, left = power * power, left >> 1
    if 1e-300 < product < 1e300:
        return log(product)
    for i in range(n):
        logs += log(factors[i])
    return logs + repeats * log(factors[n])


cdef class RowStep(Owner):
    """One step for up to `capacity` rows at a time: `propose`, then `decide`.

    `weights` are those of the gradient and `metrics` those of the metric, one of each a row.
    """

    cdef object generator
    cdef Rng rng
    cdef Py_ssize_t channels, distinct, count
    cdef double max_gradient, a
    cdef const double* p
    cdef const double* z
    cdef const double* old_metrics
    cdef double* steps
    cdef double* u
    cdef double* proposals
    cdef double* proposed_squares
    cdef double* log_ratios
    cdef double* ratios
    cdef double* work

    def __init__(self, Py_ssize_t channels, Py_ssize_t capacity, double max_gradient, generator):
        self.generator, self.rng = generator, stream_of(generator)
        self.channels, self.max_gradient = channels, max_gradient
        self.steps, self.proposed_squares = self.scratch(capacity), self.scratch(capacity)
        self.proposals = self.scratch(capacity * self.channels)
        self.log_ratios = self.scratch(capacity)
        self.ratios, self.work = self.scratch(self.channels), self.scratch(self.channels)

    cdef inline double _drift(self, Py_ssize_t k, const double* row, double weight) noexcept nogil:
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

    cdef void propose(
        self, Py_ssize_t count, double* u, const double* z, double noise_precision,
        const double* log_steps, const double* weights, const double* metrics,
    ) noexcept nogil:
        # Draws a proposal for each row of u, and finds the `proposed_squares`.
        cdef Py_ssize_t k, n = self.channels
        self.count, self.a, self.u, self.z, self.old_metrics = count, noise_precision, u, z, metrics
        fill_normal(self.rng, count * n, self.proposals)
        for k in range(count):
            self.steps[k] = exp(log_steps[k])
            self.log_ratios[k] = 0.5 * row_forward(
                n, self.distinct, self.p, z + k * n, u + k * n, self.a, weights[k], metrics[k],
                self.steps[k], self._drift(k, u + k * n, weights[k]), self.proposals + k * n,
                self.proposed_squares + k,
            )

    cdef void decide(
        self, double* chances, const double* weights, const double* metrics, double* squares
    ) noexcept nogil:
        # `chances` come in as the gains in log prior. `weights` and `metrics` are the proposals'.
        cdef Py_ssize_t k, n = self.channels, distinct = self.distinct
        cdef const double* proposal
        cdef double log_ratio
        for k in range(self.count):
            proposal = self.proposals + k * n
            log_ratio = chances[k] + self.log_ratios[k] - 0.5 * row_back(
                n, distinct, self.p, self.z + k * n, self.u + k * n, proposal, self.a, weights[k],
                metrics[k], self.old_metrics[k], self._drift(k, proposal, weights[k]), self.ratios,
            ) / (self.steps[k] * self.steps[k])
            if metrics[k] != self.old_metrics[k]:
                log_ratio -= 0.5 * log_product(distinct, self.ratios, n - distinct)
            chances[k] = acceptance_probability(log_ratio)
            if uniform(self.rng) < chances[k]:
                copy(n, proposal, self.u + k * n)
                squares[k] = self.proposed_squares[k]
