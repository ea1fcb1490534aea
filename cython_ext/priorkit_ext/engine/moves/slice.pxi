"""Slice sampling with stepping out and shrinkage (Neal 2003, figures 3 and 5)."""

from libc.math cimport fabs

from priorkit_ext.random cimport exponential, integer_below, uniform


cdef enum:
    MOST_WIDTHS = 32
    MOST_SHRINKS = 200  # each halves the interval on average: far past double precision


cdef class SliceMove(Move):
    def __init__(self, Posterior posterior, updates, double width):
        super().__init__(posterior, updates)
        self._width = self.state.memory("slice_width", 1)
        self._width[0] = width

    cdef double log_density_at(self, double point) except? -1 nogil:
        raise NotImplementedError

    cdef double draw_from(self, double start) except? -1 nogil:
        cdef double width = self._width[0], point
        cdef double level = self.log_density_at(start) - exponential(self.rng)
        cdef double left = start - width * uniform(self.rng)
        cdef double right = left + width
        cdef Py_ssize_t leftward = integer_below(self.rng, MOST_WIDTHS)
        cdef Py_ssize_t rightward = MOST_WIDTHS - 1 - leftward
        cdef int _
        while leftward > 0 and self.log_density_at(left) > level:
            left -= width
            leftward -= 1
        while rightward > 0 and self.log_density_at(right) > level:
            right += width
            rightward -= 1
        for _ in range(MOST_SHRINKS):
            point = left + (right - left) * uniform(self.rng)
            if self.log_density_at(point) >= level:
                if self.state.warming_up():
                    # A typical jump is a third of the slice, and the best width about one slice.
                    self._width[0] += 0.05 * (3 * fabs(point - start) - width)
                return point
            if point < start:
                left = point
            else:
                right = point
        self.log_density_at(start)
        return start
