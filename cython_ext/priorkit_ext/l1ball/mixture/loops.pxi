"""The loops over all values of y, with an exp and a log that the compiler can vectorise."""

cimport priorkit_ext.vector  # no-cython-lint (for PK_HOT and PK_REDUCE)


cdef extern from * nogil:
    """
    #include <stdint.h>
    #include <string.h>

    #define PK_LN2 0.6931471805599453

    /* exp(t) for t <= 0, to a relative 1e-13, and 0 below -700. */
    PK_INLINE double pk_falling_exp(double t) {
        const double rounder = 0x1.8p52;  /* adding it leaves the nearest integer in the low bits */
        double shifted = t * (1 / PK_LN2) + rounder, r = t - (shifted - rounder) * PK_LN2, value;
        double series = 1 + r * (1 + r * (1. / 2 + r * (1. / 6 + r * (1. / 24 + r * (1. / 120
            + r * (1. / 720 + r * (1. / 5040 + r * (1. / 40320 + r * (1. / 362880
            + r * (1. / 3628800 + r * (1. / 39916800)))))))))));
        uint64_t power, bits;
        memcpy(&power, &shifted, 8);
        memcpy(&bits, &series, 8);
        bits = (bits + (power << 52)) & -(uint64_t)(t > -700);
        memcpy(&value, &bits, 8);
        return value;
    }

    /* log(v) for a positive, normal v, to 1e-13: v = 2^e m, and log m = 2 artanh(s). */
    PK_INLINE double pk_positive_log(double v) {
        uint64_t bits, power;
        double m, e;
        memcpy(&bits, &v, 8);
        power = (bits + 0x00095f619980c433) >> 52;  /* so that m lies within sqrt(2) of 1 */
        bits -= (power - 1023) << 52;
        power |= 0x4330000000000000;
        memcpy(&m, &bits, 8);
        memcpy(&e, &power, 8);
        double s = (m - 1) / (m + 1), q = s * s;
        return (e - (0x1p52 + 1023)) * PK_LN2 + 2 * s * (1 + q * (1. / 3 + q * (1. / 5 + q * (1. / 7
            + q * (1. / 9 + q * (1. / 11 + q * (1. / 13 + q * (1. / 15))))))));
    }

    PK_HOT void pk_bell(Py_ssize_t n, const double *restrict values, double mean, double inverse,
        const double *restrict c, double *restrict out)
    {
        _Pragma("omp simd")
        for (Py_ssize_t i = 0; i < n; i++) {
            double z = (values[i] - mean) * inverse, q = z * z;
            out[i] = pk_falling_exp(-0.5 * q) * (c[0] + q * (c[1] + q * (c[2] + q * (c[3]
                + q * (c[4] + q * (c[5] + q * (c[6] + q * c[7])))))));
        }
    }
    PK_HOT double pk_weighted_logs(Py_ssize_t n, const double *weights, const double *a)
    { PK_REDUCE(weights[i] * pk_positive_log(a[i])) }
    """
    # out = exp(-z^2 / 2) times a polynomial in z^2 with 8 coefficients, z = (value - mean) inverse
    void bell "pk_bell"(
        Py_ssize_t n, const double* values, double mean, double inverse,
        const double* coefficients, double* out,
    )
    double weighted_logs "pk_weighted_logs"(Py_ssize_t n, const double* weights, const double* a)
