# Distributions of a unit vector v.

from priorkit_ext.random cimport Rng


# log E exp(concentration v_1) for a uniform v.
cpdef double log_mean_exponential(double dimension, double concentration) noexcept nogil
# 1 - v_1 under the density exp(concentration v_1), accurate at any concentration.
cdef double draw_gap(Rng rng, double dimension, double concentration) noexcept nogil
# Replaces the penalties of exp(-sum penalties v^2), the least of them 0, by the precisions of the
# normal whose direction comes nearest to that density.
cdef void to_angular_precisions(Py_ssize_t size, double* penalties) noexcept nogil
