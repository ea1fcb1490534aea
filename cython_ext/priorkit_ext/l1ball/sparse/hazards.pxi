# Thins a sweep over coordinates, most of which are zero and will stay so.
#
# Without the slab's exp(-rate |t|), the odds of a zero are factor exp(z^2 / 2) / norm, with
# z^2 = gain (product / norm)^2. That bounds its hazard log(1 + odds) from above. An exponential
# clock runs down by these bounds, and the true odds are needed only where it runs out.

cimport priorkit_ext.vector  # no-cython-lint (for PK_HOT)


cdef extern from * nogil:
    """
    #include <stdint.h>
    typedef struct { double gain, factor, left, hazard; } pk_clock;

    static inline double pk_power_of_two_above(double exponent) {
        /* Read as a float, this fixed-point number joins the powers of two by chords, which lie
           above the curve by at most 7%. The exponent is between 0 and 1000. */
        double bound = exponent + (0x1p20 + 1023.000001);
        uint64_t bits;
        memcpy(&bits, &bound, sizeof bits);
        bits <<= 20;
        memcpy(&bound, &bits, sizeof bits);
        return bound;
    }

    static inline double pk_hazard(double product, double inverse_norm, double scale, double factor)
    {
        double z = product * inverse_norm, exponent = scale * z * z;  /* NaN for a zero column */
        double bound = factor * inverse_norm * pk_power_of_two_above(exponent);
        return exponent < 500 ? bound : 1e300;
    }

    PK_HOT Py_ssize_t pk_next_due(pk_clock *clock, Py_ssize_t start, Py_ssize_t stop,
        const double *products, const double *inverse_norms)
    {
        double hazards[64], scale = 0.5 * M_LOG2E * clock->gain, factor = clock->factor;
        for (Py_ssize_t first = start & ~7; first < stop && start < stop; first += 64) {
            Py_ssize_t count = stop - first < 64 ? stop - first : 64;
            double lane[8] = {0};
            if (first >= start && count == 64)
                for (Py_ssize_t block = 0; block < 64; block += 8) PK_EIGHT(
                    Py_ssize_t i = first + block + k;
                    double bound = pk_hazard(products[i], inverse_norms[i], scale, factor);
                    lane[k] += hazards[block + k] = bound;)
            else
                for (Py_ssize_t block = 0; block < count; block += 8) PK_EIGHT(
                    Py_ssize_t i = first + block + k;
                    double bound = pk_hazard(products[i], inverse_norms[i], scale, factor);
                    lane[k] += hazards[block + k] = (start <= i) & (i < stop) ? bound : 0;)
            double sum = PK_JOIN(lane);
            if (sum < clock->left) {
                clock->left -= sum;
                continue;
            }
            for (Py_ssize_t k = first < start ? start - first : 0; k < count; k++) {
                clock->left -= clock->hazard = hazards[k];
                if (!(clock->left > 0)) return first + k;
            }
        }
        return stop;
    }
    """
    ctypedef struct Clock "pk_clock":
        double gain
        double factor
        double left  # to be drawn again whenever it has run out
        double hazard  # of the coordinate that is due, which had the chance 1 - exp(-hazard)

    double power_of_two_above "pk_power_of_two_above"(double exponent)
    # The first of the zeros start:stop that is due, or `stop`. It reads whole groups of eight,
    # so the arrays must be padded.
    Py_ssize_t next_due "pk_next_due"(
        Clock* clock, Py_ssize_t start, Py_ssize_t stop, const double* products,
        const double* inverse_norms
    )
