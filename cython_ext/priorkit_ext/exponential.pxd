# An exponential for vector loops written in C, which a call of the C library would keep scalar.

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
    """
    # Accurate to a few units in the last place. Its argument is held between -708 and 709.
    double inline_exp "pk_exp"(double t)
