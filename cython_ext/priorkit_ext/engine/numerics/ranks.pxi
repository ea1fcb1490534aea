"""Rank normalisation, for the diagnostics."""

import numpy as np

from libc.math cimport INFINITY


cdef void _score(
    Py_ssize_t count, const double* ordered, const Py_ssize_t* order, const double* table,
    double* out,
) noexcept nogil:
    cdef Py_ssize_t i, start = 0, stop
    while start < count:
        stop = start + 1
        while stop < count and ordered[stop] == ordered[start]:
            stop += 1
        for i in range(start, stop):
            out[order[i]] = table[start + stop - 1]
        start = stop


cdef void _fold(
    Py_ssize_t count, const double* ordered, const Py_ssize_t* order, double* distances,
    Py_ssize_t* folded_order,
) noexcept nogil:
    # Merges the two sides of the median, which sorts by the distance from it.
    cdef Py_ssize_t i, below = count // 2 - 1, above = count // 2
    cdef double down, up, median = (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    cdef bint downwards
    for i in range(count):
        down = median - ordered[below] if below >= 0 else INFINITY
        up = ordered[above] - median if above < count else INFINITY
        downwards = (down < up) | (above == count)
        distances[i] = min(down, up)
        folded_order[i] = order[above + downwards * (below - above)]
        below -= downwards
        above += 1 - downwards


def normal_scores(values, scores_of_half_ranks):
    """Score the ranks within each row, and the ranks of the distances from its median.

    Rank r, from 0, scores `scores_of_half_ranks[2 r]`. Ties share their mean rank.
    """
    cdef Owner call = Owner()
    cdef Py_ssize_t i, row, rows = values.shape[0], count = values.shape[1]
    scores = np.empty((2, rows, count))
    cdef const double* table = call.read(scores_of_half_ranks, 2 * count - 1)
    cdef const double* given = call.read(values, rows * count)
    cdef const Py_ssize_t* order = call.read_indices(np.argsort(values, axis=1), rows * count)
    cdef double* out = call.write(scores, 2 * rows * count)
    cdef double* ordered = call.scratch(count)
    cdef double* distances = call.scratch(count)
    cdef Py_ssize_t* folded_order = call.index_scratch(count)
    with nogil:
        for row in range(rows):
            for i in range(count):
                ordered[i] = given[row * count + order[i]]
            _score(count, ordered, order, table, out + row * count)
            _fold(count, ordered, order, distances, folded_order)
            _score(count, distances, folded_order, table, out + (rows + row) * count)
            order += count
    return scores
