"""The density exp(b'v - v'Av / 2) of a vector v that grows and shrinks, by A's Cholesky factor."""

cimport cython
from libc.math cimport hypot, sqrt

from priorkit_ext.log_sum cimport LogSum, add_log, log_sum
from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng, normal
from priorkit_ext.vector cimport add_scaled, copy, dot

# A pivot below this share of its diagonal entry is rounding error.
cdef double RESOLVED = 1e-14


cdef inline double inner(Py_ssize_t size, const double* a, const double* b) noexcept nogil:
    cdef double value = 0
    cdef Py_ssize_t k
    if size > 12:  # below that, the call would cost more than the sum
        return dot(size, a, b)
    for k in range(size):
        value += a[k] * b[k]
    return value


@cython.final
cdef class Factor(Owner):
    # A = L L'. Lowering `count` drops the last entries.
    cdef Py_ssize_t count, capacity
    cdef double* rows
    cdef double* reciprocals  # of the diagonal of L
    cdef double* whitened  # L^-1 b
    cdef double* ridges  # what append added to the diagonal of A

    def __init__(self, Py_ssize_t capacity):
        self.capacity = capacity
        self.rows = self.scratch(capacity * capacity)
        self.reciprocals, self.whitened = self.scratch(capacity), self.scratch(capacity)
        self.ridges = self.scratch(capacity)

    cdef inline double* row(self, Py_ssize_t k) noexcept nogil:
        return self.rows + k * self.capacity

    # vector = L^-1 vector, where its entries before `first` are 0 and are not read.
    cdef void solve(self, double* vector, Py_ssize_t first) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(first, self.count):
            vector[k] -= inner(k - first, self.row(k) + first, vector + first)
            vector[k] *= self.reciprocals[k]

    # Add an entry. Its row of A is gain * row(count), which the caller has filled, and the ridge.
    cdef void append(self, double gain, double ridge, double shift) noexcept nogil:
        cdef Py_ssize_t k, last = self.count
        cdef double* row = self.row(last)
        for k in range(last + 1):
            row[k] *= gain
        self.solve(row, 0)
        row[last] = sqrt(ridge + max(row[last] - inner(last, row, row), RESOLVED * row[last]))
        self.reciprocals[last], self.ridges[last] = 1 / row[last], ridge
        self.whitened[last] = (shift - inner(last, row, self.whitened)) * self.reciprocals[last]
        self.count += 1

    # For the entries from `first` on, whose ridges are their prior precisions, the log Bayes
    # factor is (log_shrinkage + explained) / 2.
    cdef double log_shrinkage(self, Py_ssize_t first) noexcept nogil:
        cdef LogSum shrinkage = LogSum(0, 1)
        cdef Py_ssize_t k
        for k in range(first, self.count):
            add_log(&shrinkage, self.ridges[k] * self.reciprocals[k] * self.reciprocals[k])
        return log_sum(shrinkage)

    cdef double explained(self, Py_ssize_t first) noexcept nogil:
        return inner(self.count - first, self.whitened + first, self.whitened + first)

    cdef void drop(self, Py_ssize_t gone) noexcept nogil:
        # Each later row moves up, and then has one entry beyond the diagonal to rotate away.
        cdef Py_ssize_t k, below
        cdef double length, cosine, sine
        self.count -= 1
        for k in range(gone, self.count):
            copy(k + 2, self.row(k + 1), self.row(k))
            self.ridges[k] = self.ridges[k + 1]
        for k in range(gone, self.count):
            length = hypot(self.row(k)[k], self.row(k)[k + 1])
            cosine, sine = self.row(k)[k] / length, self.row(k)[k + 1] / length
            self.reciprocals[k] = 1 / length
            turn(self.whitened + k, cosine, sine)
            for below in range(k, self.count):
                turn(self.row(below) + k, cosine, sine)

    # Returns L'^-1 (L^-1 b + sd z), at sd 1 a draw of v. That uses the factor up.
    cdef const double* draw(self, Rng rng, double sd) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.count):
            self.whitened[k] += sd * normal(rng)
        for k in range(self.count - 1, -1, -1):
            self.whitened[k] *= self.reciprocals[k]
            add_scaled(k, -self.whitened[k], self.row(k), self.whitened)
        return self.whitened


cdef inline void turn(double* pair, double cosine, double sine) noexcept nogil:
    pair[0], pair[1] = cosine * pair[0] + sine * pair[1], cosine * pair[1] - sine * pair[0]
