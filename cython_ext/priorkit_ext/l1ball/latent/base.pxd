# The laws of a latent block of `width` entries, at unit scale. Each is spherical, so it is a
# function of the block's length t.

from priorkit_ext.random cimport Rng


cpdef enum Base:
    LAPLACE  # exp(-t)
    GAUSSIAN  # exp(-t^2 / 2)
    LOCAL_SCALES  # Laplace with a scale that is exponential: K0(2 sqrt(t)). Width 1 only.


cdef double log_kernel(Base base, double t) noexcept nogil
cdef double kernel_slope(Base base, double t) noexcept nogil  # of log_kernel
cdef double log_normaliser(Base base, Py_ssize_t width) noexcept nogil  # to add to log_kernel
cdef double log_within(Base base, Py_ssize_t width, double t) noexcept nogil  # P(length < t)
cpdef double length_quantile(Base base, Py_ssize_t width, double probability) noexcept nogil
# A block whose length is below `limit`, which may be infinite.
cdef void draw_within(
    Rng rng, Base base, Py_ssize_t width, double limit, double* out
) noexcept nogil
# Under LOCAL_SCALES, the scale of an entry of magnitude t.
cdef double draw_local_scale(Rng rng, double t) noexcept nogil
