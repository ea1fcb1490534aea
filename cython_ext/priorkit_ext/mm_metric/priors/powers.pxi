"""Powers of many positive numbers, in loops that vectorise."""

cimport priorkit_ext.exponential  # no-cython-lint (for pk_exp)


cdef extern from * nogil:
    """
    /* For t = 2^k m with m near 1, log m = 2 artanh((m - 1) / (m + 1)). 0 counts as 1e-300. */
    PK_INLINE double pk_power(double t, double exponent) {
        double m, k;
        uint64_t bits, high;
        t = t < 1e-300 ? 1e-300 : t;
        memcpy(&bits, &t, sizeof bits);
        high = (bits + (0x3ff0000000000000 - 0x3fe6a09e667f3bcd)) >> 52;
        bits -= (high - 1023) << 52;
        high |= 0x4330000000000000;
        memcpy(&m, &bits, sizeof bits);
        memcpy(&k, &high, sizeof bits);
        double s = (m - 1) / (m + 1), u = s * s, v = u * u, w = v * v;
        double series = ((1 + u * (1. / 3)) + v * (1. / 5 + u * (1. / 7)))
            + w * (((1. / 9 + u * (1. / 11)) + v * (1. / 13 + u * (1. / 15)))
                   + w * (1. / 17 + u * (1. / 19)));
        return pk_exp(exponent * ((k - (0x1p52 + 1023)) * M_LN2 + 2 * s * series)) + 0 * t;
    }

    PK_HOT double pk_sum_of_powers(Py_ssize_t n, double unit, const double *squares, double floor,
                                   double exponent)
    { PK_REDUCE(pk_power(unit * squares[i] + floor, exponent)) }

    PK_HOT void pk_powers(Py_ssize_t n, double unit, const double *squares, double floor,
                          double exponent, double *restrict out, double *restrict slopes)
    {
        _Pragma("omp simd")
        for (Py_ssize_t i = 0; i < n; i++) {
            double level = unit * squares[i] + floor, power = pk_power(level, exponent);
            out[i] = 0.5 * power;
            slopes[i] = exponent * unit * power / level;
        }
    }
    """
    # The sum of (unit squares + floor)^exponent.
    double sum_of_powers "pk_sum_of_powers"(
        Py_ssize_t n, double unit, const double* squares, double floor, double exponent
    )
    # Half of each of those terms, and the derivative of each term in its square.
    void half_powers "pk_powers"(
        Py_ssize_t n, double unit, const double* squares, double floor, double exponent,
        double* out, double* slopes,
    )
