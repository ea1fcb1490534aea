from priorkit_ext.terms cimport PriorTerm


cdef enum:  # the parameters
    CHANGE_SCALE
    ZERO_FRACTION
    BACKGROUND_SCALE
    BACKGROUND_THRESHOLD


cdef class SumTerm(PriorTerm):
    # The density of the blocks behind x = background + changes. It never reads x.
    cdef double* changes
    cdef double* change_count
    cdef double* change_norm  # l1
    cdef double* rank
    cdef double* singular_values  # of the background, falling; 0 beyond the rank
    cdef double* frame_vectors  # (max_rank, frames)
    cdef double* pixel_vectors  # (max_rank, pixels)
    cdef Py_ssize_t frames, pixels, max_rank
    cdef object rank_limit  # gives max_rank for a shape

    # Up to a constant, at the present parameters.
    cdef double log_background(self) noexcept nogil


cdef class LowRankTerm(SumTerm):
    # The singular values of the standard normal matrix behind the background, falling. The state
    # holds those beyond the rank, after zeros; the others follow from `singular_values`.
    cdef double* hidden
    cdef Py_ssize_t short_side
    cdef double excess  # how much longer the long side is
    cdef double* _latent

    # What the first hidden value must stay below.
    cdef double ceiling(self) noexcept nogil
    # All latent values, in work space.
    cdef double* latent(
        self, Py_ssize_t rank, const double* values, const double* hidden
    ) noexcept nogil
    # The factors of their density that involve one of the first `leading`; -inf if out of order.
    cdef double log_spectrum(
        self, Py_ssize_t rank, const double* values, const double* hidden, Py_ssize_t leading
    ) noexcept nogil
