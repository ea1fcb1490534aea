# The generalised inverse Gaussian, of density proportional to t^(p - 1) exp(-(a t + b / t) / 2).

from priorkit_ext.random cimport Rng


# The log of a draw. It holds for any finite p, and a and b from 1e-300 to 1e300.
cdef double draw_log_gig(Rng rng, double a, double b, double p) noexcept nogil
# The log of the t at which t^p exp(-(a t + b / t) / 2) peaks.
cdef double log_gig_peak(double a, double b, double p) noexcept nogil
