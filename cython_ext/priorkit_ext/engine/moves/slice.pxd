cdef class SliceMove(Move):
    # A move on one real number, by slice sampling. Subclasses give the density.
    cdef double* _width

    cdef double log_density_at(self, double point) except? -1 nogil
    # Returns the next point. The last call of log_density_at was there.
    cdef double draw_from(self, double start) except? -1 nogil
