from priorkit_ext.memory cimport Owner
from priorkit_ext.mm_metric.window cimport Window
from priorkit_ext.random cimport Rng


cdef class SpikeMoves(Owner):
    cdef Window window
    cdef Rng rng
    cdef const Py_ssize_t* lags
    cdef const Py_ssize_t* kinds
    cdef Py_ssize_t lag_count, kind_count, reach, tries
    cdef double shape, rate, threshold, ceiling, log_normaliser
    cdef Py_ssize_t* spikes
    cdef Py_ssize_t spike_count
    # The proposal in hand.
    cdef int count
    cdef Py_ssize_t[5] sites
    cdef double[5] variances
    cdef double digits

    # Move the window's variances, whose inverses are Gamma(shape, rate) a priori.
    cdef void run(self, Rng rng, double shape, double rate) noexcept nogil
    cdef void _list_spikes(self) noexcept nogil
    cdef Py_ssize_t _below(self, Py_ssize_t stop) noexcept nogil
    cdef bint _stage(self, Py_ssize_t site, double variance) noexcept nogil
    cdef bint _stage_shift(self) noexcept nogil
    cdef double _stage_birth(self) noexcept nogil
    cdef double _stage_death(self) noexcept nogil
    cdef double _log_birth_odds(self, double variance, Py_ssize_t spikes) noexcept nogil
    cdef void _try(self) noexcept nogil
