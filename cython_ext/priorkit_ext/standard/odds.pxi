"""Draws an index in proportion to odds that sum to `whole`."""

from priorkit_ext.random cimport Rng, uniform


cdef Py_ssize_t draw_by_odds(
    Rng rng, Py_ssize_t size, const double* odds, double whole
) noexcept nogil:
    cdef Py_ssize_t j, last = 0
    cdef double left = whole * uniform(rng)
    for j in range(size):
        if odds[j] > 0:
            left, last = left - odds[j], j
            if left < 0:
                break
    return last
