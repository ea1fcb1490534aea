"""Powers of many positive numbers, in loops that vectorise."""

cimport priorkit_ext.exponential  # no-cython-lint (for pk_exp and pk_log)


cdef extern from * nogil:
    """
    PK_INLINE double pk_power(double t, double exponent)
    { return pk_exp(exponent * pk_log(t)) + 0 * t; }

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
