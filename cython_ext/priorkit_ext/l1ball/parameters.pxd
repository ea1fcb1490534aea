cdef enum:
    SCALE, RADIUS, THRESHOLD, ZERO_FRACTION  # the parameters of every ball, in order
