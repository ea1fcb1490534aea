"""The loops over all values of y, with an exp and a log that the compiler can vectorise."""

cimport priorkit_ext.exponential  # no-cython-lint (for pk_exp)
cimport priorkit_ext.vector  # no-cython-lint (for PK_HOT and PK_REDUCE)


cdef extern from * nogil:
    """
    #include <stdint.h>
    #include <string.h>

    #define PK_LN2 0.6931471805599453

    PK_INLINE double pk_falling_exp(double t) { return pk_exp(t) * (t > -700); }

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
