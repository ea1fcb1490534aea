"""Passes over stored draws, whose speed is that of memory."""

import numpy as np

cimport priorkit_ext.vector  # no-cython-lint (for PK_HOT)


cdef extern from * nogil:
    """
    PK_HOT void pk_count_by_column(Py_ssize_t count, Py_ssize_t width, const double *restrict a,
                                   double *restrict out) {
        for (; count >= 4; count -= 4, a += 4 * width)  /* four streams keep memory busier */
            for (Py_ssize_t i = 0; i < width; i++)
                out[i] += ((a[i] != 0 ? 1. : 0.) + (a[width + i] != 0 ? 1. : 0.))
                          + ((a[2 * width + i] != 0 ? 1. : 0.) + (a[3 * width + i] != 0 ? 1. : 0.));
        for (; count; count--, a += width)
            for (Py_ssize_t i = 0; i < width; i++) out[i] += a[i] != 0;
    }
    """
    void count_by_column "pk_count_by_column"(
        Py_ssize_t count, Py_ssize_t width, const double* rows, double* out
    )


def nonzeros_by_column(rows):
    """Return `np.count_nonzero(rows, axis=0)` of a 2-D array, as floats."""
    cdef Owner call = Owner()
    count, width = rows.shape
    counts = np.zeros(width)
    count_by_column(count, width, call.read(rows, count * width), call.write(counts, width))
    return counts
