# exp and log for vector loops written in C, which a call of the C library would keep scalar.

cimport priorkit_ext.vector  # no-cython-lint (for PK_INLINE)


cdef extern from * nogil:
    """
    #include <stdint.h>
    PK_INLINE double pk_exp(double t) {
        /* 2^k exp(r), with |r| at most log(2) / 2. Adding 1.5 2^52 leaves k in the lowest bits. */
        t = t < -708 ? -708 : t > 709 ? 709 : t;
        double shifted = t * M_LOG2E + 0x1.8p52, k = shifted - 0x1.8p52, power;
        double r = (t - k * 0x1.62e42feep-1) - k * 0x1.a39ef35793c76p-33, r2 = r * r, r4 = r2 * r2;
        double low = (1. / 2 + r * (1. / 6)) + r2 * (1. / 24 + r * (1. / 120));
        double middle = (1. / 720 + r * (1. / 5040)) + r2 * (1. / 40320 + r * (1. / 362880));
        double high = (1. / 3628800 + r * (1. / 39916800))
                      + r2 * (1. / 479001600 + r * (1. / 6227020800));
        uint64_t bits;
        memcpy(&bits, &shifted, sizeof bits);
        bits = (bits + 1023) << 52;
        memcpy(&power, &bits, sizeof bits);
        return power * (1 + (r + r2 * (low + r4 * (middle + r4 * high))));
    }

    /* For t = 2^k m with m near 1, log m = 2 artanh((m - 1) / (m + 1)). 0 counts as 1e-300. */
    PK_INLINE double pk_log(double t) {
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
        return (k - (0x1p52 + 1023)) * M_LN2 + 2 * s * series;
    }
    """
    # Accurate to a few units in the last place. Its argument is held between -708 and 709.
    double inline_exp "pk_exp"(double t)
