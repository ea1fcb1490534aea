# The density exp(-precision x^2 / 2 + shift x) on x > 0: a truncated normal, or an
# exponential when the precision is 0. Exact however far into the tail it lies.

from priorkit_ext.random cimport Rng


cdef double log_erfcx(double z) noexcept nogil
cdef double half_line_log_mass(double precision, double shift) noexcept nogil
# The log of twice the probability that the normal of this precision and shift is positive.
cdef double log_twice_positive(double precision, double shift) noexcept nogil
cdef double draw_half_line(Rng rng, double precision, double shift) noexcept nogil
# The same for exp(-precision x^2 / 2 + shift x - rate |x|) on the whole line.
# `positive` receives the probability that x > 0, which draw_two_sided takes.
cdef double two_sided_log_mass(
    double precision, double shift, double rate, double* positive
) noexcept nogil
cdef double draw_two_sided(
    Rng rng, double precision, double shift, double rate, double positive
) noexcept nogil
