# A sum of logarithms, kept as a product so that one logarithm serves many terms.

from libc.math cimport log


cdef struct LogSum:  # start from LogSum(0, 1)
    double logs
    double pending


cdef inline void add_log(LogSum* total, double factor) noexcept nogil:
    cdef double product = total.pending * factor
    if 1e-300 < product < 1e300:
        total.pending = product
    else:
        total[0] = LogSum(total.logs + log(total.pending) + log(factor), 1)


cdef inline double log_sum(LogSum total) noexcept nogil:
    return total.logs + log(total.pending)
