"""One entry of x with the prior N(0, v), or its positive half, under a normal likelihood.

Uncut, its posterior is N(shift spread, spread). The cut multiplies its evidence by twice the
probability that this normal is positive.
"""

from libc.math cimport M_SQRT1_2, erfc, log, sqrt

from priorkit_ext.half_line cimport draw_half_line, log_erfcx
from priorkit_ext.random cimport Rng


cdef inline double log_cut(double shift, double spread) noexcept nogil:
    cdef double z = -M_SQRT1_2 * shift * sqrt(spread)
    return log(erfc(z)) if z < 0 else log_erfcx(z) - z * z


cdef inline double draw_cut(Rng rng, double shift, double spread) noexcept nogil:
    cdef double sd = sqrt(spread)
    return sd * draw_half_line(rng, 1, shift * sd)
