# The Euclidean projection on an l1 ball. `work` holds `size` numbers.

# The t >= 0 with sum(max(|x| - t, 0)) = radius, or 0 if x is inside the ball.
cdef double l1_threshold(
    Py_ssize_t size, const double* x, double radius, double* work
) noexcept nogil
