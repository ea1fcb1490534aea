# Loops over exp(t) and log(1 + exp(t)) that vectorise, as calls of the C library do not.
# Both are accurate to a few units in the last place.

cimport priorkit_ext.exponential  # no-cython-lint (for PK_HOT and pk_exp)


cdef extern from * nogil:
    """
    PK_INLINE double pk_softplus(double t) {
        /* log(1 + e) is 2 atanh(s), plus log(2) if 1 + e was halved. Then |s| is below 0.172. */
        double e = pk_exp(-fabs(t)), halved = e > 0.41421356 ? 1. : 0.;
        double s = (e - halved) / (e + 2 + halved), q = s * s, q2 = q * q, q4 = q2 * q2;
        double series = (1 + q * (1. / 3)) + q2 * (1. / 5 + q * (1. / 7))
            + q4 * ((1. / 9 + q * (1. / 11)) + q2 * (1. / 13 + q * (1. / 15))
                    + q4 * (1. / 17 + q * (1. / 19)));
        return (t > 0 ? t : 0) + (halved * M_LN2 + 2 * s * series);
    }

    PK_HOT double pk_poisson_sum(Py_ssize_t n, const double *a, const double *b, const double *t)
    { PK_REDUCE(a[i] * t[i] - b[i] * pk_exp(t[i])) }
    PK_HOT double pk_logistic_sum(Py_ssize_t n, const double *a, const double *b, const double *t,
                                  double by)
    { PK_REDUCE(a[i] * t[i] - b[i] * pk_softplus(t[i] + by)) }
    PK_HOT double pk_bernoulli_sum(Py_ssize_t n, const double *a, const double *t) {
        /* Each factor is at most 2, so one logarithm serves hundreds of them. */
        double total = 0, factors[256];
        for (; n > 0; n -= 256, a += 256, t += 256) {
            double sums[8] = {0}, products[8] = {1, 1, 1, 1, 1, 1, 1, 1}, product = 1;
            Py_ssize_t i, count = n < 256 ? n : 256;
            for (i = 0; i < count; i++) factors[i] = 1 + pk_exp(-fabs(t[i]));
            for (i = 0; i + 8 <= count; i += 8) PK_EIGHT(
                sums[k] += a[i + k] * t[i + k] - 0.5 * (t[i + k] + fabs(t[i + k]));
                products[k] *= factors[i + k];)
            for (; i < count; i++) {
                total += a[i] * t[i] - 0.5 * (t[i] + fabs(t[i]));
                product *= factors[i];
            }
            for (int k = 0; k < 8; k++) product *= products[k];
            total += PK_JOIN(sums) - log(product);
            if (n <= 256) break;
        }
        return total;
    }
    PK_HOT void pk_scaled_exp(Py_ssize_t n, const double *restrict b, const double *restrict t,
                              double *restrict out)
    { for (Py_ssize_t i = 0; i < n; i++) out[i] = b[i] * pk_exp(t[i]); }
    PK_HOT void pk_logistic_slopes(Py_ssize_t n, const double *restrict a, const double *restrict b,
                                   const double *restrict t, double by, double *restrict out) {
        for (Py_ssize_t i = 0; i < n; i++) {
            double e = pk_exp(-fabs(t[i] + by)), rarer = b[i] * e / (1 + e);
            out[i] = t[i] + by > 0 ? (a[i] - b[i]) + rarer : a[i] - rarer;
        }
    }
    """
    # The sum of a t - b exp(t).
    double poisson_sum "pk_poisson_sum"(
        Py_ssize_t n, const double* a, const double* b, const double* t
    )
    # The sum of a t - b log(1 + exp(t + by)), and its gradient in t.
    double logistic_sum "pk_logistic_sum"(
        Py_ssize_t n, const double* a, const double* b, const double* t, double by
    )
    void logistic_slopes "pk_logistic_slopes"(
        Py_ssize_t n, const double* a, const double* b, const double* t, double by, double* out
    )
    # That sum, where b is 1 and `by` is 0.
    double bernoulli_sum "pk_bernoulli_sum"(Py_ssize_t n, const double* a, const double* t)
    # out = b exp(t)
    void scaled_exp "pk_scaled_exp"(Py_ssize_t n, const double* b, const double* t, double* out)
