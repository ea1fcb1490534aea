"""One entry of x with the prior N(0, v), or its positive half, under a normal likelihood.

Uncut, its posterior is N(shift spread, spread). The cut multiplies its evidence by twice the
probability that this normal is positive.
"""

from libc.math cimport sqrt

from priorkit_ext.half_line cimport draw_half_line, log_twice_positive
from priorkit_ext.random cimport Rng


cdef inline double log_cut(double shift, double spread) noexcept nogil:
    return log_twice_positive(1, shift * sqrt(spread))


cdef inline double draw_cut(Rng rng, double shift, double spread) noexcept nogil:
    cdef double sd = sqrt(spread)
    return sd * draw_half_line(rng, 1, shift * sd)
